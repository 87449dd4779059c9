// test/kernel/deb.test.js follows the metrics from the timer to node_exporter.
import fs from "node:fs";
import { join } from "node:path";
import t from "tap";
import { FakeTree, scratch } from "../support/tree.js";
import { succeeds } from "./checks.js";
import { auxctl, clone, example, installed } from "./installation.js";
import { prometheusTools } from "./tools.js";

const { promtool } = await prometheusTools();
const ALERTS = join(installed, "packaging/prometheus/alerts.yml");

/** Gives `{series: value}`, after promtool has passed the text. */
async function scrape(t, ...args) {
  const input = await succeeds(t, auxctl, [...args, "metrics"]);
  await succeeds(t, promtool, ["check", "metrics"], { input });
  return Object.fromEntries(
    [...input.matchAll(/^(\w.*) (\S+)$/gm)].map(([, key, value]) => [key, Number(value)]),
  );
}

t.test("the figures of the example", async (t) => {
  t.has(await scrape(t, "--snapshot", example), {
    'auxbus_devices{kind="rdma",state="unbound"}': 2,
    'auxbus_broken_devices{cause="probe_failed"}': 1,
  });
});

t.test("a rule that does not hold, and a broken rule file", async (t) => {
  const [tree, rules] = [new FakeTree(t), scratch(t)];
  tree.device("mlx5_core.rdma.0", { driver: "mlx5_ib.rdma" });
  fs.writeFileSync(join(rules, "a.toml"), '[[rule]]\nkind = "rdma"\nstate = "unbound"\n');
  fs.writeFileSync(join(rules, "b.toml"), "[[rule");
  const figures = await scrape(t, "--root", tree.root, "--rules-dir", rules);
  t.has(figures, { auxbus_rules_not_holding: 1, auxbus_rule_problems: 1 });
});

t.test("10,000 devices give no more series than 100", async (t) => {
  const tree = new FakeTree(t);
  const grow = (count) => {
    for (let id = tree.paths.size; id < count; id++) {
      const name = ["mlx5_core.eth", "mlx5_core.rdma", "mlx5_core.sf", `vendor${id}.f${id}`][
        id % 4
      ];
      const parent = `0000:${(id % 256).toString(16).padStart(2, "0")}:00.0`;
      tree.device(`${name}.${id}`, { parent, driver: id % 7 === 0 ? `driver${id}` : undefined });
    }
    return scrape(t, "--root", tree.root);
  };
  const [few, many] = [await grow(100), await grow(10_000)];
  t.same(Object.keys(many).sort(), Object.keys(few).sort());
  t.ok(Object.keys(many).length < 40, `${Object.keys(many).length} series`);
  const counts = Object.keys(many).filter((key) => key.startsWith("auxbus_devices"));
  t.equal(
    counts.reduce((sum, key) => sum + many[key], 0),
    10_000,
  );
});

t.test("--output replaces the file, and never writes into it", async (t) => {
  const folder = scratch(t);
  const file = join(folder, "auxbus.prom");
  fs.writeFileSync(file, "old");
  const reader = fs.openSync(file);
  await succeeds(t, auxctl, ["--snapshot", example, "metrics", "--output", file]);
  t.equal(fs.readFileSync(reader, "utf8"), "old", "a reader that was there sees the old one whole");
  t.match(fs.readFileSync(file, "utf8"), /^auxbus_bus_present 1$/m);
  t.same(fs.readdirSync(folder), ["auxbus.prom"]);
});

t.test("the alert rules", async (t) => {
  await succeeds(t, promtool, ["check", "rules", ALERTS]);
  const cases = join(clone, "test/package/alerts.test.yml");
  await succeeds(t, promtool, ["test", "rules", cases]);

  const [rules, tested] = [ALERTS, cases].map((file) => fs.readFileSync(file, "utf8"));
  const alerts = rules.match(/(?<=alert: )\w+/g);
  t.same(
    alerts.filter((name) => !tested.includes(`alertname="${name}"`)),
    [],
    "each has a case",
  );
  const exported = Object.keys(await scrape(t, "--snapshot", example)).map(
    (key) => /\w+/.exec(key)[0],
  );
  t.same(
    rules.match(/auxbus_\w+/g).filter((name) => !exported.includes(name)),
    [],
    "each metric exists",
  );
});

// kernels: newest
import t from "tap";
import { blocksIn } from "../support/markdown.js";
import { stageExample } from "./example-scene.js";
import { boot } from "./harness/index.js";

const guest = await boot({ systemd: true });
t.teardown(() => guest.stop());

t.test("each recipe runs as it is written, and does what it says", async (t) => {
  const { bus } = guest;
  await stageExample(guest);
  await bus.driver("irdma", "ice.roce");
  await bus.driver("mlx5_vdpa.vnet", "mlx5_core.vnet");
  for (const id of [1, 2]) await bus.add(`mlx5_core.vnet.${id}`, { parent: guest.pci[id] });

  const boundAmong = async (pattern) => {
    const bindings = Object.entries(await bus.bindings());
    return bindings
      .flatMap(([name, driver]) => (driver && pattern.test(name) ? [name] : []))
      .sort();
  };
  const outcomes = [
    async () => t.same(await boundAmong(/^ice/), []),
    async () =>
      t.same(
        [await boundAmong(/^ice/), await guest.sh("ls /etc/auxd/rules.d")],
        [["ice.roce.0"], ""],
      ),
    async () => {
      await guest.until(async () => (await boundAmong(/vnet/)).length === 1);
      t.same(await boundAmong(/^mlx5.*[12]$/), ["mlx5_core.rdma.1", "mlx5_core.vnet.2"]);
    },
    (stdout) => t.match(stdout, /net\/eth3[^]*"class":"infiniband"/),
    (stdout) => t.match(stdout, /mlx5_core.rdma.0: rebound/),
    (stdout) => t.match(stdout, "no differences"),
    (stdout) => t.match(stdout, "mlx5_core.eth.1: unbound_by_rule"),
    (stdout) => t.match(stdout, /"audit":"rebind".*"device":"mlx5_core.rdma.0"/),
  ];

  const recipes = blocksIn("docs/recipes.md", "sh");
  t.equal(recipes.length, outcomes.length);
  for (const [index, recipe] of recipes.entries())
    await outcomes[index](await guest.sh(`set -e -o pipefail\n${recipe}`));
});

// kernels: newest
// The life of the Debian package under systemd, and the metrics from its timer to node_exporter.
import t from "tap";
import { prometheusTools } from "../package/tools.js";
import { scratch } from "../support/tree.js";
import { exec } from "./harness/host.js";
import { boot, checkout, quote } from "./harness/index.js";

const TEXTFILES = "/var/lib/prometheus/node-exporter";
const UNITS = "auxd.socket auxd.service auxbus-metrics.timer";

const folder = scratch(t);
async function pack(version) {
  const env = { ...process.env, DEB_VERSION: version };
  return (await exec(process.execPath, [`${checkout}/scripts/deb.js`, folder], { env })).trim();
}
const [first, second] = [await pack("1.0"), await pack("1.1")];
const { nodeExporter } = await prometheusTools();

// The guest has the host's Node, which dpkg does not know of if it came from elsewhere.
const nodeIsPackaged = await exec("dpkg-query", ["-S", process.execPath]).catch(() => false);
const install = (deb) => `dpkg -i ${nodeIsPackaged ? "" : "--ignore-depends=nodejs"} ${quote(deb)}`;

// Indexing the host's man pages would take minutes under emulation.
const guest = await boot({
  systemd: true,
  units: false,
  before: "rm -f /var/lib/man-db/auto-update",
});
t.teardown(() => guest.stop());

const states = async (verb) =>
  (await guest.run(`systemctl ${verb} ${UNITS}`)).stdout.trim().split("\n");
const daemonPid = () => guest.sh("systemctl show --value -p MainPID auxd");

t.test("installing starts the service, and auxctl unbinds through it", async (t) => {
  await guest.bus.driver("mlx5_ib.rdma", "mlx5_core.rdma");
  await guest.bus.add("mlx5_core.rdma.0");
  await guest.sh(install(first));
  t.same(await states("is-active"), ["active", "active", "inactive"]);
  t.same(await states("is-enabled"), ["enabled", "enabled", "disabled"]);

  t.same(await guest.bus.bindings(), { "mlx5_core.rdma.0": "mlx5_ib.rdma" });
  await guest.sh("auxctl --socket /run/auxd/auxd.sock unbind mlx5_core.rdma.0 --persist");
  t.same(await guest.bus.bindings(), { "mlx5_core.rdma.0": null });
});

t.test("node_exporter serves the file that the timer wrote", async (t) => {
  await guest.sh(`install -d -o nobody ${TEXTFILES}; systemctl enable --now auxbus-metrics.timer`);
  await guest.until(() => guest.sh(`ls ${TEXTFILES}/auxbus.prom`));

  // A copy, because the cache may lie in a home that its user cannot enter.
  await guest.sh(`cp ${quote(nodeExporter)} /run/node_exporter`);
  const collectors = `--collector.disable-defaults --collector.textfile --collector.textfile.directory=${TEXTFILES}`;
  const exporter = guest.spawn(
    `/run/node_exporter --web.listen-address=127.0.0.1:9100 ${collectors}`,
    { user: "nobody" },
  );
  await exporter.waitFor(/Listening on/, { stream: "stderr" });
  const page = await guest.sh(
    "exec 3<>/dev/tcp/127.0.0.1/9100; printf 'GET /metrics HTTP/1.0\\r\\n\\r\\n' >&3; cat <&3",
  );
  exporter.kill("SIGKILL");

  t.match(page, /^node_textfile_scrape_error 0$/m);
  t.match(page, /^node_textfile_mtime_seconds\{file="(.*\/)?auxbus\.prom"\} /m);
  t.match(page, /^auxbus_daemon_up 1$/m);
  t.match(page, /^auxbus_devices\{kind="rdma",state="unbound"\} 1$/m);
  t.match(page, /^auxbus_rules\{status="holds"\} 1$/m);
  t.match(page, /^auxbus_changes_total 1$/m);
});

t.test("an upgrade restarts the daemon and keeps the rules", async (t) => {
  await guest.write(
    "/etc/auxd/rules.d/10-mine.toml",
    '[[rule]]\nkind = "vdpa"\nstate = "unbound"\n',
  );
  const rules = () => guest.sh("tail -v -n +1 /etc/auxd/rules.d/*");
  const [rulesBefore, pidBefore] = [await rules(), await daemonPid()];
  await guest.sh(install(second));
  t.same(await states("is-active"), ["active", "active", "active"]);
  t.not(await daemonPid(), pidBefore);
  t.equal(await rules(), rulesBefore);

  await guest.bus.delete("mlx5_core.rdma.0");
  await guest.bus.add("mlx5_core.rdma.0");
  await guest.until(async () => (await guest.bus.bindings())["mlx5_core.rdma.0"] === null);
  t.equal(
    (await guest.bus.state("mlx5_core.rdma.0")).probes,
    1,
    "the rule took a new device from its driver",
  );
});

t.test("removal leaves nothing running, and a purge leaves only the rules", async (t) => {
  const processes = async () => (await guest.run("pgrep -af 'bin/[a]uxd|[a]uxbus-helper'")).stdout;
  t.match(await processes(), "/usr/bin/auxd");
  await guest.sh("dpkg --remove auxbus");
  t.same(await states("is-active"), ["inactive", "inactive", "inactive"]);
  await guest.until(async () => (await processes()) === "");
  t.equal(await guest.sh(`ls ${TEXTFILES}`), "", "no stale metrics are served");

  await guest.sh("dpkg --purge auxbus");
  t.equal(await guest.sh("find /etc/systemd/system -name 'aux*'"), "");
  t.match(await guest.sh("ls /etc/auxd/rules.d"), "10-mine.toml");
});

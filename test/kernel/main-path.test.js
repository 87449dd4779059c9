// The shipped units under systemd, from a new device to a client's screen and back.
// kernels: newest
import t from "tap";
import { boot } from "./harness/index.js";
import { varlinkClient } from "./harness/varlink-peer.js";

const SOCKET = "/run/auxd/auxd.sock";
const NAME = "mlx5_core.eth.0";
const peer = await varlinkClient();
const guest = await boot({ systemd: true });
const { auxbus, bus } = guest;
t.teardown(() => guest.stop());

const property = (name) => guest.sh(`systemctl show --value -p ${name} auxd.service`);

t.test("the service is ready at boot, in a tight sandbox", async (t) => {
  t.equal(await property("Type"), "notify");
  t.equal(await property("ActiveState"), "active");
  t.match(await auxbus.json("status"), { daemon: true, pid: Number(await property("MainPID")) });
  const report = await guest.sh("systemd-analyze security auxd.service");
  const exposure = Number(/Overall exposure level for auxd.service: ([\d.]+)/.exec(report)[1]);
  t.ok(exposure <= 3.5, `the exposure is ${exposure}`);
});

t.test("a device appears, and is unbound and bound", async (t) => {
  const monitor = guest.spawn("exec auxctl monitor");
  await monitor.waitFor(/sync +0 devices/);
  await bus.driver("mlx5_core.eth", "mlx5_core.eth", { netdev: "parent" });
  await bus.add(NAME);
  await monitor.waitFor(/ bind /);
  t.match(monitor.stdout, / add +mlx5_core.eth.0[^]* bind +mlx5_core.eth.0 +bound +mlx5_core.eth/);

  t.match(await auxbus.run(`unbind ${NAME}`), { code: 0, stdout: "unbound from mlx5_core.eth" });
  t.same(await bus.bindings(), { [NAME]: null });
  t.match(await auxbus.run(`bind ${NAME}`), { code: 0, stdout: "bound to mlx5_core.eth" });
  t.same(await bus.bindings(), { [NAME]: "mlx5_core.eth" });
  await monitor.waitFor(/ unbind [^]* bind /);
  monitor.kill();
});

t.test("anyone reads, and only root changes", async (t) => {
  const nobody = { user: "nobody" };
  t.match(await auxbus.run("list", nobody), { code: 0, stdout: /mlx5_core.eth.0 +net +bound/ });
  t.match(await auxbus.json(`unbind ${NAME}`, nobody), {
    code: 5,
    error: "org.varlink.service.PermissionDenied",
  });
  t.match(await auxbus.run(`--direct unbind ${NAME}`, nobody), { code: 5, stderr: "only root" });
  t.same(await bus.bindings(), { [NAME]: "mlx5_core.eth" });
});

t.test("a Varlink client of another's making reads the interface and calls List", async (t) => {
  const description = await guest.sh(`${peer} introspect unix:${SOCKET} io.auxd.Bus`);
  for (const member of ["interface io.auxd.Bus", "method List", "method Status", "error InUse"]) {
    t.match(description, member);
  }
  const parameters = `'{"selector":{"devices":["mlx5_core.*"]}}'`;
  const reply = await guest.sh(`${peer} call unix:${SOCKET} io.auxd.Bus.List ${parameters}`);
  t.match(JSON.parse(reply), { devices: [{ name: NAME, state: "bound", kind: "net" }] });
});

t.test("the journal has each change with its caller, at the right priority", async (t) => {
  const pidOf = async (args) => parseInt((await guest.run(`echo $$; exec auxctl ${args}`)).stdout);
  const lineOf = (args, pid) =>
    guest.until(async () =>
      (await auxbus.journal(args)).find((l) => l.callerPid === pid && l.result !== "under way"),
    );
  const unbound = { audit: "unbind", driverBefore: "mlx5_core.eth", driverAfter: null };
  const by = { callerUid: 0, device: NAME };

  const direct = await pidOf(`--direct unbind ${NAME}`);
  t.hasStrict(await lineOf("-t auxctl", direct), { ...by, ...unbound, result: "ok", priority: 5 });

  await bus.behave({ device: NAME }, { fail: "EIO" });
  t.hasStrict(await lineOf("-u auxd", await pidOf(`bind ${NAME}`)), {
    ...by,
    driverAfter: null,
    result: "io.auxd.Bus.ProbeFailed",
    priority: 4,
  });
  await bus.behave({ device: NAME });
  t.hasStrict(await lineOf("-u auxd", await pidOf(`bind ${NAME}`)), {
    ...by,
    driverBefore: null,
    driverAfter: "mlx5_core.eth",
    result: "ok",
    priority: 6,
  });
});

t.test("it stops cleanly, and the socket starts it again", async (t) => {
  await guest.sh("systemctl stop auxd.service");
  t.equal(await property("Result"), "success");
  t.equal(await property("ActiveState"), "inactive");
  t.match(await auxbus.json("status", { user: "nobody" }), { daemon: true, devices: 1 });
  t.equal(await guest.until(async () => (await property("ActiveState")) === "active"), true);
});

t.test("it feeds the watchdog, which replaces a daemon that hangs", async (t) => {
  t.equal(await property("WatchdogUSec"), "1min");
  await guest.write("/run/systemd/system/auxd.service.d/quick.conf", "[Service]\nWatchdogSec=10\n");
  await guest.sh("systemctl daemon-reload && systemctl restart auxd.service");
  const [pid, fed] = [await property("MainPID"), await property("WatchdogTimestampMonotonic")];
  await guest.until(async () => (await property("WatchdogTimestampMonotonic")) !== fed);
  t.equal(await property("MainPID"), pid);

  await guest.sh(`kill -STOP ${pid}`);
  await guest.until(async () => (await property("NRestarts")) !== "0", { timeout: 180_000 });
  t.match(await guest.sh("journalctl -o cat -u auxd"), "Watchdog timeout");
  const status = await auxbus.json("status");
  t.match(status, { daemon: true, devices: 1 });
  t.not(status.pid, Number(pid));
});

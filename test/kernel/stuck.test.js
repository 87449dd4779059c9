// Drivers whose probe or remove does not return, with the daemon under systemd.
import t from "tap";
import { boot } from "./harness/index.js";

const guest = await boot({ systemd: true });
const { auxbus, bus } = guest;
t.teardown(() => guest.stop());

const range = (prefix) => [0, 1, 2, 3].map((id) => `${prefix}.${id}`);
const [PROBING, UNBINDING] = [range("bnxt_en.rdma"), range("mlx5_core.rdma")];
const STUCK = Object.fromEntries([
  ...PROBING.map((name) => [name, "probing"]),
  ...UNBINDING.map((name) => [name, "unbinding"]),
]);
const states = async (args) =>
  Object.fromEntries((await auxbus.json(`list ${args}`)).devices.map((d) => [d.name, d.state]));
const errors = async (args) => (await auxbus.json(args)).results.map(({ error }) => error);

await bus.driver("bnxt_re.rdma", "bnxt_en.rdma", { fail: "ENODEV" });
await bus.driver("mlx5_ib.rdma", "mlx5_core.rdma", { hang: "remove" });
await bus.driver("eth", "nic.eth");
await bus.add("bnxt_en.rdma.0", { count: 4 });
await bus.add("mlx5_core.rdma.0", { count: 4 });
await bus.add("nic.eth.0");
await bus.behave({ driver: "bnxt_re.rdma" }, { hang: "probe" });

t.test("eight writes outlast their timeout", async (t) => {
  const timedOut = Array(4).fill("io.auxd.Bus.TimedOut");
  t.same(await errors("bind --all --timeout 0.3 'bnxt_en.*'"), timedOut);
  t.match(await auxbus.run("unbind --all --timeout 0.3 'mlx5_core.*'"), {
    code: 6,
    stderr: "mlx5_core.rdma.3: no answer after 0.3 s: the kernel is still working",
  });
  for (const name of Object.keys(STUCK)) await bus.untilStuck(name);
  t.same(await states("--kind rdma"), STUCK);
  t.equal((await auxbus.json("status")).counters.stuck, 8);
});

t.test("every other request still answers", async (t) => {
  for (const command of ["tree", "show '*'", "match", "why '*'", "snapshot"]) {
    t.match(await auxbus.run(command), { code: 0, stdout: "bnxt_en.rdma" }, command);
  }
  t.match(await auxbus.run("metrics"), { code: 0, stdout: 'kind="rdma",state="probing"} 4' });
  t.match(await auxbus.json("rebind nic.eth.0"), { code: 0, results: [{ changed: true }] });
});

t.test("the daemon restarts, and queues nothing more on those devices", async (t) => {
  const before = await guest.sh("systemctl show --value -p MainPID auxd");
  // Less than systemd's 90 s of patience with a process that will not end.
  await guest.sh("systemctl restart auxd", { timeout: 80_000 });
  t.not(await guest.sh("systemctl show --value -p MainPID auxd"), before);
  t.same(await states("--kind rdma"), STUCK);
  for (const way of ["", "--direct"]) {
    const refused = await errors(`${way} rebind --all --force --kind rdma`);
    t.same(refused, Array(8).fill("io.auxd.Bus.Busy"));
  }
  t.match(await auxbus.json("rebind nic.eth.0"), { code: 0, results: [{ changed: true }] });
});

t.test("--direct gives the shell back, and the daemon respects its write", async (t) => {
  await bus.behave({ device: "nic.eth.0" }, { hang: "remove" });
  // A pipe's reader waits for every process that holds the other end.
  const piped = "set -o pipefail; auxctl --direct unbind nic.eth.0 --timeout 0.5 2>&1 | cat";
  t.match(await guest.run(piped), { code: 6, stdout: "the kernel is still working" });
  t.equal(await bus.untilStuck("nic.eth.0"), "remove");
  t.match(await auxbus.run("bind nic.eth.0"), { code: 4, stderr: "has been unbinding it" });
});

t.test("all settles when the writes return", async (t) => {
  const watcher = await auxbus.subscribe();
  await bus.release();
  for (const name of PROBING) await watcher.untilState(name, "bound");
  for (const name of [...UNBINDING, "nic.eth.0"]) await watcher.untilState(name, "unbound");
  await watcher.stop();
  t.same(await errors("bind --all 'mlx5_core.*' nic.eth.0"), Array(5).fill(null));
  t.equal((await auxbus.json("status")).counters.stuck, 0);
});

t.test("a slow change is logged even if its process does not live to see the end", async (t) => {
  const client = guest.spawn(`exec auxctl --direct unbind ${UNBINDING[1]} --timeout 300`);
  const logged = await guest.until(async () =>
    (await auxbus.journal("-t auxctl")).findLast(
      ({ device, audit }) => device === UNBINDING[1] && audit === "unbind",
    ),
  );
  client.kill("SIGKILL");
  t.hasStrict(logged, { callerUid: 0, driverBefore: "mlx5_ib.rdma", result: "under way" });
});

t.test("the end of a write that had timed out is logged", async (t) => {
  t.equal((await auxbus.run(`unbind ${UNBINDING[0]} --timeout 0.3`)).code, 6);
  await bus.untilStuck(UNBINDING[0]);
  await bus.release();
  const late = await guest.until(async () => (await auxbus.journal("-u auxd")).find((l) => l.late));
  t.hasStrict(late, { device: UNBINDING[0], driverAfter: null, result: "ok" });
});

// The mirror equals sysfs again after each of the kernel's traps. A read makes the daemon look at
// sysfs, so these tests go by a subscriber, which gets only what the daemon noticed by itself.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import t from "tap";
import { bindingsOf, boot } from "./harness/index.js";

const BUS = "/sys/bus/auxiliary";
const guest = await boot();
const { auxbus, bus } = guest;
let daemon = await auxbus.startDaemon();
let watcher = await auxbus.subscribe();
t.teardown(() => guest.stop());
t.afterEach(() => bus.clear());

async function restart(args) {
  await watcher.stop();
  await daemon.stop();
  daemon = await auxbus.startDaemon(args);
  watcher = await auxbus.subscribe();
}

/** Events keep their order, so once a new device has shown, all before it have been handled. */
async function drain() {
  await bus.add("marker.last.0");
  await watcher.untilState("marker.last.0", "unbound");
  await bus.delete("marker.last.0");
  await watcher.untilState("marker.last.0", "absent");
}

/** Waits for a spell without one wake-up, longer than the daemon's longest interval. */
function untilIdle() {
  const wakeUps = () => guest.sh(`grep ^voluntary_ctxt /proc/${daemon.pid}/status`);
  return guest.until(async () => (await wakeUps()) === (await sleep(3000).then(wakeUps)));
}

t.test("nested devices come and go with their parent's driver", async (t) => {
  await bus.driver("nic.sf", "nic.sf", { children: ["nic.eth"] });
  await bus.add("nic.sf.1", { sfnum: 88 });
  await watcher.untilState("nic.sf.1", "bound");
  const child = [...watcher.devices.values()].find(({ matchName }) => matchName === "nic.eth");
  t.match(child, { parent: "nic.sf.1", sfnum: 88, pci: guest.pci[0] });
  await bus.delete("nic.sf.1");
  await watcher.untilState("nic.sf.1", "absent");
  t.equal(watcher.devices.size, 0);
  t.same(
    watcher.actions("nic.sf.1").filter((action) => action !== "change"),
    ["add", "bind", "unbind", "remove"],
  );
});

t.test("faked events change nothing", async (t) => {
  await bus.driver("eth", "mlx5_core.eth", { netdev: "parent", ifname: "port0" });
  await bus.add("mlx5_core.eth.0");
  await drain();
  const before = watcher.actions("mlx5_core.eth.0");
  await guest.sh(`for action in remove unbind add; do
    echo $action >${BUS}/devices/mlx5_core.eth.0/uevent; done
    echo remove >/sys/class/net/port0/uevent`);
  await drain();
  t.same(watcher.actions("mlx5_core.eth.0"), before);
  t.match(watcher.devices.get("mlx5_core.eth.0"), {
    state: "bound",
    provides: [{ name: "port0" }],
  });
});

for (const [title, behaviour, state] of [
  ["fails", { fail: "EIO" }, "unbound"],
  ["declines, which is not even logged", { fail: "ENODEV" }, "unbound"],
  ["defers", { defer: "no clock" }, "deferred"],
]) {
  t.test(`a probe that was seen half-way ${title}`, async (t) => {
    const name = `nic.${behaviour.fail ?? "defer"}.0`;
    await bus.driver("slow", name.slice(0, -2), { hang: "probe", ...behaviour });
    const adding = bus.add(name);
    t.match(await watcher.untilState(name, "probing"), { driver: "slow" });
    await bus.release();
    await adding;
    t.equal((await watcher.untilState(name, state)).driver, null);
    t.notOk(watcher.actions(name).includes("bind"), "it was never said to be bound");
  });
}

t.test("a module is loaded and unloaded", async (t) => {
  await bus.add("auxtest.good.0");
  await guest.sh("modprobe auxtest_good");
  t.match(await watcher.untilState("auxtest.good.0", "bound"), { driver: "auxtest_good" });
  t.same((await auxbus.json("drivers")).drivers, [
    { name: "auxtest_good", module: "auxtest_good", devices: ["auxtest.good.0"] },
  ]);
  await guest.sh("rmmod auxtest_good");
  await watcher.untilState("auxtest.good.0", "unbound");
  t.same((await auxbus.json("drivers")).drivers, []);
});

t.test("a daemon that started in mid-probe goes idle, and still notices the failure", async (t) => {
  await bus.driver("slow", "nic.rdma", { hang: "probe", fail: "ETIMEDOUT" });
  const adding = bus.add("nic.rdma.0");
  await bus.untilStuck("nic.rdma.0");
  await restart();
  t.equal(watcher.devices.get("nic.rdma.0").driver, "slow");
  t.ok(await untilIdle(), "it does not poll");
  await bus.release();
  await adding;
  t.equal((await watcher.untilState("nic.rdma.0", "unbound")).driver, null);
});

for (const [title, args, overflows] of [
  ["the default buffer holds them", "", false],
  ["a small buffer overflows", "--uevent-buffer 100000", true],
]) {
  t.test(`10,000 devices with the daemon stopped for part of it: ${title}`, async (t) => {
    if (args) await restart(args);
    await bus.driver("eth", "nic.eth");
    await bus.add("nic.eth.0", { count: 2000 });
    daemon.kill("SIGSTOP");
    await bus.add("nic.eth.2000", { count: 2000 });
    await bus.add("nic.rdma.0", { count: 6000, parent: guest.pci[1] });
    await bus.delete("nic.eth.1000", { count: 2000 });
    daemon.kill("SIGCONT");
    await bus.delete("nic.rdma.0", { count: 3000 });

    const truth = await bus.bindings();
    t.equal(Object.keys(truth).length, 5000);
    const replayed = () => bindingsOf([...watcher.devices.values()]);
    const isTrue = () => isDeepStrictEqual(replayed(), truth);
    t.ok(await guest.until(isTrue, { timeout: 300_000, interval: 500 }), "the replay is sysfs");
    const { devices } = await auxbus.json("list");
    t.ok(isDeepStrictEqual(bindingsOf(devices), truth), "the mirror is sysfs");
    t.same([...new Set(devices.map(({ state }) => state))], ["bound", "unbound"]);
    t.equal((await auxbus.json("status")).counters.overflows > 0, overflows);
    // Spares the emulator the events of the clean-up.
    daemon.kill("SIGKILL");
  });
}

t.test("a bus that appears late, and goes again", async (t) => {
  await restart("--bus test_auxiliary");
  t.match(await auxbus.run("list"), { code: 0, stdout: /^$/, stderr: /has no .*bus/ });
  // Stopped, so that the bus and its device arrive in one batch of events.
  daemon.kill("SIGSTOP");
  await guest.sh("modprobe auxtest_vendor_bus");
  daemon.kill("SIGCONT");
  await watcher.untilState("vendor_nic.rdma.0", "bound");
  const modalias = "vendor_aux:vendor_nic.rdma";
  t.ok(await guest.until(() => watcher.devices.get("vendor_nic.rdma.0")?.modalias === modalias));
  t.match(await auxbus.json("--bus test_auxiliary list"), { devices: [{ modalias }] });
  await guest.sh("rmmod auxtest_vendor_bus");
  await watcher.untilState("vendor_nic.rdma.0", "absent");
  t.equal((await auxbus.json("status")).bus, null);
});

t.test("a second daemon leaves a live socket alone, and SIGTERM ends the first", async (t) => {
  t.match(await guest.run("auxd"), { code: 1, stderr: "another daemon is listening" });
  t.equal((await auxbus.json("status")).pid, daemon.pid);
  t.equal((await daemon.stop()).code, 0);
});

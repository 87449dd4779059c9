// The behaviour of the kernel that auxbus relies on.
import { setTimeout as sleep } from "node:timers/promises";
import t from "tap";
import { boot } from "./harness/index.js";

const BUS = "/sys/bus/auxiliary";
const guest = await boot();
const { bus } = guest;
t.teardown(() => guest.stop());
t.afterEach(() => bus.clear());

const write = (file, name) => guest.run(`echo ${name} >${BUS}/${file}`);
const driverOf = async (name) => (await bus.bindings())[name];

/** The uevents that `action` causes, as "action name". */
async function ueventsOf(action) {
  const monitor = guest.spawn("udevadm monitor --kernel");
  await monitor.waitFor(/KERNEL - /);
  await action();
  await guest.sh("echo change >/sys/class/mem/null/uevent");
  await monitor.waitFor(/mem\/null/);
  monitor.kill();
  const events = [...monitor.stdout.matchAll(/^KERNEL\S+ +(\w+) +\S+\/(\S+)/gm)];
  return events.slice(0, -1).map(([, action, name]) => `${action} ${name}`);
}

t.test("the driver link exists during a probe and is gone during a remove", async (t) => {
  await bus.driver("slow", "nic.eth", { hang: "probe" });
  const adding = bus.add("nic.eth.0");
  t.equal(await bus.untilStuck("nic.eth.0"), "probe");
  t.equal(await driverOf("nic.eth.0"), "slow");

  const read = guest.spawn(`read <${BUS}/devices/nic.eth.0/uevent`);
  const blocked = await Promise.race([read.exited.then(() => false), sleep(2000, true)]);
  t.equal(blocked, guest.kernel === "6.1", "only on 6.1 does reading uevent block");
  await bus.release("nic.eth.0");
  await adding;

  await bus.behave({ driver: "slow" }, { hang: "remove" });
  const unbinding = write("drivers/slow/unbind", "nic.eth.0");
  t.equal(await bus.untilStuck("nic.eth.0"), "remove");
  t.equal(await driverOf("nic.eth.0"), null);
  await bus.release();
  t.match(await unbinding, { code: 0 });
});

t.test("a failed probe sends no uevent, and a deletion sends two", async (t) => {
  await bus.add("nic.eth.0");
  await bus.driver("eth", "nic.eth", { fail: "EIO" });
  t.same(await ueventsOf(() => write("drivers/eth/bind", "nic.eth.0")), []);
  t.equal((await bus.state("nic.eth.0")).probes, 2);

  await bus.behave({ driver: "eth" });
  const events = await ueventsOf(async () => {
    await write("drivers/eth/bind", "nic.eth.0");
    await bus.delete("nic.eth.0");
  });
  t.same(events, ["bind nic.eth.0", "unbind nic.eth.0", "remove nic.eth.0"]);
});

t.test("the errnos of bind and unbind", async (t) => {
  const error = async (file, name) => (await write(file, name)).stderr.split(": ").at(-1).trim();
  const bindWith = async (behaviour) => {
    await bus.behave({ device: "nic.eth.0" }, behaviour);
    return error("drivers/eth/bind", "nic.eth.0");
  };
  await bus.driver("eth", "nic.eth");
  await bus.driver("rdma", "nic.rdma");
  await bus.add("nic.eth.0");

  t.equal(await bindWith({}), "Device or resource busy", "already bound");
  t.equal(await error("drivers/rdma/unbind", "nic.eth.0"), "No such device", "wrong driver");
  t.equal(await error("drivers/eth/unbind", "nic.eth.0"), "");
  t.equal(await error("drivers/eth/bind", "nic.eth.9"), "No such device", "no device");
  t.equal(await error("drivers/rdma/bind", "nic.eth.0"), "No such device", "no match");
  t.equal(await bindWith({ fail: "ENODEV" }), "No such device", "declined");
  t.equal(await bindWith({ fail: "ETIMEDOUT" }), "Connection timed out");

  t.equal(await error("drivers_probe", "nic.eth.0"), "", "drivers_probe hides the failure");
  t.equal(await driverOf("nic.eth.0"), null);

  t.equal(await bindWith({ defer: "no clock: yet" }), "Resource temporarily unavailable");
  await write("drivers_probe", "nic.eth.0");
  const deferred = await guest.sh("cat /sys/kernel/debug/devices_deferred");
  t.equal(deferred, "nic.eth.0\teth: no clock: yet");
});

t.test("how a failed probe is logged", async (t) => {
  await bus.pciDriver("nic_core", guest.pci[1]);
  await bus.driver("nic_ib.rdma", "nic.rdma", { fail: "ENOMEM", log: "command failed" });
  await bus.add("nic.rdma.0", { parent: guest.pci[1] });
  const log = await guest.sh("dd if=/dev/kmsg iflag=nonblock bs=8k 2>/dev/null | tail -n 8");

  t.match(log, `;nic_core ${guest.pci[1]}: command failed\n SUBSYSTEM=pci\n`);
  if (guest.kernel === "6.1") {
    t.match(log, /;nic_ib.rdma: probe of nic.rdma.0 failed with error -12$/);
  } else {
    t.match(log, ";nic_ib.rdma nic.rdma.0: probe with driver nic_ib.rdma failed with error -12\n");
    t.match(log, / DEVICE=\+auxiliary:nic.rdma.0$/);
  }
});

t.test("an interface in another namespace shows only in the link count of net/", async (t) => {
  await bus.driver("eth", "nic.eth", { netdev: "parent", ifname: "port0" });
  await bus.add("nic.eth.0");
  const look = () => guest.sh(`cd /sys/bus/pci/devices/${guest.pci[0]}; stat -c %h net; ls net`);
  t.equal(await look(), "3\nport0");

  await guest.sh("ip netns add container");
  const events = await ueventsOf(() => guest.sh("ip link set port0 netns container"));
  t.ok(events.includes("remove port0"));
  t.equal(await look(), "3");
});

t.test("inode numbers in sysfs grow in order of creation", async (t) => {
  const create = async (name) => {
    await bus.add(name);
    return Number(await guest.sh(`stat -L -c %i ${BUS}/devices/${name}`));
  };
  const first = await create("nic.eth.1");
  const second = await create("nic.eth.0");
  await bus.delete("nic.eth.1");
  t.ok(second > first);
  t.ok((await create("nic.eth.1")) > second, "a number is not used again");
});

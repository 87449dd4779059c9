// Runtime power management and the SOF flood test, whose files the sandbox must leave writable.
// kernels: newest
import t from "tap";
import { boot, WAYS } from "./harness/index.js";

const LINK = "soundwire_intel.link.0";
const FLOOD = "snd_sof.ipc_flood";
const guest = await boot({ systemd: true });
const { auxbus, bus } = guest;
t.teardown(() => guest.stop());
t.afterEach(() => bus.clear());

const attribute = (file) => guest.sh(`cat /sys/bus/auxiliary/devices/${LINK}/power/${file}`);

async function addClients(behaviour) {
  await bus.driver("snd_sof_ipc_flood_test", FLOOD, { flood: true, ...behaviour });
  await bus.add(`${FLOOD}.0`, { count: 2 });
}

for (const [title, way] of WAYS) {
  t.test(`power shows and sets, ${title}`, async (t) => {
    await bus.driver("soundwire_intel", "soundwire_intel.link", { autosuspend: 50 });
    await bus.add(LINK);
    await guest.until(async () => (await attribute("runtime_status")) === "suspended");
    t.match(
      await guest.sh(`auxctl ${way} power ${LINK}`),
      /STATUS +CONTROL +ACTIVE_MS +SUSPENDED_MS.*\n\S+ +suspended +auto +[1-9]\d* +[1-9]\d* +50$/,
    );
    const set = await auxbus.json(`${way} power ${LINK} --control on --autosuspend-ms 3000`);
    t.hasStrict(set.devices[0].power, { status: "active", control: "on", autosuspendMs: 3000 });
    t.same([await attribute("control"), await attribute("autosuspend_delay_ms")], ["on", "3000"]);
  });

  t.test(`sof flood reports each client, ${title}`, async (t) => {
    await addClients();
    const { code, results } = await auxbus.json(`${way} sof flood '${FLOOD}.*' --count 20`);
    t.equal(code, 0);
    t.equal(results.length, 2);
    for (const { device, count, averageNs, minimumNs, maximumNs } of results) {
      t.equal(
        await guest.sh(`cat /sys/kernel/debug/sof/${device}/ipc_flood_count`),
        `IPC Flood count: 20\nAvg response time: ${averageNs}ns\n` +
          `Max response time: ${maximumNs}ns\nMin response time: ${minimumNs}ns`,
      );
      t.equal(count, 20);
    }
  });
}

t.test("power changes nothing in a dry run, or without runtime power management", async (t) => {
  await bus.driver("soundwire_intel", "soundwire_intel.link", { autosuspend: 50 });
  await bus.driver("plain", "acme.plain");
  await bus.behave({ device: "acme.plain.1" }, { noPmCallbacks: true });
  await bus.add(LINK);
  await bus.add("acme.plain.0", { count: 2 });
  t.equal((await auxbus.run(`power ${LINK} --control on --dry-run`)).code, 0);
  t.equal((await auxbus.run(`power ${LINK} --control on`, { user: "nobody" })).code, 5);
  t.equal(await attribute("control"), "auto");
  t.match(await auxbus.run("power 'acme.*'"), {
    code: 0,
    stdout: /^(acme.plain.\d: its driver has no runtime power management\n){2}$/,
  });
  t.match(await auxbus.run("power acme.plain.0 --control on"), {
    code: 1,
    stderr: "no runtime power management",
  });
});

t.test("the clients flood at once", async (t) => {
  // Each write waits in the kernel until it is released, so both can be caught there.
  await addClients({ hang: "flood" });
  const flooding = auxbus.run(`sof flood '${FLOOD}.*' --duration-ms 50 --timeout 100`);
  t.same(
    [await bus.untilStuck(`${FLOOD}.0`), await bus.untilStuck(`${FLOOD}.1`)],
    ["flood", "flood"],
  );
  await bus.release();
  t.match(await flooding, {
    code: 0,
    stdout: /MAXIMUM_NS(\nsnd_sof.ipc_flood.\d( +\d+){4}){2}\n$/,
  });
});

t.test("sof flood explains what is missing", async (t) => {
  const flood = (args = "--count 1") => auxbus.run(`sof flood ${FLOOD}.0 ${args}`);
  await bus.add(`${FLOOD}.0`);
  t.match(await flood(), { code: 3, stderr: "loads snd_sof_ipc_flood_test" });
  await bus.driver("snd_sof_ipc_flood_test", FLOOD, { flood: true });
  t.match(await flood("--count 10001"), { code: 2, stderr: "from 1 to 10000" });
  t.match(await flood("--duration-ms 1001"), { code: 2, stderr: /from 1 to 1000\n/ });

  await guest.sh("umount /sys/kernel/debug");
  t.match(await flood(), { code: 1, stderr: "debugfs is not mounted" });
  await guest.sh("mount -t debugfs none /sys/kernel/debug");
  t.equal((await flood()).code, 0, "the service sees a debugfs that was mounted late");

  await guest.write("/sys/kernel/security/lockdown", "integrity");
  t.match(await flood(), { code: 1, stderr: "kernel lockdown" });
});

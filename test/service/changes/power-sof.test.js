import fs from "node:fs";
import t from "tap";
import { parseFloodReport } from "../../../src/service/changes/sof-flood.js";
import { FakeKernel, USER } from "../../support/fake-kernel.js";

const NAME = "snd_sof.ipc_flood.0";
const selector = { devices: [NAME] };

async function stage(t, powerFiles = {}) {
  const kernel = new FakeKernel(t);
  kernel.register("flood", ["snd_sof.ipc_flood"]);
  kernel.add(NAME);
  const path = (file) => `${kernel.pathOf(NAME)}/power/${file}`;
  for (const [file, text] of Object.entries(powerFiles)) kernel.write(path(file), text);
  const read = (file) => fs.readFileSync(kernel.real(path(file)), "utf8");
  return { kernel, read, ...(await kernel.serve()) };
}

t.test("power is set by root alone, and logged", async (t) => {
  const files = { runtime_status: "active", control: "on", autosuspend_delay_ms: "10" };
  const { call, read, logs } = await stage(t, files);
  const setting = { selector, control: "auto", autosuspendMs: -1 };
  await t.rejects(call("Power", setting, USER), { error: /PermissionDenied/ });
  await t.rejects(call("Power", { selector, autosuspendMs: 2 ** 31 }), /31 bits/);
  await call("Power", { ...setting, dryRun: true });
  t.equal(read("control"), "on");
  await call("Power", setting);
  t.same([read("control"), read("autosuspend_delay_ms")], ["auto", "-1"]);
  t.match(logs, [{ audit: "power", device: NAME, control: "auto", result: "ok" }]);
});

t.test("power sets nothing when one of two settings is impossible", async (t) => {
  const { call, read } = await stage(t, { runtime_status: "active", control: "on" });
  const setting = { selector, control: "auto", autosuspendMs: 5 };
  await t.rejects(call("Power", setting), /does not use autosuspend/);
  t.equal(read("control"), "on");
});

t.test("a flood is checked before it starts", async (t) => {
  const { kernel, call } = await stage(t);
  for (const bad of [{}, { count: 1, durationMs: 1 }, { count: 0 }, { durationMs: 1001 }]) {
    await t.rejects(call("SofFlood", { selector, ...bad }), { error: /InvalidParameter/ });
  }
  const message = async () => (await call("SofFlood", { selector, count: 1 })).results[0].message;
  t.match(await message(), "ipc_flood_count is missing");
  kernel.remove("/sys/kernel/debug");
  t.match(await message(), "debugfs is not mounted");
  kernel.add("snd_sof.hda-probes.0");
  const probes = { selector: { function: "hda-probes" }, count: 1 };
  await t.rejects(call("SofFlood", probes), /no IPC flood client/);
});

t.test("the kernel's flood report", async (t) => {
  const report = `IPC Flood test duration: 500ms
IPC Flood count: 7
Avg response time: 20ns
Max response time: 30ns
Min response time: 10ns
`;
  t.same(parseFloodReport(report), { count: 7, averageNs: 20, minimumNs: 10, maximumNs: 30 });
  t.throws(() => parseFloodReport(report.replace("Avg", "Mean")), /lacks "Avg response time"/);
});

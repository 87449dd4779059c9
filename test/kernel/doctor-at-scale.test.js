// kernels: newest
import t from "tap";
import { boot } from "./harness/index.js";

// The console would take minutes to print what this logs.
const guest = await boot({ kernelArgs: "log_buf_len=1M loglevel=1" });
t.teardown(() => guest.stop());

t.test("10,000 failed probes, more than the kernel log holds", async (t) => {
  await guest.bus.driver("card", "card.port", { fail: "EIO", log: "the firmware gave up" });
  await guest.bus.add("card.port.0", { count: 10_000 });
  await guest.bus.add("auxtest.good.0");
  t.notMatch(await guest.sh("dmesg | head -n 1"), /Linux version/, "the log has wrapped");

  const direct = await guest.run("auxctl --direct doctor", { timeout: 600_000 });
  t.match(direct, { code: 1, stdout: /10001 devices, 0 bound/ });
  t.match(direct.stdout, /and \d{4} more: probe_failed \(EIO\)/);
  t.ok(direct.stdout.split("\n").length < 40, "the report fits a screen");
  t.match(direct.stdout, /and \d{3,4} more: unknown\n.*left the kernel log/, "the oldest failures");
});

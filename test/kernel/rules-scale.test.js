// 1,000 subfunctions with a rule each. The daemon's work is counted, not timed.
// kernels: newest
import t from "tap";
import { boot } from "./harness/index.js";
import { writeRules } from "./rule-tools.js";

const COUNT = 1000;
const SLOW = { timeout: 600_000, interval: 1000 };
/** Longer than the 10 s between two looks at a device in use, the slowest poll that there is. */
const QUIET_SECONDS = 11;

const guest = await boot();
t.teardown(() => guest.stop());

t.test("the daemon settles and then goes idle", { timeout: 800_000 }, async (t) => {
  await guest.bus.driver("sf_cfg", "mlx5_core.sf");
  await guest.bus.driver("sf", "mlx5_core.sf");
  const rules = Array.from({ length: COUNT }, (_, index) => ({
    pci: guest.pci[0],
    sfnum: 5000 + index,
    function: "sf",
    ...(index % 2 === 0 ? { driver: "sf" } : { state: "unbound" }),
  }));
  await writeRules(guest, "10-subfunctions.toml", ...rules);
  // Half are there for the first pass, and half come in one burst.
  await guest.bus.add("mlx5_core.sf.0", { sfnum: 5000, count: COUNT / 2 });
  // After busy times V8 wakes every 8 s, for up to minutes, to see whether it can shrink the heap.
  const daemon = guest.spawn("exec node --no-memory-reducer /usr/bin/auxd");
  await daemon.waitFor(/"msg":"ready"/, { stream: "stderr", ...SLOW });
  await guest.bus.add(`mlx5_core.sf.${COUNT / 2}`, { sfnum: 5000 + COUNT / 2, count: COUNT / 2 });

  await guest.until(() => daemon.stderr.split('"audit"').length > COUNT, SLOW);
  t.same(
    await guest.bus.bindings(),
    Object.fromEntries(rules.map((rule, id) => [`mlx5_core.sf.${id}`, rule.driver ?? null])),
  );
  const holding = (await guest.auxbus.json("rules")).rules.filter(
    ({ status }) => status === "holds",
  );
  t.equal(holding.length, COUNT);
  const { pid, counters } = await guest.auxbus.json("status");
  t.match(counters, { changes: COUNT, failedChanges: 0, scans: 1 });

  // The event loop's thread is switched to whenever a timer fires or an event arrives.
  const switches = `grep ctxt_switches /proc/${pid}/status`;
  const sleepsThrough = async (seconds) =>
    (await guest.run(`a=$(${switches}); sleep ${seconds}; [ "$a" = "$(${switches})" ]`)).code === 0;
  await t.resolves(
    guest.until(async () => (await sleepsThrough(1)) && sleepsThrough(QUIET_SECONDS), {
      timeout: 120_000,
    }),
    `it does not wake once in ${QUIET_SECONDS} s`,
  );
  t.same((await guest.auxbus.json("status")).counters, counters, "and has done nothing more");
  const probes = await guest.sh("awk '{ sum += $2 } END { print sum }' /proc/auxtest");
  t.equal(Number(probes), COUNT + COUNT / 2, "one probe by the kernel, and one for each move");
  t.notMatch(daemon.stderr, /as its rule asks/, "no rule met a setback");
});

// `npm run soak [TIMES] [SEED]`: the random race at length, in which one daemon must not grow.
import t from "tap";
import { race } from "./chaos/index.js";
import { boot } from "./harness/index.js";

const [times = 300, seed = 1] = process.argv.slice(2).map(Number);
const guest = await boot();
t.setTimeout(0);
t.teardown(() => guest.stop());

t.test("memory, threads and descriptors stay flat", { timeout: 0 }, async (t) => {
  const { samples, counters } = await race(t, guest, { seed, times, kills: false });
  t.comment(`${samples.length * 5} s, ${JSON.stringify(counters)}`);
  // The first third is left out: V8 compiles and the heap finds its size. See docs/performance.md.
  const third = Math.floor(samples.length / 3);
  const median = (key, part) =>
    part.map((sample) => sample[key]).sort((a, b) => a - b)[part.length >> 1];
  const tenths = Array.from({ length: 10 }, (_, index) =>
    samples.slice((index * samples.length) / 10, ((index + 1) * samples.length) / 10),
  );
  t.comment(`rssKiB by tenths: ${tenths.map((part) => median("rssKiB", part)).join(" ")}`);
  for (const [key, slack] of Object.entries({ rssKiB: 4096, threads: 0, fds: 2 })) {
    const [middle, last] = [
      median(key, samples.slice(third, 2 * third)),
      median(key, samples.slice(2 * third)),
    ];
    t.ok(last <= middle + slack, `${key}: ${middle} in the middle third, ${last} in the last`);
  }
});

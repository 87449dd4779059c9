import fs from "node:fs";
import t from "tap";
import { install } from "../kernel/harness/debian.js";
import { inCheckout, run } from "../support/programs.js";
import { scratch } from "../support/tree.js";

const RUNS = Number(process.env.AUXBUS_FUZZ_RUNS ?? 1_000_000);
const SEED_EVENT =
  "move@/devices/a\0ACTION=move\0DEVPATH=/devices/a\0SUBSYSTEM=net\0DRIVER=d\0MODALIAS=auxiliary:m.f\0DEVPATH_OLD=/devices/b\0SYNTH_UUID=0\0";

await install({ clang: "/usr/bin/clang++", "libclang-rt-dev": "/usr/share/doc/libclang-rt-dev" });

t.test("the uevent parser survives libFuzzer under both sanitizers", async (t) => {
  const folder = scratch(t);
  const flags = [
    "-std=c++17",
    "-O1",
    "-g",
    "-fsanitize=fuzzer,address,undefined",
    "-fno-sanitize-recover=all",
  ];
  t.match(
    await run("clang++", [
      ...flags,
      inCheckout("test/native/uevent_fuzzer.cc"),
      "-o",
      `${folder}/fuzzer`,
    ]),
    { code: 0 },
  );
  fs.mkdirSync(`${folder}/corpus`);
  fs.writeFileSync(`${folder}/corpus/event`, SEED_EVENT);
  // Without address randomisation: older sanitizer runtimes crash at start on newer kernels' wider one.
  const fuzzed = await run("setarch", [
    "-R",
    `${folder}/fuzzer`,
    `-runs=${RUNS}`,
    "-seed=1",
    "-max_len=512",
    `-artifact_prefix=${folder}/`,
    `${folder}/corpus`,
  ]);
  t.match(fuzzed, { code: 0, stderr: `Done ${RUNS} runs` });
});

// `npm run test:native`: the fuzzer and the sanitizers, through the real-kernel tests' runner.
import { fileURLToPath } from "node:url";
import { kernels } from "../kernel/harness/stock-kernel.js";

const files = ["sanitizers.test.js", "fuzz.test.js"].map((name) =>
  fileURLToPath(new URL(name, import.meta.url)),
);
process.argv.push("--kernel", kernels().at(-1), ...files);
await import("../kernel/run.js");

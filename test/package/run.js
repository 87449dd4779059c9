// Tests the packages and the tools around them: node test/package/run.js [file...]
// It installs missing Debian packages on the host, and auxbus only in temporary folders.
import fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const here = fileURLToPath(new URL(".", import.meta.url));
const folder = fs.mkdtempSync(join(tmpdir(), "auxbus-package-"));
process.on("exit", () => fs.rmSync(folder, { recursive: true, force: true }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
// One test installs as another user.
fs.chmodSync(folder, 0o755);

process.env.AUXBUS_INSTALLATION = folder;
// `npm run` lends us the checkout's tools, which a user's shell would not have.
process.env.PATH = process.env.PATH.split(delimiter)
  .filter((entry) => !/node_modules\/\.bin$|node-gyp-bin$/.test(entry))
  .join(delimiter);

// These read the environment as they load.
const { runTestFile } = await import("../kernel/harness/test-file.js");
const { install } = await import("./installation.js");
const { installTools, prometheusTools } = await import("./tools.js");

// The two that compile take longest, so they start first.
const FIRST = ["git-url.test.js", "source-build.test.js"];
const all = new Set([
  ...FIRST,
  ...fs.readdirSync(here).filter((name) => name.endsWith(".test.js")),
]);
const queue = process.argv.length > 2 ? process.argv.slice(2) : [...all].map((name) => here + name);
const totals = { passed: 0, failed: 0, skipped: 0 };

async function work() {
  for (let file; (file = queue.shift());) {
    const result = await runTestFile({ file });
    const { passed, failed, seconds, details } = result;
    const counts = failed ? `${failed} of ${passed + failed} assertions` : `${passed} assertions`;
    console.log(
      `${failed ? "FAIL" : "ok  "} ${basename(file)}: ${counts}, ${seconds.toFixed(1)} s`,
    );
    if (failed) console.log(details.replace(/^/gm, "    "));
    for (const key of Object.keys(totals)) totals[key] += result[key];
  }
}

const setUp = await Promise.allSettled([installTools().then(prometheusTools), install()]);
for (const { reason } of setUp.filter(({ status }) => status === "rejected")) {
  console.log(`FAIL setting up: ${reason.message}`);
  totals.failed++;
}
if (totals.failed === 0) await Promise.all([work(), work()]);

if (totals.skipped) console.log(`${totals.skipped} skipped`);
console.log(`${totals.passed} passed, ${totals.failed} failed`);
process.exitCode = totals.failed || !totals.passed ? 1 : 0;

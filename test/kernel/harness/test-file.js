// Runs one tap file on one kernel and counts its assertions.
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { text } from "node:stream/consumers";

const TIMEOUT_SECONDS = Number(process.env.AUXBUS_TIMEOUT || 900);
const CONSOLE_LINES = 40;

/** Counts the test points of TAP text, except those that only sum up a subtest. */
function tally(tap) {
  const result = { passed: 0, failed: 0, skipped: 0, failures: [] };
  // Each point with its YAML block, so that nothing quoted in a block is taken for a point.
  const points = /^( *)(not )?ok \d+(.*)(?:\n\1 {2}---\n[^]*?\n\1 {2}\.\.\.$)?/gm;
  let previousDepth = 0;
  for (const [point, indent, notOk, title] of tap.matchAll(points)) {
    const isSummary = indent.length < previousDepth;
    previousDepth = indent.length;
    if (notOk) result.failures.push(point);
    if (isSummary) continue;
    if (/(?<!\\)# (SKIP|TODO)/i.test(title)) result.skipped++;
    else if (notOk) result.failed++;
    // tap passes a subtest that asserts nothing, and marks it with its time like any subtest.
    else if (!/ # time=/.test(title)) result.passed++;
  }
  return result;
}

export async function runTestFile({ file, kernel }) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "auxbus-test-"));
  const consoleFile = `${folder}/console`;
  fs.writeFileSync(consoleFile, "");

  const started = performance.now();
  const child = spawn("setpriv", ["--pdeathsig", "KILL", process.execPath, file], {
    env: { ...process.env, AUXBUS_KERNEL: kernel, AUXBUS_CONSOLE: consoleFile, TAP_TIMEOUT: "0" },
    stdio: ["ignore", "pipe", "pipe"],
    timeout: TIMEOUT_SECONDS * 1000,
    killSignal: "SIGKILL",
  });
  const [stdout, stderr, [code, signal]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, "close"),
  ]);
  const seconds = (performance.now() - started) / 1000;
  const consoleTail = fs.readFileSync(consoleFile, "utf8").split("\n").slice(-CONSOLE_LINES);
  fs.rmSync(folder, { recursive: true });

  const { failures, ...counts } = tally(stdout);
  const finished = /^1\.\.[1-9]/m.test(stdout) && counts.passed + counts.skipped > 0;
  if (signal || (counts.failed === 0 && (code !== 0 || !finished))) {
    counts.failed++;
    const ending = child.killed ? "timed out" : `ended with ${signal ?? `status ${code}`}`;
    failures.push(`The file ${ending}. Its output ends:`, stdout.slice(-1500));
  }
  const details = [...failures, stderr, "The guest's console ends:", ...consoleTail].join("\n");
  return { ...counts, seconds, details };
}

// Runs the built auxd and auxctl.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { scratch } from "./tree.js";

export const inCheckout = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const AUXCTL = inCheckout("dist/auxctl.cjs");
export const AUXD = inCheckout("dist/auxd.cjs");

/** Without a socket that the person running the tests may have set. */
const ENV = { ...process.env, AUXD_SOCKET: "" };
/** tap puts its loaders into every child's NODE_OPTIONS; env(1) takes them out again. */
const PLAIN = ["-u", "NODE_OPTIONS"];

/** Resolves with `{code, stdout, stderr}`, whatever the exit code. */
export function run(program, args, { env, input } = {}) {
  return new Promise((resolve) => {
    const options = { env: { ...ENV, ...env }, maxBuffer: 2 ** 28 };
    const child = execFile("env", [...PLAIN, program, ...args], options, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? error?.signal ?? 0, stdout, stderr }),
    );
    child.stdin.on("error", () => undefined).end(input);
  });
}

/** Always pass --root, --snapshot or --socket, so that no test reaches this host's own bus. */
export function auxctl(...args) {
  return run(process.execPath, [AUXCTL, ...args]);
}

/** A program that runs until the test ends. `waitFor` resolves once its output matches. */
export function start(t, args, env = {}) {
  const child = spawn("env", [...PLAIN, process.execPath, ...args], { env: { ...ENV, ...env } });
  const job = {
    child,
    stdout: "",
    stderr: "",
    exited: once(child, "close").then(([code, signal]) => code ?? signal),
  };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      job[stream] += text;
      child.emit("output");
    });
  }
  job.waitFor = async (pattern, stream = "stdout") => {
    const ended = job.exited.then(() => "ended");
    while (!pattern.test(job[stream])) {
      const why = await Promise.race([once(child, "output"), ended]);
      if (why === "ended" && !pattern.test(job[stream]))
        throw new Error(`ended before ${pattern}: ${job.stderr}`);
    }
  };
  t.teardown(() => child.kill("SIGKILL"));
  return job;
}

/** Resolves once the daemon is ready. */
export async function startDaemon(t, args, { socket = join(scratch(t), "auxd.sock"), env } = {}) {
  const job = start(t, [AUXD, "--socket", socket, ...args], env);
  await job.waitFor(/"msg":"ready"/, "stderr");
  return Object.assign(job, { socket });
}

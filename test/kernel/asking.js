// The ways to ask a guest why: a daemon that saw it all, one that came late, none, and a snapshot.
import { AUXCTL, run } from "../support/programs.js";
import { quote } from "./harness/index.js";

/** Starts an auxd on a socket of its own. `via` is the option that makes auxctl ask it. */
export async function startAuxd(guest, name) {
  const socket = `/run/${name}/auxd.sock`;
  const job = guest.spawn(`exec auxd --socket ${socket}`);
  await job.waitFor(/"msg":"ready"/, { stream: "stderr", timeout: 180_000 });
  const stop = () => {
    job.kill();
    return job.exited;
  };
  return { via: `--socket ${socket}`, stop };
}

export function byDevice({ diagnoses }) {
  return Object.fromEntries(diagnoses.map((diagnosis) => [diagnosis.device, diagnosis]));
}

export async function why(guest, via, words, options) {
  const command = `auxctl ${via} --json why ${words.map(quote).join(" ")}`;
  return byDevice(JSON.parse(await guest.sh(command, options)));
}

/** Asks a snapshot outside the guest, where none of the evidence is at hand. */
export async function whyFromSnapshot(snapshot, words) {
  const args = [AUXCTL, "--snapshot", "-", "--json", "why", ...words];
  const { code, stdout, stderr } = await run(process.execPath, args, { input: snapshot });
  if (code !== 0) throw new Error(stderr);
  return byDevice(JSON.parse(stdout));
}

/** Calls `check(t, answers, way)` for each way, and compares each with its own snapshot. */
export async function askEveryWay(t, guest, watching, words, check) {
  const late = await startAuxd(guest, "late");
  const ways = { watching: watching.via, late: late.via, direct: "--direct" };
  try {
    for (const [way, via] of Object.entries(ways)) {
      t.comment(way);
      const answers = await why(guest, via, words);
      check(t, answers, way);
      const snapshot = await guest.sh(`auxctl ${via} snapshot`);
      t.strictSame(await whyFromSnapshot(snapshot, words), answers, `${way}: its snapshot agrees`);
    }
  } finally {
    await late.stop();
  }
}

/** The text of the kernel log lines that a diagnosis quotes. */
export function logLines({ evidence }) {
  return evidence.flatMap((line) => /^kernel log: \[[\d.]+\] (.*)/.exec(line)?.[1] ?? []);
}

/** A failed probe, as the guest's kernel words it. */
export function failureLine(guest, driver, device, errno) {
  return guest.kernel === "6.1"
    ? `${driver}: probe of ${device} failed with error -${errno}`
    : `${driver} ${device}: probe with driver ${driver} failed with error -${errno}`;
}

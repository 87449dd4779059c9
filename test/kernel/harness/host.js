// Paths and processes on the host.
import { execFile } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

export const checkout = fs.realpathSync(fileURLToPath(new URL("../../..", import.meta.url)));

const cache = path.resolve(
  process.env.AUXBUS_CACHE ||
    path.join(process.env.XDG_CACHE_HOME || path.join(os.homedir(), ".cache"), "auxbus"),
);

// depmod is in sbin, which an ordinary user's PATH lacks.
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin`, LC_ALL: "C" };

/** Runs a program and returns its output. The error of a failure holds its stderr. */
export async function exec(program, args, options = {}) {
  const settings = { env, maxBuffer: Infinity, ...options };
  return (await promisify(execFile)(program, args, settings)).stdout;
}

export function progress(message) {
  console.error(`# ${message}`);
}

/** Quotes one word for a shell. */
export function quote(word) {
  return `'${String(word).replaceAll("'", `'\\''`)}'`;
}

/**
 * Returns the cache folder `name`, after `fill(folder, finalFolder)` has made it if it was missing.
 * A folder appears whole, by a rename, and never changes, so processes can share the cache without
 * locks: at worst two of them do the same work.
 */
export async function cached(name, fill) {
  fs.mkdirSync(cache, { recursive: true });
  const folder = path.join(fs.realpathSync(cache), name);
  if (fs.existsSync(folder)) return folder;

  const draft = fs.mkdtempSync(`${folder}.draft-`);
  try {
    fs.chmodSync(draft, 0o755);
    await fill(draft, folder);
    fs.renameSync(draft, folder);
  } catch (error) {
    if (!fs.existsSync(folder)) throw error;
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

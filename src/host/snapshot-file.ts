import { closeSync, openSync, readSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { codeOf, failure, messageOf } from "../model/errors.js";
import { SNAPSHOT_FORMAT, SNAPSHOT_VERSION } from "../model/snapshot-version.js";
import { Snapshot } from "../model/snapshot.js";
import { decodeText } from "../model/text.js";
import { reasonOf } from "./tree.js";

export const MAX_SNAPSHOT_BYTES = 128 * 1024 * 1024;
const TOO_LARGE = "it is too large: a snapshot may have at most 128 MiB, unpacked";
const CUT_OFF = "it is cut off before its end; copy it again";

/** Works for a pipe too, whose size is not known beforehand. */
function readBounded(path: string): Buffer {
  const fd = path === "-" ? 0 : openSync(path, "r");
  try {
    const chunks: Buffer[] = [];
    for (let total = 0; total <= MAX_SNAPSHOT_BYTES;) {
      const chunk = Buffer.allocUnsafe(64 * 1024);
      const length = readSync(fd, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    throw new Error(TOO_LARGE);
  } finally {
    if (fd !== 0) closeSync(fd);
  }
}

function unpack(bytes: Buffer): Buffer {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_SNAPSHOT_BYTES });
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw new Error(TOO_LARGE);
    if (codeOf(error) === "Z_BUF_ERROR") throw new Error(CUT_OFF);
    throw new Error(`its gzip data is damaged (${messageOf(error)})`);
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (text === "") throw new Error("it is empty");
    if (!text.startsWith("{")) throw new Error("it is not an auxbus snapshot");
    // V8 names the place of most errors, and none when the text simply runs out.
    const position = /at position (\d+)/.exec(messageOf(error))?.[1];
    const ranOut = position
      ? Number(position) >= text.length
      : /end of JSON/.test(messageOf(error));
    throw new Error(ranOut ? CUT_OFF : `it is not valid JSON (${messageOf(error)})`);
  }
}

export function parseSnapshot(bytes: Buffer): Snapshot {
  const json = parseJson(
    decodeText(unpack(bytes), { strict: false })
      .replace(/\uFFFD+$/, "")
      .trim(),
  );
  const { format, version } = (json ?? {}) as Partial<Snapshot>;
  if (format !== SNAPSHOT_FORMAT) {
    throw new Error("it is not an auxbus snapshot; auxctl snapshot writes one");
  }
  if (typeof version === "number" && version > SNAPSHOT_VERSION) {
    throw new Error(
      `its format, version ${version}, is newer than this auxbus reads (${SNAPSHOT_VERSION}); upgrade auxbus`,
    );
  }
  const checked = Snapshot.safeParse(json);
  if (checked.success) return checked.data;
  const [issue] = checked.error.issues;
  throw new Error(`it is damaged at ${issue?.path.join(".")}: ${issue?.message}`);
}

/** `-` is the standard input. */
export function readSnapshot(path: string): Snapshot {
  try {
    return parseSnapshot(readBounded(path));
  } catch (error) {
    throw failure("BadSnapshot", `cannot use the snapshot ${path}: ${reasonOf(error)}`);
  }
}

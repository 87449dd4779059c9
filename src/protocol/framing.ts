// Varlink's framing: JSON messages, each ended by a NUL byte.
export const INTERFACE = "io.auxd.Bus";
export const DEFAULT_SOCKET = "/run/auxd/auxd.sock";
/** sun_path's size less its NUL. Node cuts a longer path short without a word. */
export const MAX_SOCKET_PATH = 107;

export function frame(message: unknown): string {
  return `${JSON.stringify(message)}\0`;
}

/** Cuts a stream of bytes into messages. It keeps whole chunks, however many messages they hold. */
export class FrameReader {
  /** Runs of whole messages. */
  private readonly complete: Buffer[] = [];
  private partial: Buffer[] = [];

  /** The size of the whole messages that wait to be taken. */
  completeBytes = 0;
  /** The size of the message that has not ended yet. */
  partialBytes = 0;

  push(chunk: Buffer): void {
    const end = chunk.lastIndexOf(0) + 1;
    if (end > 0) {
      const head = end === chunk.length ? chunk : chunk.subarray(0, end);
      this.complete.push(this.partialBytes === 0 ? head : Buffer.concat([...this.partial, head]));
      this.completeBytes += this.partialBytes + end;
      this.partial = [];
      this.partialBytes = 0;
    }
    if (end === chunk.length) return;
    this.partial.push(chunk.subarray(end));
    this.partialBytes += chunk.length - end;
    // A sender of single bytes would otherwise cost an object a byte.
    if (this.partial.length > 4096) this.partial = [Buffer.concat(this.partial)];
  }

  take(): Buffer | undefined {
    const [run] = this.complete;
    if (!run) return undefined;
    const end = run.indexOf(0);
    if (end + 1 === run.length) this.complete.shift();
    else this.complete[0] = run.subarray(end + 1);
    this.completeBytes -= end + 1;
    return run.subarray(0, end);
  }

  /** All whole messages at once, which is much cheaper than a `take` for each. */
  takeAll(): string[] {
    this.completeBytes = 0;
    return Buffer.concat(this.complete.splice(0)).toString().split("\0").slice(0, -1);
  }
}

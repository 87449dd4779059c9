// The client's end of one Varlink connection.
import { connect, type Socket } from "node:net";
import type { Bus, CallOptions } from "./bus.js";
import { frame, FrameReader, INTERFACE } from "./framing.js";
import type { Method, Params, Reply } from "./interface.js";
import { checkSocketPath, type Envelope, hungUp, unreachable, unwrap } from "./replies.js";

/** Past this many bytes of unread replies we stop reading, so that the daemon sees a slow reader. */
const READ_AHEAD = 256 * 1024;

/** Carries one call at a time. */
export class Connection implements Bus {
  private readonly reader = new FrameReader();
  private wake: (() => void) | undefined;
  private ended = false;

  static open(path: string): Promise<Connection> {
    return new Promise((resolve, reject) => {
      checkSocketPath(path);
      const socket = connect({ path }, () => resolve(new Connection(socket)));
      // Stays for the socket's life: a later error is followed by "close", which reports it.
      socket.on("error", (error) => reject(unreachable(path, error)));
    });
  }

  private constructor(private readonly socket: Socket) {
    socket.on("data", (chunk: Buffer) => {
      this.reader.push(chunk);
      if (this.reader.completeBytes > READ_AHEAD) socket.pause();
      this.wake?.();
    });
    socket.on("close", () => {
      this.ended = true;
      this.wake?.();
    });
  }

  get isOpen(): boolean {
    return !this.ended && !this.socket.destroyed;
  }

  async call<M extends Method>(
    method: M,
    parameters: Params<M>,
    options: CallOptions = {},
  ): Promise<Reply<M>> {
    const end = this.send({ method: `${INTERFACE}.${method}`, parameters }, options);
    try {
      return (await this.receive(options)).parameters as Reply<M>;
    } finally {
      end();
    }
  }

  async *stream<M extends Method>(
    method: M,
    parameters: Params<M>,
    options: CallOptions = {},
  ): AsyncGenerator<Reply<M>> {
    const end = this.send({ method: `${INTERFACE}.${method}`, parameters, more: true }, options);
    let continues = false;
    try {
      do {
        const reply = await this.receive(options);
        continues = reply.continues === true;
        yield reply.parameters as Reply<M>;
      } while (continues);
    } finally {
      if (continues) this.close(); // Varlink has no other way to end a call early.
      end();
    }
  }

  /** Whether the connection alone keeps the process running. */
  keepAlive(keep: boolean): void {
    if (keep) this.socket.ref();
    else this.socket.unref();
  }

  close(): void {
    this.socket.destroy();
  }

  /** Returns the function to call when the call has ended. */
  private send(call: object, { signal }: CallOptions): () => void {
    signal?.throwIfAborted();
    const abort = (): void => this.close();
    signal?.addEventListener("abort", abort);
    this.socket.write(frame(call));
    return () => signal?.removeEventListener("abort", abort);
  }

  private async receive({ signal }: CallOptions): Promise<Envelope> {
    for (;;) {
      signal?.throwIfAborted();
      const message = this.reader.take();
      if (message) return unwrap(message.toString());
      if (this.ended) throw hungUp();
      this.socket.resume();
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }
}

import type { Method, Params, Reply } from "./interface.js";

export interface CallOptions {
  readonly signal?: AbortSignal;
}

/** The interface as a caller sees it, be the service across a socket or in this process. */
export interface Bus {
  call<M extends Method>(
    method: M,
    parameters: Params<M>,
    options?: CallOptions,
  ): Promise<Reply<M>>;
  /** Calls with `more`. */
  stream<M extends Method>(
    method: M,
    parameters: Params<M>,
    options?: CallOptions,
  ): AsyncIterable<Reply<M>>;
  close(): void;
}

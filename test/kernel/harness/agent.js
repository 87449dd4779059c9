// The host's end of the protocol that guest/agent.c describes.
import os from "node:os";
import { Job } from "./job.js";

const [READY, STDOUT, STDERR, EXIT, RUN, KILL] = [0, 1, 2, 3, 4, 5];
const HEADER_SIZE = 12;

export class Agent {
  /** Resolves when the guest has booted. */
  ready;
  #port;
  #jobs = new Map();
  #lastId = 0;
  #unread = Buffer.alloc(0);
  #boot;
  #closed;

  constructor(port) {
    this.#port = port;
    this.ready = new Promise((resolve, reject) => (this.#boot = { resolve, reject }));
    port.on("data", (bytes) => this.#receive(bytes));
  }

  spawn(command, { user = "", input = "" } = {}) {
    if (this.#closed) throw this.#closed;
    const id = ++this.#lastId;
    const job = new Job(command, (name) => {
      if (!(name in os.constants.signals)) throw new Error(`There is no signal ${name}.`);
      if (this.#jobs.has(id)) this.#send(KILL, id, Buffer.of(os.constants.signals[name]));
    });
    this.#jobs.set(id, job);
    this.#send(RUN, id, Buffer.concat([Buffer.from(`${user}\0${command}\0`), Buffer.from(input)]));
    return job;
  }

  /** Fails all that waits for the guest with `error`. */
  close(error) {
    this.#closed ??= error;
    this.#boot.reject(error);
    for (const job of this.#jobs.values()) job.emit("end", undefined, error);
    this.#jobs.clear();
  }

  #send(type, id, payload) {
    const header = Buffer.from(Uint32Array.of(type, id, payload.length).buffer);
    this.#port.write(Buffer.concat([header, payload]));
  }

  #receive(bytes) {
    let data = Buffer.concat([this.#unread, bytes]);
    while (data.length >= HEADER_SIZE) {
      const end = HEADER_SIZE + data.readUInt32LE(8);
      if (data.length < end) break;
      this.#dispatch(data.readUInt32LE(0), data.readUInt32LE(4), data.subarray(HEADER_SIZE, end));
      data = data.subarray(end);
    }
    this.#unread = data;
  }

  #dispatch(type, id, payload) {
    const job = this.#jobs.get(id);
    if (type === READY) this.#boot.resolve();
    else if (type === STDOUT) job?.append("stdout", payload);
    else if (type === STDERR) job?.append("stderr", payload);
    else if (type === EXIT) {
      this.#jobs.delete(id);
      job?.emit("end", payload[0]);
    }
  }
}

// One shell command in the guest.
import { EventEmitter } from "node:events";
import { StringDecoder } from "node:string_decoder";

export class Job extends EventEmitter {
  stdout = "";
  stderr = "";
  /** Resolves to `{code, stdout, stderr}`, and rejects if the guest goes down first. */
  exited;
  /** Sends a signal, by name, to the command's process group. */
  kill;
  #decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };
  #running = true;

  constructor(command, sendSignal) {
    super();
    this.command = command;
    this.kill = (signal = "SIGTERM") => sendSignal(signal);
    this.exited = new Promise((resolve, reject) => {
      this.once("end", (code, error) => {
        this.#running = false;
        if (error) reject(error);
        else resolve({ code, stdout: this.stdout, stderr: this.stderr });
      });
    });
    // It is no error to leave a command running when the guest stops.
    this.exited.catch(() => {});
  }

  append(stream, bytes) {
    this[stream] += this.#decoders[stream].write(bytes);
    this.emit("output");
  }

  /** Resolves to the match, once the output so far has one. */
  waitFor(regex, { timeout = 60_000, stream = "stdout" } = {}) {
    return new Promise((resolve, reject) => {
      const settle = (action, value) => {
        clearTimeout(timer);
        this.off("output", check).off("end", check);
        action(value);
      };
      const fail = (why) => settle(reject, this.failure(`${why} without printing ${regex}`));
      const check = () => {
        const match = this[stream].match(regex);
        if (match) settle(resolve, match);
        else if (!this.#running) fail("ended");
      };
      const timer = setTimeout(fail, timeout, `ran for ${timeout} ms`);
      this.on("output", check).on("end", check);
      check();
    });
  }

  /** An error that names the command and shows the end of its output. */
  failure(what) {
    const output = this.stdout.slice(-2000) + this.stderr.slice(-2000);
    return new Error(`\`${this.command}\` ${what}\n${output}`.trimEnd());
  }
}

// auxd and auxctl, as a test drives them in a guest.

/** The two ways to an answer, as `[title, auxctl's option]`. */
export const WAYS = [
  ["through the daemon", ""],
  ["with --direct", "--direct"],
];

/** `{device: driver | null}`, the form of `bus.bindings()`. */
export function bindingsOf(devices) {
  return Object.fromEntries(devices.map(({ name, driver }) => [name, driver]));
}

/** A running `auxctl monitor`, and the bus that replaying its events gives. */
class Subscriber {
  #events = [];
  #devices = new Map();
  #taken = 0;

  constructor(guest, job) {
    this.guest = guest;
    this.job = job;
  }

  get events() {
    this.#replay();
    return this.#events;
  }

  get devices() {
    this.#replay();
    return this.#devices;
  }

  /** The actions so far for one device. */
  actions(name) {
    return this.events.filter(({ device }) => device?.name === name).map(({ action }) => action);
  }

  /** Waits until a device is in a state, or with "absent" is gone. It asks the daemon nothing. */
  async untilState(name, state) {
    const now = () => this.devices.get(name)?.state ?? "absent";
    await this.guest
      .until(() => now() === state)
      .catch(() => {
        throw this.job.failure(`shows ${name} as ${now()}, not ${state}`);
      });
    return this.devices.get(name);
  }

  stop() {
    this.job.kill();
    return this.job.exited;
  }

  #replay() {
    const end = this.job.stdout.lastIndexOf("\n") + 1;
    for (const text of this.job.stdout.slice(this.#taken, end).split("\n").slice(0, -1)) {
      const event = JSON.parse(text);
      this.#events.push(event);
      if (event.action === "sync") this.#devices = new Map(event.devices.map((d) => [d.name, d]));
      else if (event.action === "remove") this.#devices.delete(event.device.name);
      else this.#devices.set(event.device.name, event.device);
    }
    this.#taken = end;
  }
}

export class Product {
  #guest;

  constructor(guest) {
    this.#guest = guest;
  }

  /** Runs auxctl with arguments in shell syntax, and gives `{code, stdout, stderr}`. */
  run(args, options) {
    return this.#guest.run(`auxctl ${args}`, options);
  }

  /** Runs auxctl with --json, and gives what it printed, with the exit code as `code`. */
  async json(args, options) {
    const { code, stdout, stderr } = await this.run(`${args} --json`, options);
    if (stdout === "") throw new Error(`auxctl ${args} ended with ${code}: ${stderr}`);
    return { code, ...JSON.parse(stdout) };
  }

  /** The names that `auxctl list` prints. */
  async names(args = "") {
    return (await this.json(`list ${args}`)).devices.map(({ name }) => name);
  }

  /** Starts `auxctl monitor`, and waits for its sync. */
  async subscribe(args = "") {
    const job = this.#guest.spawn(`exec auxctl monitor --json ${args}`);
    await job.waitFor(/\n/);
    return new Subscriber(this.#guest, job);
  }

  /** Starts auxd without systemd. Gives its job, with `pid`, `log()` and `stop()` added. */
  async startDaemon(args = "") {
    const job = this.#guest.spawn(`echo $$; exec auxd ${args}`);
    await job.waitFor(/"msg":"ready"/, { stream: "stderr" });
    return Object.assign(job, {
      pid: Number(job.stdout),
      log: () =>
        job.stderr
          .split("\n")
          .slice(0, -1)
          .map((text) => JSON.parse(text)),
      stop: () => (job.kill(), job.exited),
    });
  }

  /** The JSON lines that match journalctl's arguments, each with its `priority`. */
  async journal(args) {
    const text = await this.#guest.sh(`journalctl -o json --all ${args}`);
    const entries = text
      .split("\n")
      .filter(Boolean)
      .map((text) => JSON.parse(text));
    return entries
      .filter(({ MESSAGE }) => MESSAGE.startsWith("{"))
      .map(({ MESSAGE, PRIORITY }) => ({ ...JSON.parse(MESSAGE), priority: Number(PRIORITY) }));
  }
}

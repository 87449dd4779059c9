// Keeps the rules holding while the daemon runs, without storms: it merges bursts, checks before
// it acts, and backs off from a probe that fails or a tool that fights back.
import type { Kernel } from "../../host/kernel.js";
import { errorName, messageOf } from "../../model/errors.js";
import { holds } from "../../model/rules.js";
import { describeGoal, placeOf } from "../../model/rule-words.js";
import type { Device, Rule } from "../../model/schemas.js";
import type { Result } from "../../protocol/interface.js";
import { type Logger } from "../call.js";
import { DEFAULT_TIMEOUT_SECONDS } from "../../model/timeout.js";
import { inSafeOrder } from "../changes/bindings.js";
import { Guard } from "../changes/guard.js";
import type { Parts } from "../parts.js";
import { obstacle, orderFor } from "./apply.js";
import { Lanes } from "./lanes.js";

const MERGE_MS = 50;
/** Long enough for an editor to finish saving. */
const RELOAD_MS = 200;
const FIRST_BACKOFF_MS = 1000;
const LONGEST_BACKOFF_MS = 600_000;
/** A rule that has held for this long past its back-off starts afresh. */
const CALM_MS = 30_000;
/** An interface going down or a file being closed sends no event, so this one thing is polled. */
const IN_USE_MS = 10_000;

const NOT_NOW = new Set([errorName("InUse"), errorName("Busy"), errorName("AgainstRule")]);
const NO_DRIVER = new Set([errorName("NoSuchDriver"), errorName("NoSuchModule")]);

export interface Setback {
  readonly status: "waiting" | "failed";
  readonly reason: string;
}

/** Our dealings with one device under one goal. */
interface Effort {
  readonly goal: string;
  tries: number;
  notBefore: number;
  running: boolean;
  setback?: Setback;
  lastLogged?: string;
  timer?: NodeJS.Timeout;
}

export class Enforcer {
  private readonly efforts = new Map<string, Effort>();
  private readonly lanes = new Lanes();
  private readonly guard: Guard;
  /** The devices to look at when the burst has passed; null for all. */
  private due: Set<string> | null = new Set();
  private mergeTimer: NodeJS.Timeout | undefined;
  private reloadTimer: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(
    private readonly parts: Parts,
    private readonly kernel: Kernel,
    private readonly log: Logger,
  ) {
    this.guard = new Guard(parts.tracker.mirror, kernel);
  }

  /** Resolves when every device has had one try. */
  start(): Promise<void> {
    const { tracker, book } = this.parts;
    tracker.deviceListeners.add((action, { name }) => {
      if (action === "remove") this.forget(name);
      else if (book.set.rules.length > 0) this.schedule(name);
    });
    tracker.driverListeners.add(() => {
      for (const effort of this.efforts.values())
        if (effort.notBefore === Infinity) effort.notBefore = 0;
      if (book.set.rules.length > 0) this.schedule(null);
    });
    this.reload();
    book.onChange = () => this.schedule(null);
    return this.pass(tracker.mirror.list());
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.mergeTimer);
    clearTimeout(this.reloadTimer);
    for (const name of this.efforts.keys()) this.forget(name);
  }

  reload(): void {
    try {
      this.kernel.ruleFolder.watch(() => {
        this.reloadTimer ??= setTimeout(() => {
          this.reloadTimer = undefined;
          this.reload();
        }, RELOAD_MS);
      });
    } catch (error) {
      this.log.warn({}, `cannot watch the rules folder (${messageOf(error)}); SIGHUP reloads it`);
    }
    this.parts.book.reload();
  }

  /** What came of the last try at a device. */
  setback(name: string): Setback | undefined {
    return this.efforts.get(name)?.setback;
  }

  private schedule(name: string | null): void {
    if (name === null) this.due = null;
    else this.due?.add(name);
    this.mergeTimer ??= setTimeout(() => {
      const { mirror } = this.parts.tracker;
      const devices = this.due
        ? [...this.due].flatMap((due) => mirror.get(due) ?? [])
        : mirror.list();
      [this.due, this.mergeTimer] = [new Set(), undefined];
      void this.pass(devices);
    }, MERGE_MS);
  }

  private async pass(devices: readonly Device[]): Promise<void> {
    const ready = devices.filter((device) => this.actionFor(device));
    await Promise.all(inSafeOrder(ready, "unbind").map(({ name }) => this.attempt(name)));
  }

  /** The rule to act on now, if any. Where it is too soon, sets the timer for it. */
  private actionFor(device: Device, effortIsOurs = false): Rule | undefined {
    const rule = this.stopped ? undefined : this.parts.book.governing(device);
    let effort = this.efforts.get(device.name);
    if (effort?.running && !effortIsOurs) return undefined;
    if (effort && effort.goal !== (rule && goalOf(rule))) effort = this.forget(device.name);
    if (!rule || holds(rule, device)) {
      clearTimeout(effort?.timer);
      if (effort) effort.setback = undefined;
      return undefined;
    }
    if (obstacle(device, rule, (driver) => this.kernel.bus.hasDriver(driver)) !== null)
      return undefined;

    const wait = (effort?.notBefore ?? 0) - performance.now();
    if (!effort || wait <= 0) return rule;
    if (!effort.setback)
      this.note(
        device.name,
        rule,
        effort,
        "waiting",
        "something else keeps changing its binding; backing off",
      );
    clearTimeout(effort.timer);
    if (wait < Infinity) effort.timer = setTimeout(() => this.schedule(device.name), wait);
    return undefined;
  }

  private async attempt(name: string): Promise<void> {
    const { tracker, book, binder } = this.parts;
    const queued = tracker.mirror.get(name);
    const governing = queued && book.governing(queued);
    if (!governing) return;
    const effort = this.efforts.get(name) ?? {
      goal: goalOf(governing),
      tries: 0,
      notBefore: 0,
      running: false,
    };
    this.efforts.set(name, effort);
    effort.running = true;

    await this.lanes.run(async () => {
      // Much can change in the queue.
      const device = this.efforts.get(name) === effort ? tracker.mirror.get(name) : undefined;
      const rule = device && this.actionFor(device, true);
      if (!rule || this.efforts.get(name) !== effort) return;
      const began = performance.now();
      const result = await binder.change(
        name,
        orderFor(device, rule, {
          kernel: this.kernel,
          guard: this.guard,
          caller: { uid: process.getuid?.() ?? 0, pid: process.pid, privileged: true },
          dryRun: false,
          timeoutMs: DEFAULT_TIMEOUT_SECONDS * 1000,
        }),
      );
      if (began > effort.notBefore + CALM_MS) [effort.tries, effort.lastLogged] = [0, undefined];
      this.learn(rule, effort, result);
    });
    effort.running = false;
    if (!this.stopped) this.schedule(name);
  }

  private learn(rule: Rule, effort: Effort, { device, error, message }: Result): void {
    const now = performance.now();
    if (error !== null && NOT_NOW.has(error)) {
      effort.notBefore = now + (error === errorName("InUse") ? IN_USE_MS : FIRST_BACKOFF_MS);
    } else if (error !== null && NO_DRIVER.has(error)) {
      effort.notBefore = Infinity; // Until a driver registers.
    } else {
      // After a success too: it only matters if someone undoes the change.
      effort.notBefore = now + Math.min(FIRST_BACKOFF_MS * 2 ** effort.tries++, LONGEST_BACKOFF_MS);
    }
    effort.setback = undefined;
    if (error === null) return;
    const waiting = NOT_NOW.has(error) || NO_DRIVER.has(error) || error === errorName("Deferred");
    this.note(device, rule, effort, waiting ? "waiting" : "failed", message ?? error, error);
  }

  private note(
    device: string,
    rule: Rule,
    effort: Effort,
    status: Setback["status"],
    reason: string,
    topic = reason,
  ): void {
    effort.setback = { status, reason };
    if (effort.lastLogged === topic) return;
    effort.lastLogged = topic;
    this.log.warn(
      { device, rule: placeOf(rule), status },
      `${device} is not ${describeGoal(rule)} as its rule asks: ${reason}`,
    );
  }

  private forget(name: string): undefined {
    clearTimeout(this.efforts.get(name)?.timer);
    this.efforts.delete(name);
    return undefined;
  }
}

function goalOf(rule: Rule): string {
  return `${describeGoal(rule)} ${rule.force}`;
}

// What diagnoses draw on. Each source is read at most once, however many devices are explained.
import { type Modules, orElse, type Reading, Unreadable } from "../../host/host.js";
import { getOrAdd } from "../../model/collections.js";
import type { KernelLog } from "../../model/kernel-log.js";
import type { Device, Module } from "../../model/schemas.js";
import type { EvidenceSource, LogLine, StaleBuild } from "../../model/snapshot.js";
import type { RuleBook } from "../rules/book.js";
import type { Tracker } from "../tracker.js";
import { lastFailure } from "./probe.js";

export const SOURCE_NAMES: Record<EvidenceSource, string> = {
  log: "the kernel log",
  deferred: "the deferred list",
  index: "the module index",
  config: "the module configuration",
  autoprobe: "drivers_autoprobe",
};
const LOG_WITHHELD = "kernel log: only root is shown its lines";

export class Evidence {
  readonly log: KernelLog | undefined;
  readonly deferred: ReadonlyMap<string, string> | undefined;
  readonly autoprobe: boolean | undefined;
  readonly installed: Modules;
  /** Each loaded driver's module. */
  readonly drivers: ReadonlyMap<string, string | null>;
  readonly unreadable: readonly Unreadable[];
  /** The log lines that any diagnosis has drawn on, which are those that a snapshot keeps. */
  readonly quoted = new Set<LogLine>();
  readonly staleBuilds = new Map<string, StaleBuild | null>();
  private readonly matched = new Map<string, Module[] | null>();
  private driversInUse: Map<string, string> | undefined;

  constructor(
    readonly tracker: Tracker,
    readonly book: RuleBook,
    private readonly showsLog: boolean,
  ) {
    const { host } = tracker;
    const [log, deferred, autoprobe] = [host.log(), host.deferred(), host.autoprobe()];
    this.log = orElse(log, undefined);
    this.deferred = orElse(deferred, undefined);
    this.autoprobe = orElse(autoprobe, undefined);
    this.installed = host.modules();
    this.drivers = new Map(host.drivers().map(({ name, module }) => [name, module]));
    const { indexProblem, configProblem } = this.installed;
    const readings: Reading<unknown>[] = [log, deferred, indexProblem, configProblem, autoprobe];
    this.unreadable = readings.filter((reading) => reading instanceof Unreadable);
  }

  /** Null when the index cannot be asked. */
  modulesFor({ modalias }: Device): Module[] | null {
    return getOrAdd(this.matched, modalias, () => orElse(this.installed.match(modalias), null));
  }

  /** A driver that has, or failed on, a device of the same match name, and so matches this one. */
  driverOfTwin({ matchName }: Device): string | undefined {
    // A snapshot keeps only the failures that are some device's answer.
    const failedOn = (twin: Device): string | undefined =>
      twin.state === "unbound" && this.book.governing(twin)?.state !== "unbound"
        ? lastFailure(this, twin)?.driver
        : undefined;
    this.driversInUse ??= new Map(
      this.tracker.mirror.list().flatMap((twin) => {
        const driver = twin.driver ?? failedOn(twin);
        return driver === undefined ? [] : [[twin.matchName, driver]];
      }),
    );
    return this.driversInUse.get(matchName);
  }

  /** One line for each source that could not be read, or just for the one named. */
  gaps(only?: EvidenceSource): string[] {
    return this.unreadable
      .filter(({ source }) => source === (only ?? source))
      .map(({ source, reason }) => `could not read ${SOURCE_NAMES[source]} (${reason})`);
  }

  quote(lines: readonly LogLine[]): string[] {
    for (const line of lines) this.quoted.add(line);
    if (!this.showsLog) return lines.length > 0 ? [LOG_WITHHELD] : [];
    return lines.map((line) => `kernel log: [${(line.usec / 1e6).toFixed(6)}] ${line.text}`);
  }

  /** Those of the modules that were loaded from another build than the installed one. */
  stale(modules: readonly string[]): StaleBuild[] {
    return [...new Set(modules)].flatMap(
      (module) => getOrAdd(this.staleBuilds, module, () => this.installed.staleBuild(module)) ?? [],
    );
  }
}

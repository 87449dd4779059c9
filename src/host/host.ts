// All that the service knows of a machine. LiveHost reads one; SnapshotHost replays a record of one.
import type { KernelLog } from "../model/kernel-log.js";
import type { BusScan } from "../model/mirror.js";
import type { RuleFile } from "../model/rules.js";
import type { Details, Device, Module, Parent, Source } from "../model/schemas.js";
import type { Block, Driver, EvidenceSource, Past, StaleBuild } from "../model/snapshot.js";
import type { Kernel } from "./kernel.js";
import type { PendingWrite } from "./pending.js";

/** Stands in for evidence that could not be read, which is not the same as evidence of nothing. */
export class Unreadable {
  constructor(
    readonly source: EvidenceSource,
    readonly reason: string,
  ) {}
}

export type Reading<T> = T | Unreadable;

export function orElse<T, U>(reading: Reading<T>, otherwise: U): T | U {
  return reading instanceof Unreadable ? otherwise : reading;
}

/** The installed modules, as of the moment this was obtained. */
export interface Modules {
  /** Set when the indexes cannot be asked. */
  readonly indexProblem: Unreadable | null;
  readonly configProblem: Unreadable | null;
  /** Other kernels have a module folder and the running one has none. */
  readonly folderGone: boolean;
  readonly blocks: readonly Block[];
  match(modalias: string): Reading<Module[]>;
  staleBuild(module: string): StaleBuild | null;
}

export interface Host {
  readonly source: Source;
  readonly release: string;
  /** Events and writes. A snapshot has neither. */
  readonly kernel: Kernel | null;

  /** Null on a host without the bus. */
  busName(): string | null;
  scan(): BusScan;
  /** Grows with the time at which a sysfs node was made. */
  creationOrder(path: string): number;
  drivers(): Driver[];
  details(device: Device): Details;
  parent(syspath: string): Parent;
  pciFunctions(): Parent[];
  /** The reason, by device name, of every deferred probe. */
  deferred(): Reading<ReadonlyMap<string, string>>;
  autoprobe(): Reading<boolean>;
  log(): Reading<KernelLog>;
  modules(): Modules;
  /** Writes of other processes, earlier daemons among them, that are still in the kernel. */
  pendingWrites(): PendingWrite[];
  /** What was known of each device before this process began to watch. */
  past(): ReadonlyMap<string, Past>;
  rulesEnabled(): boolean;
  ruleFiles(): RuleFile[];
  close(): void;
}

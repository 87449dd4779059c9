// Rules, and which of them governs a device.
import { getOrAdd } from "./collections.js";
import { escapeGlob } from "./glob.js";
import { kindEntry } from "./kinds.js";
import type { Device, Rule, RuleProblem } from "./schemas.js";
import { type BusView, Selection, type Test } from "./selector.js";

/** A rule without its place in a file. */
export type RuleBody = Omit<Rule, "file" | "line" | "stored">;
export type RuleKeys = Omit<RuleBody, "state" | "driver" | "force">;
export type Goal = Pick<Rule, "state" | "driver">;

/** A file's rules. With problems it has none: half a file could mean something else entirely. */
export interface RuleFile {
  readonly path: string;
  readonly rules: readonly Rule[];
  readonly problems: readonly RuleProblem[];
}

export function selectionOf(keys: RuleKeys): Selection {
  const { device, pci, parent, sfnum, kind } = keys;
  const devices = device === null ? null : [device];
  return new Selection({ devices, pci, parent, sfnum, function: keys.function, kind });
}

/** A set is built anew whenever one file changes; the rules of the others stay compiled. */
const matchers = new WeakMap<Rule, Test>();

function matcherOf(rule: Rule): Test {
  return getOrAdd(matchers, rule, (): Test => {
    const selection = selectionOf(rule);
    return (device, bus) =>
      !(rule.outsideSf && device.sfnum !== null) && selection.matches(device, bus);
  });
}

export function holds(goal: Goal, device: Device): boolean {
  if (goal.state === "unbound") return device.state === "unbound" || device.state === "deferred";
  return device.state === "bound" && (goal.driver === null || goal.driver === device.driver);
}

export function contradicts(rule: Goal, wanted: Goal): boolean {
  if (rule.state !== wanted.state) return true;
  return rule.driver !== null && wanted.driver !== null && rule.driver !== wanted.driver;
}

/**
 * Keys that select this device and no sibling, whatever its number: the nearest ancestor off the
 * bus, the sfnum and the function. Only where siblings share all three does the id count.
 */
export function stableKeys(device: Device, bus: BusView): RuleKeys {
  const anchor = bus.anchor(device);
  const hasTwin = (): boolean =>
    bus
      .list()
      .some(
        (other) =>
          other.matchName === device.matchName &&
          other.sfnum === device.sfnum &&
          other.name !== device.name &&
          bus.anchor(other) === anchor,
      );
  const byId = kindEntry(device.matchName)?.fixedId ?? (device.id === null || hasTwin());
  return {
    device: byId ? escapeGlob(device.name) : `${escapeGlob(device.matchName)}.*`,
    pci: device.pci,
    parent: escapeGlob(anchor),
    sfnum: device.sfnum,
    outsideSf: device.sfnum === null,
    function: escapeGlob(device.function) || null,
    kind: null,
  };
}

interface Compiled {
  readonly rule: Rule;
  readonly rank: number;
  readonly matches: Test;
}

export class RuleSet {
  /** Hosts with many rules have one a subfunction or one a device; neither needs a search. */
  private readonly byKey = new Map<number | string | null, Compiled[]>();

  constructor(readonly rules: readonly Rule[]) {
    rules.forEach((rule, rank) => {
      const key = rule.sfnum ?? (rule.device === null ? null : plainName(rule.device));
      getOrAdd(this.byKey, key, () => []).push({ rule, rank, matches: matcherOf(rule) });
    });
  }

  /** The rules that select a device, in the order read. The last one governs it. */
  selecting(device: Device, bus: BusView): Rule[] {
    if (this.rules.length === 0) return [];
    const keys = device.sfnum === null ? [null, device.name] : [null, device.name, device.sfnum];
    return keys
      .flatMap((key) => this.byKey.get(key)?.filter(({ matches }) => matches(device, bus)) ?? [])
      .sort((a, b) => a.rank - b.rank)
      .map(({ rule }) => rule);
  }

  governing(device: Device, bus: BusView): Rule | undefined {
    return this.selecting(device, bus).at(-1);
  }
}

function plainName(pattern: string): string | null {
  return /^[\w.-]+$/.test(pattern) ? pattern : null;
}

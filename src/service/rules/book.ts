// The rules in force. A file that breaks keeps its last good rules for as long as this process runs.
import { failure } from "../../model/errors.js";
import { contradicts, type Goal, type RuleFile, RuleSet } from "../../model/rules.js";
import { describeGoal, placeOf } from "../../model/rule-words.js";
import type { Device, Rule, RuleProblem } from "../../model/schemas.js";
import type { Logger } from "../call.js";
import type { Tracker } from "../tracker.js";

export class RuleBook {
  readonly enabled: boolean;
  set = new RuleSet([]);
  problems: RuleProblem[] = [];
  /** Called after the rules in force have changed. */
  onChange: (() => void) | undefined;
  private inForce = new Map<string, readonly Rule[]>();

  constructor(
    readonly tracker: Tracker,
    private readonly log: Logger,
    wanted: boolean,
  ) {
    this.enabled = wanted && tracker.host.rulesEnabled();
  }

  reload(): void {
    const files = this.tracker.host.ruleFiles();
    const known = new Set(this.problems.map((problem) => JSON.stringify(problem)));
    this.problems = files.flatMap((file) => file.problems);
    for (const problem of this.problems.filter((found) => !known.has(JSON.stringify(found)))) {
      this.log.error(
        { file: problem.file, line: problem.line },
        `${placeOf(problem)}: ${problem.message}`,
      );
    }
    const lastGood = (file: RuleFile): readonly Rule[] =>
      file.problems.length > 0 ? (this.inForce.get(file.path) ?? file.rules) : file.rules;
    this.replace(new Map(files.map((file) => [file.path, lastGood(file)])));
  }

  /** Puts a file that we just wrote in force, or with no rules ends one, without reading the rest. */
  adopt(path: string, rules: readonly Rule[]): void {
    this.replace(this.with(path, rules));
  }

  /** The rules as they would be if a file held these. */
  preview(path: string, rules: readonly Rule[]): RuleSet {
    return new RuleSet([...this.with(path, rules).values()].flat());
  }

  /** The rule that decides for a device; none while rules are off. */
  governing(device: Device): Rule | undefined {
    return this.enabled ? this.set.governing(device, this.tracker.mirror) : undefined;
  }

  /** Refuses a change that a rule would undo. A change that is stored may overturn a stored rule. */
  permit(device: Device, wanted: Goal, persist: boolean): void {
    const rule = persist
      ? this.set.selecting(device, this.tracker.mirror).findLast(({ stored }) => !stored)
      : this.governing(device);
    if (!rule || !contradicts(rule, wanted)) return;
    const way = rule.stored
      ? "add --persist to replace that rule, or delete it with auxctl rules remove"
      : "a person wrote that rule, so change it there";
    throw failure(
      "AgainstRule",
      `the rule at ${placeOf(rule)} keeps it ${describeGoal(rule)}; ${way}`,
    );
  }

  private with(path: string, rules: readonly Rule[]): Map<string, readonly Rule[]> {
    return new Map(
      [...new Map(this.inForce).set(path, rules)].sort(([a], [b]) => (a < b ? -1 : 1)),
    );
  }

  private replace(files: Map<string, readonly Rule[]>): void {
    this.inForce = files;
    const rules = [...files.values()].flat();
    const before = this.set.rules;
    if (rules.length === before.length && rules.every((rule, index) => rule === before[index]))
      return;
    this.set = new RuleSet(rules);
    this.onChange?.();
  }
}

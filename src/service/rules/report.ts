// How the rules stand, and what they would change.
import { join } from "node:path";
import { getOrAdd } from "../../model/collections.js";
import { failure, invalid } from "../../model/errors.js";
import { baseName } from "../../model/names.js";
import { MAX_RULE_FILE_BYTES, parseRuleFile } from "../../model/rule-parser.js";
import { holds, type RuleSet } from "../../model/rules.js";
import { describeGoal, placeOf } from "../../model/rule-words.js";
import type { Device, Rule } from "../../model/schemas.js";
import type { Selection } from "../../model/selector.js";
import type { Params, Reply, RuleStatus } from "../../protocol/interface.js";
import type { Call } from "../call.js";
import type { Parts } from "../parts.js";
import { obstacle } from "./apply.js";
import type { Enforcer, Setback } from "./enforcer.js";

/** Rules times devices that a caller who is not root may have checked. */
const MAX_CHECK_WORK = 1_000_000;
const MAX_CHECK_BYTES = 128 * 1024;

interface Reach {
  readonly selected: string[];
  readonly governed: Device[];
  winner?: Rule;
}

function reachOf(
  set: RuleSet,
  { tracker: { mirror } }: Parts,
  devices: readonly Device[],
): Map<Rule, Reach> {
  const reach = new Map<Rule, Reach>();
  for (const device of devices) {
    const rules = set.selecting(device, mirror);
    for (const rule of rules) {
      const entry = getOrAdd(reach, rule, (): Reach => ({ selected: [], governed: [] }));
      entry.selected.push(device.name);
      if (rule === rules.at(-1)) entry.governed.push(device);
      else entry.winner = rules.at(-1);
    }
  }
  return reach;
}

function statuses(
  parts: Parts,
  set: RuleSet,
  reach: Map<Rule, Reach>,
  enforcer: Enforcer | undefined,
): RuleStatus[] {
  const drivers = new Set(parts.tracker.host.drivers().map(({ name }) => name));
  const setbackOf = (device: Device, rule: Rule): Setback => {
    const waitsFor = obstacle(device, rule, (driver) => drivers.has(driver));
    const known = waitsFor === null ? enforcer?.setback(device.name) : undefined;
    const reason =
      known?.reason ??
      waitsFor ??
      `it is ${describeState(device)}, and the rule has not been applied yet`;
    return { status: known?.status ?? "waiting", reason: `${device.name}: ${reason}` };
  };
  const standing = (rule: Rule): Pick<RuleStatus, "status" | "reason"> => {
    const { governed = [], winner } = reach.get(rule) ?? {};
    if (!parts.book.enabled) return { status: "off", reason: "rules are turned off" };
    if (governed.length === 0 && winner)
      return { status: "overridden", reason: `the rule at ${placeOf(winner)} comes later` };
    if (governed.length === 0) return { status: "waiting", reason: "no device matches" };
    const setbacks = governed
      .filter((device) => !holds(rule, device))
      .map((device) => setbackOf(device, rule));
    return (
      setbacks.find(({ status }) => status === "failed") ??
      setbacks[0] ?? { status: "holds", reason: null }
    );
  };
  return set.rules.map((rule) => ({
    ...rule,
    devices: reach.get(rule)?.selected ?? [],
    ...standing(rule),
  }));
}

function describeState({ state, driver }: Device): string {
  return state === "bound" ? `bound to ${driver}` : state;
}

export function listRules(
  parts: Parts,
  selection: Selection,
  enforcer: Enforcer | undefined,
): Reply<"Rules"> {
  const { book, tracker } = parts;
  const reach = reachOf(book.set, parts, selection.select(tracker.mirror));
  return {
    enabled: book.enabled,
    folder: tracker.host.kernel?.ruleFolder.path ?? null,
    rules: statuses(parts, book.set, reach, enforcer).filter(
      (rule) => selection.isEmpty || rule.devices.length > 0,
    ),
    problems: book.problems,
  };
}

export function checkRules(
  parts: Parts,
  { file, text }: Params<"CheckRules">,
  { caller }: Call,
): Reply<"CheckRules"> {
  const { book, tracker } = parts;
  let { set, problems } = book;
  let isShown: (rule: Rule) => boolean = () => true;
  if (text != null) {
    const most = caller.privileged ? MAX_RULE_FILE_BYTES : MAX_CHECK_BYTES;
    if (Buffer.byteLength(text) > most)
      throw invalid("text", `the file may have at most ${most / 1024} KiB`);
    // It takes the place that its name would give it in the folder.
    const checked = parseRuleFile(file?.slice(0, 4096) ?? "rules.toml", text);
    set = book.preview(
      join(tracker.host.kernel?.ruleFolder.path ?? "/", baseName(checked.path)),
      checked.rules,
    );
    problems = [...checked.problems];
    const own = new Set(checked.rules);
    isShown = (rule) => own.has(rule);
    if (!caller.privileged && checked.rules.length * tracker.mirror.size > MAX_CHECK_WORK) {
      throw failure(
        "LimitExceeded",
        "too many rules for this many devices; check the file as root",
      );
    }
  }

  const reach = reachOf(set, parts, tracker.mirror.list());
  const changes = set.rules
    .filter(isShown)
    .flatMap((rule) =>
      (reach.get(rule)?.governed ?? [])
        .filter((device) => !holds(rule, device))
        .map((device) => ({
          device: device.name,
          from: describeState(device),
          to: describeGoal(rule),
          file: rule.file,
          line: rule.line,
        })),
    );
  const rules = statuses(parts, set, reach, undefined).filter((_, index) =>
    isShown(set.rules[index] as Rule),
  );
  return { problems, rules, changes };
}

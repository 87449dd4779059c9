// How messages name a rule. Apart from the rest, so that auxctl can print rules without loading it.
import type { Rule, RuleProblem } from "./schemas.js";

export function placeOf(rule: Pick<RuleProblem, "file" | "line">): string {
  return rule.line === null ? rule.file : `${rule.file}:${rule.line}`;
}

export function describeGoal(goal: Pick<Rule, "state" | "driver">): string {
  return goal.driver === null ? goal.state : `bound to ${goal.driver}`;
}

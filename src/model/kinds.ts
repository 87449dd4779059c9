import { unique } from "./collections.js";
import { type KindEntry, KINDS } from "./kinds-table.js";
import { functionOf } from "./names.js";

const table = new Map(Object.entries(KINDS));

export function kindEntry(matchName: string): KindEntry | undefined {
  return table.get(matchName) ?? table.get(`*.${functionOf(matchName)}`);
}

export function knownKinds(): string[] {
  return unique([...table.values()].map((entry) => entry.kind)).sort();
}

/** The table's rows, without those that stand for any creating module. */
export function knownFunctions(): [matchName: string, entry: KindEntry][] {
  return [...table].filter(([matchName]) => !matchName.startsWith("*."));
}

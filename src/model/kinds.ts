import { unique } from "./collections.js";
import { type KindEntry, KINDS } from "./kinds-table.js";
import { functionOf } from "./names.js";

const table = new Map(Object.entries(KINDS));

export function kindEntry(matchName: string): KindEntry | undefined {
  return table.get(matchName) ?? table.get(`*.${functionOf(matchName)}`);
}

/** False for a device that the table knows as something else, which then has no `sfnum` file. */
export function mayBeSubfunction(name: string): boolean {
  return (table.get(name.slice(0, name.lastIndexOf(".")))?.kind ?? "sf") === "sf";
}

export function knownKinds(): string[] {
  return unique([...table.values()].map((entry) => entry.kind)).sort();
}

/** The table's rows, without those that stand for any creating module. */
export function knownFunctions(): [matchName: string, entry: KindEntry][] {
  return [...table].filter(([matchName]) => !matchName.startsWith("*."));
}

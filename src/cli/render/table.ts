import { type Line, line, type Span, textOf } from "../output.js";

/** Pads each column but the last to its widest cell. The header may be empty; no rows, no table. */
export function table(header: readonly string[], rows: readonly (readonly Span[])[]): Line[] {
  if (rows.length === 0) return [];
  const all = header.length > 0 ? [header.map((title): Span => [title, "bold"]), ...rows] : rows;
  const widths: number[] = [];
  for (const row of all) {
    row.forEach(
      (cell, column) => (widths[column] = Math.max(widths[column] ?? 0, textOf(cell).length)),
    );
  }
  const padding = (cell: Span, column: number): string =>
    " ".repeat((widths[column] ?? 0) - textOf(cell).length + 2);
  return all.map((row) =>
    line(
      ...row.flatMap((cell, column) =>
        column === row.length - 1 ? [cell] : [cell, padding(cell, column)],
      ),
    ),
  );
}

/** A dash for nothing, so that every row has every column. */
export function cell(value: string | number | null | undefined): Span {
  return value === null || value === undefined || value === "" ? ["-", "dim"] : String(value);
}

/** Labelled values, one a line; those without a value are left out. */
export function fields(
  entries: readonly (readonly [string, Span | number | null | undefined])[],
  indent = "",
): Line[] {
  const rows = entries.flatMap(([label, value]): Span[][] =>
    value === null || value === undefined || value === ""
      ? []
      : [[[`${indent}${label}:`, "dim"], typeof value === "number" ? String(value) : value]],
  );
  return table([], rows);
}

export function paragraphs(blocks: readonly Line[][]): Line[] {
  return blocks.flatMap((block, index) => (index === 0 ? block : ["", ...block]));
}

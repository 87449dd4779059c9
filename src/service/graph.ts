import { groupBy } from "../model/collections.js";
import type { Device, Parent, State } from "../model/schemas.js";
import { printable } from "../model/text.js";
import { arrange, type Branch } from "../model/topology.js";

const FILL: Record<State, string> = {
  bound: "#cdeccd",
  unbound: "#f8d0cc",
  deferred: "#fbe7b2",
  probing: "#cfe2f7",
  unbinding: "#e3d5f2",
};

/** Graphviz gives meaning to backslashes and to HTML entities even inside quotes. */
function quoted(...lines: string[]): string {
  const escape = (line: string): string =>
    printable(line).replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;");
  return `"${lines.map(escape).join("\\n")}"`;
}

function parentAttributes(parent: Parent): string {
  const role = parent.physfn === null ? "" : " (VF)";
  return `label=${quoted(parent.name + role, parent.driver ?? "no driver")}, fillcolor="#e4e6ea", style=filled`;
}

function deviceAttributes(device: Device): string {
  const name =
    device.kind === "sf" && device.sfnum !== null
      ? `${device.name} (sfnum ${device.sfnum})`
      : device.name;
  const state = device.state === "bound" ? `driver ${device.driver}` : device.state;
  return `label=${quoted(name, state)}, fillcolor="${FILL[device.state]}"`;
}

/** One box a card, holding its functions, their devices and what those provide. */
export function toDot(devices: readonly Device[], parents: readonly Parent[]): string {
  const lines = [
    "digraph auxbus {",
    '  graph [rankdir=LR, fontname="Helvetica", fontsize=11, nodesep=0.12, ranksep=0.45];',
    '  node [shape=box, style="filled,rounded", fontname="Helvetica", fontsize=10, color="#777777"];',
    '  edge [arrowhead=none, color="#777777"];',
  ];
  let nodes = 0;
  const node = (attributes: string, above?: string): string => {
    const id = `n${nodes++}`;
    lines.push(`    ${id} [${attributes}];`);
    if (above) lines.push(`    ${above} -> ${id};`);
    return id;
  };
  const draw = (branch: Branch, above?: string): void => {
    const id = node(
      "device" in branch ? deviceAttributes(branch.device) : parentAttributes(branch.parent),
      above,
    );
    for (const item of "device" in branch ? branch.device.provides : []) {
      node(`label=${quoted(`${item.class} ${item.name}`)}, fillcolor=white, height=0.3`, id);
    }
    for (const child of branch.children) draw(child, id);
  };

  // Functions of one card share a PCI slot.
  const cards = groupBy(arrange(devices, parents), (root) =>
    "parent" in root
      ? root.parent.name.replace(/^([\da-f:]+:[\da-f]{2})\.[0-7]$/, "PCI $1")
      : root.device.parent,
  );
  [...cards].forEach(([card, roots], index) => {
    lines.push(
      `  subgraph cluster_${index} {`,
      `    graph [label=${quoted(card)}, labeljust=l, color="#bbbbbb"];`,
    );
    for (const root of roots) draw(root);
    lines.push("  }");
  });
  return `${lines.join("\n")}\n}\n`;
}

// Sums a V8 CPU profile by function, callees included: node bench/profile.js FILE [ROWS]
import fs from "node:fs";

const [file, rows = 40] = process.argv.slice(2);
const { nodes, samples, timeDeltas } = JSON.parse(fs.readFileSync(file, "utf8"));
const byId = new Map(nodes.map((node) => [node.id, node]));
for (const node of nodes) for (const child of node.children ?? []) byId.get(child).parent = node;

const totals = new Map();
let busy = 0;
samples.forEach((id, index) => {
  const names = new Set();
  for (let node = byId.get(id); node; node = node.parent) names.add(node.callFrame.functionName);
  if (names.has("(idle)")) return;
  busy += timeDeltas[index];
  for (const name of names) totals.set(name, (totals.get(name) ?? 0) + timeDeltas[index]);
});

console.log(`${(busy / 1e6).toFixed(2)} s busy`);
const ranked = [...totals]
  .filter(([name]) => name && name !== "(root)")
  .sort(([, a], [, b]) => b - a);
for (const [name, time] of ranked.slice(0, Number(rows))) {
  console.log(`${((100 * time) / busy).toFixed(0).padStart(3)}%  ${name}`);
}

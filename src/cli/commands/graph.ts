import { type CommandSpec, SELECTING } from "../spec.js";

export const graph: CommandSpec = {
  name: "graph",
  summary: "print the tree as Graphviz DOT, coloured by state",
  ...SELECTING,
  examples: [["auxctl graph | dot -Tsvg > bus.svg", "draw the bus"]],
  async run(context) {
    const reply = await context.call("Graph", { selector: context.selector });
    if (context.options.json) context.out.json(reply);
    else context.out.document(reply.dot);
    return 0;
  },
};

import { deviceTable, explainEmpty } from "../render/devices.js";
import { type CommandSpec, SELECTING } from "../spec.js";

export const list: CommandSpec = {
  name: "list",
  summary: "list devices, one a row (the default)",
  ...SELECTING,
  examples: [
    ["auxctl list 'mlx5_core.*'", "the devices that mlx5 made"],
    ["auxctl list --kind rdma --unbound --json", "RDMA devices without a driver, for a script"],
  ],
  async run(context) {
    const reply = await context.call("List", { selector: context.selector });
    context.print(reply, ({ devices }) => deviceTable(devices));
    if (reply.devices.length === 0) await explainEmpty(context);
    return 0;
  },
};

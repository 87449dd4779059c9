// A root shell in the systemd guest, with devices to play with: npm run vm [-- --kernel 6.1]
import { parseArgs } from "node:util";
import { boot } from "./harness/index.js";

async function addDevices({ bus, pci: [pf, vf0, vf1, audio, e810] }) {
  await bus.pciDriver("mlx5_core", [pf, vf0, vf1]);
  await bus.virtualFunctions(pf, [vf0, vf1]);
  await bus.driver("mlx5_core.eth", "mlx5_core.eth", { netdev: "parent" });
  await bus.driver("mlx5_ib.rdma", "mlx5_core.rdma", { rdma: "mlx5_%d" });
  await bus.driver("mlx5_vdpa.vnet", "mlx5_core.vnet", { vdpa: true });
  await bus.driver("mlx5_core.sf", "mlx5_core.sf", { children: "mlx5_core.eth,mlx5_core.rdma" });
  for (const [id, parent] of [pf, vf0, vf1].entries()) {
    await bus.add(`mlx5_core.eth.${id}`, { parent });
    await bus.add(`mlx5_core.rdma.${id}`, { parent });
    if (parent !== pf) await bus.add(`mlx5_core.vnet.${id}`, { parent });
  }
  await bus.add("mlx5_core.sf.3", { parent: pf, sfnum: 88 });

  await bus.driver("snd_sof_ipc_flood_test", "snd_sof.ipc_flood", { flood: true });
  await bus.driver("snd_sof_probes", "snd_sof.hda-probes", { sound: true });
  await bus.add("snd_sof.ipc_flood.0", { parent: audio, count: 2 });
  await bus.add("snd_sof.hda-probes.0", { parent: audio });

  await bus.driver("irdma.gen_2", "ice.roce", { fail: "ETIMEDOUT", log: "firmware is silent" });
  await bus.add("ice.roce.0", { parent: e810 });
}

async function openShell(guest) {
  const { stdin, stdout } = process;
  if (stdin.isTTY) stdin.setRawMode(true);
  guest.serial.pipe(stdout, { end: false });
  const shell = guest.spawn(`dmesg -n 1; cd; export TERM=${process.env.TERM || "vt220"}
    stty -F /dev/ttyS0 sane rows ${stdout.rows || 24} cols ${stdout.columns || 80}
    setsid --ctty --wait bash -i <>/dev/ttyS0 >&0 2>&0`);
  // The port drops what arrives before the shell has opened it.
  guest.serial.once("data", () => stdin.pipe(guest.serial, { end: false }));
  // Powering the guest off is a fair way to leave, too.
  await shell.exited.catch(() => {});
  if (stdin.isTTY) stdin.setRawMode(false);
  stdin.destroy();
}

const { values } = parseArgs({ options: { kernel: { type: "string" } } });
console.log("Booting...");
const guest = await boot({ kernel: values.kernel, systemd: true, cpus: 2 });
await addDevices(guest);
console.log(`Linux ${guest.release}. Try \`auxctl tree\`. Leave with \`exit\`; nothing is kept.`);
await openShell(guest);
await guest.stop();

// The host that examples/host.json shows: one device for each of the commonest causes, among
// devices that work. It needs a guest with the default six PCI functions.

export const FIRMWARE_LINE =
  "mlx5_cmd_out_err:808:(pid 412): CREATE_MKEY(0x200) op_mod(0x0) failed, " +
  "status bad parameter(0x3), syndrome (0x4b5a32), err(-22)";

async function stageConnectX(bus, pf, vfs) {
  await bus.pciDriver("mlx5_core", [pf, ...vfs]);
  await bus.virtualFunctions(pf, vfs);
  await bus.driver("mlx5_core.eth", "mlx5_core.eth", { netdev: "parent" });
  await bus.driver("mlx5_ib.rdma", "mlx5_core.rdma", { rdma: "mlx5_%d" });
  await bus.driver("mlx5_core.sf", "mlx5_core.sf");
  await bus.behave({ device: "mlx5_core.rdma.2" }, { fail: "ENOMEM", log: FIRMWARE_LINE });

  const addPair = async (id, parent) => {
    await bus.add(`mlx5_core.eth.${id}`, { parent });
    await bus.add(`mlx5_core.rdma.${id}`, { parent });
  };
  for (const [id, parent] of [pf, ...vfs].entries()) await addPair(id, parent);
  await bus.add("mlx5_core.sf.3", { parent: pf, sfnum: 88 });
  await addPair(3, "mlx5_core.sf.3");
}

async function stageAudio(bus, parent) {
  await bus.pciDriver("sof-audio-pci-intel-tgl", parent);
  await bus.driver("snd_sof_ipc_flood_test", "snd_sof.ipc_flood", { flood: true });
  await bus.driver("snd_sof_probes", "snd_sof.hda-probes", { sound: true });
  await bus.add("snd_sof.ipc_flood.0", { parent, count: 2 });
  await bus.add("snd_sof.hda-probes.0", { parent });
}

/** Stages the scene. The PCI drivers and the blacklist stay until the guest stops. */
export async function stageExample(guest) {
  const { bus } = guest;
  const [pf, vf0, vf1, audio, e810, telemetry] = guest.pci;
  await stageConnectX(bus, pf, [vf0, vf1]);
  await stageAudio(bus, audio);

  await guest.write("/etc/modprobe.d/no-rdma.conf", "# RDMA blocks ethtool -L\nblacklist irdma\n");
  await bus.pciDriver("ice", e810);
  await bus.add("ice.roce.0", { parent: e810 });

  await bus.pciDriver("intel_vsec", telemetry);
  await bus.add("intel_vsec.telemetry.0", { parent: telemetry });

  await bus.platform("typec-mux");
  await bus.driver("aux_bridge.aux_bridge", "aux_bridge.aux_bridge", {
    defer: "failed to acquire drm_bridge",
  });
  await bus.add("aux_bridge.aux_bridge.0", { parent: "typec-mux" });
}

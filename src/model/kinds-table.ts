/**
 * What each auxiliary device of mainline Linux is, and which module drives it.
 *
 * Rows come from the kernel's source: every creator and id table in 6.1.195 and 6.12.121, and
 * single files and patches from later development. So the table may lack a device newer than 6.12.
 *
 * `ice.ptp_aux_dev_<bus>_<slot>_clk<n>` (6.12) has no row, because its name differs from card to
 * card. The ice module drives it.
 */

export interface KindEntry {
  /** A vendor-neutral word for what the function is. */
  readonly kind: string;
  /** The module that usually drives it; null where mainline has no driver. */
  readonly module: string | null;
  /** Classes that its driver registers on the parent instead of on the device itself. */
  readonly onParent?: readonly string[];
  /** The parent also carries devices of those classes that belong to someone else. */
  readonly shared?: true;
  /** The id names a fixed part of the hardware, so it is the same at every boot and tells siblings apart. */
  readonly fixedId?: true;
  /** Why having no driver is normal. */
  readonly driverless?: string;
  /** A driver that only stages the device, and the one that puts it to work. */
  readonly staging?: { readonly driver: string; readonly next: string };
  /** What to check when a bound device has no devices under it. */
  readonly childless?: string;
  /** What keeps the parent from creating the device. */
  readonly absent?: string;
}

/** Keyed by match name. A key `*.function` stands for any creating module. */
export const KINDS: Readonly<Record<string, KindEntry>> = {
  // NVIDIA ConnectX-4 and later. The parent is a PCI function or a subfunction.
  "mlx5_core.eth": {
    kind: "net",
    module: "mlx5_core",
    onParent: ["net"],
    absent: "the devlink parameter enable_eth is off, or the port is in InfiniBand mode",
  },
  "mlx5_core.eth-rep": {
    kind: "representor",
    module: "mlx5_core",
    onParent: ["net"],
    shared: true,
    absent: "the function's eswitch is not in switchdev mode",
  },
  "mlx5_core.rdma": {
    kind: "rdma",
    module: "mlx5_ib",
    onParent: ["infiniband"],
    absent:
      "the devlink parameter enable_rdma is off, the port is bonded, or rdma-rep (switchdev mode) or multiport has taken its place",
  },
  // In switchdev mode this is the function's own RDMA device, with the representors as its ports.
  "mlx5_core.rdma-rep": {
    kind: "rdma",
    module: "mlx5_ib",
    onParent: ["infiniband"],
    absent: "the function's eswitch is not in switchdev mode, or the port is bonded",
  },
  // Adds a port to another function's RDMA device, and registers none of its own.
  "mlx5_core.multiport": { kind: "rdma", module: "mlx5_ib" },
  "mlx5_core.vnet": {
    kind: "vdpa",
    module: "mlx5_vdpa",
    onParent: ["vdpa"],
    absent:
      "the devlink parameter enable_vnet is off, the parent is a physical function, or the firmware or the kernel lacks vDPA support",
  },
  "mlx5_core.dpll": {
    kind: "clock",
    module: "mlx5_dpll",
    absent: "the card lacks SyncE, or the kernel was built without mlx5_dpll",
  },
  "mlx5_core.fwctl": { kind: "firmware", module: "mlx5_fwctl", onParent: ["fwctl"] },
  "mlx5_core.sf": {
    kind: "sf",
    module: "mlx5_core",
    // Only vendor builds have sf_cfg; mainline binds the working driver at once.
    staging: { driver: "mlx5_core.sf_cfg", next: "mlx5_core.sf" },
    childless:
      "turn on the devlink parameter enable_eth, enable_rdma or enable_vnet, then reload the subfunction with devlink",
  },

  // NVIDIA ConnectX-3, and the line cards of Spectrum switches.
  "mlx4_core.eth": { kind: "net", module: "mlx4_en", onParent: ["net"] },
  "mlx4_core.ib": { kind: "rdma", module: "mlx4_ib", onParent: ["infiniband"] },
  "mlxsw_core.lc": { kind: "linecard", module: "mlxsw_core" },

  // Intel Ethernet. An ice port has either roce or iwarp, never both.
  "ice.roce": {
    kind: "rdma",
    module: "irdma",
    onParent: ["infiniband"],
    absent: "the port is bonded, the devlink parameter enable_roce is off, or the card lacks RDMA",
  },
  "ice.iwarp": {
    kind: "rdma",
    module: "irdma",
    onParent: ["infiniband"],
    absent: "the port is bonded, the devlink parameter enable_iwarp is off, or the card lacks RDMA",
  },
  "ice.sf": { kind: "sf", module: "ice", onParent: ["net"], shared: true },
  "i40e.iwarp": {
    kind: "rdma",
    module: "irdma",
    onParent: ["infiniband"],
    absent: "the card lacks iWARP, or too few interrupt vectors were left for it",
  },
  // Binding core creates one vdev for each vport, all beside it under the PCI function.
  "idpf.8086.rdma.core": {
    kind: "rdma",
    module: "irdma",
    absent: "the function was not given the RDMA capability",
  },
  "idpf.8086.rdma.vdev": {
    kind: "rdma",
    module: "irdma",
    onParent: ["infiniband"],
    shared: true,
    absent: "idpf.8086.rdma.core has no driver, or RDMA is off for the vport",
  },

  // Broadcom Ethernet.
  "bnxt_en.rdma": {
    kind: "rdma",
    module: "bnxt_re",
    onParent: ["infiniband"],
    absent: "the card lacks RoCE, or its firmware has RDMA switched off",
  },
  "bnxt_en.fwctl": { kind: "firmware", module: "bnxt_fwctl", onParent: ["fwctl"] },
  "bng_en.rdma": { kind: "rdma", module: "bng_re" },

  // AMD Pensando. Unlike mlx5, pds_vdpa hangs its vDPA device on the auxiliary device.
  "pds_core.vDPA": {
    kind: "vdpa",
    module: "pds_vdpa",
    absent:
      "the devlink parameter enable_vnet is off on the physical function, or the firmware lacks vDPA support",
  },
  "pds_core.fwctl": { kind: "firmware", module: "pds_fwctl", onParent: ["fwctl"] },
  "ionic.rdma": {
    kind: "rdma",
    module: "ionic_rdma",
    onParent: ["infiniband"],
    absent: "the firmware does not offer RDMA on this function",
  },

  // Microsoft Azure. Despite its name, eth is an RDMA device too. After 6.12 both can exist.
  "mana.rdma": { kind: "rdma", module: "mana_ib", onParent: ["infiniband"], shared: true },
  "mana.eth": { kind: "rdma", module: "mana_ib", onParent: ["infiniband"], shared: true },

  // Clients of the Sound Open Firmware DSP.
  "snd_sof.ipc_flood": {
    kind: "audio",
    module: "snd_sof_ipc_flood_test",
    fixedId: true,
    absent:
      "the kernel was built without the flood test, or the DSP's firmware does not speak IPC3",
  },
  "snd_sof.msg_injector": { kind: "audio", module: "snd_sof_ipc_msg_injector" },
  "snd_sof.kernel_injector": { kind: "audio", module: "snd_sof_ipc_kernel_injector" },
  "snd_sof.hda-probes": { kind: "audio", module: "snd_sof_probes" },
  "snd_sof.acp-probes": { kind: "audio", module: "snd_sof_probes" },

  // SoundWire links, and the functions of SDCA codecs.
  "soundwire_intel.link": { kind: "audio", module: "soundwire_intel", fixedId: true },
  "snd_soc_sdca.SmartAmp": { kind: "audio", module: "snd_soc_sdca_class_function" },
  "snd_soc_sdca.SmartMic": { kind: "audio", module: "snd_soc_sdca_class_function" },
  "snd_soc_sdca.UAJ": { kind: "audio", module: "snd_soc_sdca_class_function" },
  "snd_soc_sdca.HID": { kind: "audio", module: "snd_soc_sdca_class_function" },

  // Intel cameras: isys captures, psys processes.
  "intel_ipu6.isys": { kind: "camera", module: "intel_ipu6_isys" },
  "intel_ipu6.psys": {
    kind: "camera",
    module: null,
    driverless: "its driver is out of tree, and raw capture works without it",
  },
  "intel_ipu7.isys": { kind: "camera", module: "intel_ipu7_isys" },
  "intel_ipu7.psys": {
    kind: "camera",
    module: null,
    driverless: "its driver is out of tree, and raw capture works without it",
  },

  // USB bridges that carry the camera's control lines.
  "usb_ljca.ljca-gpio": { kind: "gpio", module: "gpio_ljca" },
  "usb_ljca.ljca-i2c": { kind: "i2c", module: "i2c_ljca", fixedId: true },
  "usb_ljca.ljca-spi": { kind: "spi", module: "spi_ljca", fixedId: true },
  "usbio.usbio-gpio": { kind: "gpio", module: "gpio_usbio" },
  "usbio.usbio-i2c": { kind: "i2c", module: "i2c_usbio", fixedId: true },

  // Intel platform features. The driver of tpmi creates the tpmi-* devices.
  "intel_vsec.telemetry": { kind: "telemetry", module: "pmt_telemetry" },
  "intel_vsec.crashlog": { kind: "telemetry", module: "pmt_crashlog" },
  "intel_vsec.discovery": { kind: "telemetry", module: "pmt_discovery" },
  "intel_vsec.watcher": {
    kind: "telemetry",
    module: null,
    driverless: "mainline Linux lists this feature but has no driver for it",
  },
  "intel_vsec.sdsi": { kind: "firmware", module: "intel_sdsi" },
  "intel_vsec.tpmi": { kind: "power", module: "intel_vsec_tpmi" },
  "intel_vsec.tpmi-rapl": { kind: "power", module: "intel_rapl_tpmi" },
  "intel_vsec.tpmi-uncore": { kind: "power", module: "intel_uncore_frequency_tpmi" },
  "intel_vsec.tpmi-sst": { kind: "power", module: "isst_tpmi" },
  "intel_vsec.tpmi-plr": { kind: "power", module: "intel_plr_tpmi" },
  "intel_vsec.tpmi-pem": {
    kind: "power",
    module: null,
    driverless: "mainline Linux lists this feature but has no driver for it",
  },

  // Graphics cards. NovaCore was later renamed, along with its driver's module.
  "i915.mei-gsc": { kind: "firmware", module: "mei_gsc" },
  "i915.mei-gscfi": { kind: "firmware", module: "mei_gsc" },
  "xe.mei-gscfi": { kind: "firmware", module: "mei_gsc" },
  "i915.nvm": { kind: "nvm", module: "mtd_intel_dg" },
  "xe.nvm": { kind: "nvm", module: "mtd_intel_dg" },
  "NovaCore.nova-drm": { kind: "display", module: "nova" },
  "nova-core.nova-drm": { kind: "display", module: "nova_drm" },

  // Display bridges.
  "aux_bridge.aux_bridge": { kind: "display", module: "aux_bridge" },
  "aux_hpd_bridge.dp_hpd_bridge": { kind: "display", module: "aux_hpd_bridge" },
  "ti_sn65dsi86.aux": { kind: "display", module: "ti_sn65dsi86" },
  "ti_sn65dsi86.bridge": { kind: "display", module: "ti_sn65dsi86" },
  "ti_sn65dsi86.gpio": { kind: "gpio", module: "ti_sn65dsi86" },
  "ti_sn65dsi86.pwm": { kind: "pwm", module: "ti_sn65dsi86" },

  // Qualcomm firmware services, and the embedded controllers of Snapdragon laptops.
  "pmic_glink.altmode": { kind: "usb", module: "pmic_glink_altmode" },
  "pmic_glink.ucsi": { kind: "usb", module: "ucsi_glink" },
  "pmic_glink.power-supply": { kind: "power", module: "qcom_battmgr" },
  "qcom_common.pd-mapper": { kind: "firmware", module: "qcom_pd_mapper" },
  "qcom_qseecom.uefisecapp": { kind: "firmware", module: "qcom_qseecom_uefisecapp" },
  "lenovo_yoga_c630.psy": { kind: "power", module: "lenovo_yoga_c630_battery" },
  "lenovo_yoga_c630.ucsi": { kind: "usb", module: "ucsi_yoga_c630" },
  "huawei_gaokun_ec.psy": { kind: "power", module: "huawei_gaokun_battery" },
  "huawei_gaokun_ec.ucsi": { kind: "usb", module: "ucsi_huawei_gaokun" },

  // Xeon temperatures as a BMC reads them over PECI. The last part is the CPU generation.
  "peci_cpu.cputemp.hsx": { kind: "sensor", module: "peci_cputemp" },
  "peci_cpu.cputemp.bdx": { kind: "sensor", module: "peci_cputemp" },
  "peci_cpu.cputemp.bdxd": { kind: "sensor", module: "peci_cputemp" },
  "peci_cpu.cputemp.skx": { kind: "sensor", module: "peci_cputemp" },
  "peci_cpu.cputemp.icx": { kind: "sensor", module: "peci_cputemp" },
  "peci_cpu.cputemp.icxd": { kind: "sensor", module: "peci_cputemp" },
  "peci_cpu.cputemp.spr": { kind: "sensor", module: "peci_cputemp" },
  "peci_cpu.cputemp.emr": { kind: "sensor", module: "peci_cputemp" },
  "peci_cpu.dimmtemp.hsx": { kind: "sensor", module: "peci_dimmtemp" },
  "peci_cpu.dimmtemp.bdx": { kind: "sensor", module: "peci_dimmtemp" },
  "peci_cpu.dimmtemp.bdxd": { kind: "sensor", module: "peci_dimmtemp" },
  "peci_cpu.dimmtemp.skx": { kind: "sensor", module: "peci_dimmtemp" },
  "peci_cpu.dimmtemp.icx": { kind: "sensor", module: "peci_dimmtemp" },
  "peci_cpu.dimmtemp.icxd": { kind: "sensor", module: "peci_dimmtemp" },
  "peci_cpu.dimmtemp.spr": { kind: "sensor", module: "peci_dimmtemp" },
  "peci_cpu.dimmtemp.emr": { kind: "sensor", module: "peci_dimmtemp" },

  // KEBA CP500 system FPGA.
  "keba.i2c": { kind: "i2c", module: "i2c_keba" },
  "keba.spi": { kind: "spi", module: "spi_kspi2" },
  "keba.fan": { kind: "sensor", module: "kfan" },
  "keba.batt": { kind: "sensor", module: "kbatt" },
  "keba.uart": { kind: "serial", module: "8250_keba" },
  "keba.rs232-uart": { kind: "serial", module: "8250_keba" },
  "keba.rs485-uart": { kind: "serial", module: "8250_keba" },

  // Other chips with several functions.
  "mchp_pci1xxxx_gp.gp_gpio": { kind: "gpio", module: "mchp_pci1xxxx_gpio" },
  "mchp_pci1xxxx_gp.gp_otp_e2p": { kind: "nvm", module: "mchp_pci1xxxx_otpe2p" },
  "ltc4283.gpio": { kind: "gpio", module: "gpio_ltc4283" },

  // Made by the kernel's own GPIO and reset cores.
  "gpiolib_shared.proxy": { kind: "gpio", module: "gpio_shared_proxy" },
  "reset.gpio": { kind: "reset", module: "reset_gpio" },

  // Reset controllers that share registers with a clock controller.
  "anlogic_dr1_cru.reset": { kind: "reset", module: "reset_dr1v90" },
  "atlantis_prcm.rcpu-reset": { kind: "reset", module: "reset_tenstorrent_atlantis" },
  "axg-audio-clkc.rst-g12a": { kind: "reset", module: "reset_meson_aux" },
  "axg-audio-clkc.rst-sm1": { kind: "reset", module: "reset_meson_aux" },
  "clk_ast2700.reset0": { kind: "reset", module: "reset_aspeed" },
  "clk_ast2700.reset1": { kind: "reset", module: "reset_aspeed" },
  "clk_eic7700_hsp.hsp-reset": { kind: "reset", module: "reset_eic7700_hsp" },
  "clk_eyeq.reset": { kind: "reset", module: "reset_eyeq" },
  "clk_eyeq.reset_acc": { kind: "reset", module: "reset_eyeq" },
  "clk_eyeq.reset_east": { kind: "reset", module: "reset_eyeq" },
  "clk_eyeq.reset_west": { kind: "reset", module: "reset_eyeq" },
  "clk_imx8mp_audiomix.reset": { kind: "reset", module: "reset_imx8mp_audiomix" },
  "clk_imx8ulp_sim_lpav.reset": { kind: "reset", module: "reset_imx8mp_audiomix" },
  "clk_sky1_audss.reset": { kind: "reset", module: "reset_sky1_audss" },
  "clk_starfive_jh7110_sys.rst-aon": { kind: "reset", module: "reset_starfive_jh7110" },
  "clk_starfive_jh7110_sys.rst-isp": { kind: "reset", module: "reset_starfive_jh7110" },
  "clk_starfive_jh7110_sys.rst-stg": { kind: "reset", module: "reset_starfive_jh7110" },
  "clk_starfive_jh7110_sys.rst-sys": { kind: "reset", module: "reset_starfive_jh7110" },
  "clk_starfive_jh7110_sys.rst-vo": { kind: "reset", module: "reset_starfive_jh7110" },
  "spacemit_ccu.k1-apbc-reset": { kind: "reset", module: "reset_spacemit_k1" },
  "spacemit_ccu.k1-apbc2-reset": { kind: "reset", module: "reset_spacemit_k1" },
  "spacemit_ccu.k1-apmu-reset": { kind: "reset", module: "reset_spacemit_k1" },
  "spacemit_ccu.k1-mpmu-reset": { kind: "reset", module: "reset_spacemit_k1" },
  "spacemit_ccu.k1-rcpu-reset": { kind: "reset", module: "reset_spacemit_k1" },
  "spacemit_ccu.k1-rcpu2-reset": { kind: "reset", module: "reset_spacemit_k1" },
  "spacemit_ccu.k3-apbc-reset": { kind: "reset", module: "reset_spacemit_k3" },
  "spacemit_ccu.k3-apmu-reset": { kind: "reset", module: "reset_spacemit_k3" },
  "spacemit_ccu.k3-dciu-reset": { kind: "reset", module: "reset_spacemit_k3" },
  "spacemit_ccu.k3-mpmu-reset": { kind: "reset", module: "reset_spacemit_k3" },
  // Created by clk_mpfs in 6.1 and by reset_mpfs in 6.12.
  "*.reset-mpfs": { kind: "reset", module: "reset_mpfs" },

  // Clocks, pins, power sequencing and reboot on systems on a chip.
  "reset_npcm.clk-npcm8xx": { kind: "clock", module: "clk_npcm8xx" },
  "soc_ep93xx.clk-ep93xx": { kind: "clock", module: "clk_ep93xx" },
  "soc_ep93xx.clk-ep93xx.e2": { kind: "clock", module: "clk_ep93xx" },
  "soc_ep93xx.pinctrl-ep9301": { kind: "pinctrl", module: "pinctrl_ep93xx" },
  "soc_ep93xx.pinctrl-ep9307": { kind: "pinctrl", module: "pinctrl_ep93xx" },
  "soc_ep93xx.pinctrl-ep9312": { kind: "pinctrl", module: "pinctrl_ep93xx" },
  "clk_eyeq.pinctrl": { kind: "pinctrl", module: "pinctrl_eyeq5" },
  "soc_ep93xx.reset-ep93xx": { kind: "power", module: "ep93xx_restart" },
  "rz_sysc.pwrseq-pwrrdy": { kind: "power", module: "pwrseq_renesas_pwrrdy" },
  "th1520_pm_domains.pwrseq-gpu": { kind: "power", module: "pwrseq_thead_gpu" },
  "th1520_pm_domains.reboot": { kind: "power", module: "th1520_aon_reboot" },
};

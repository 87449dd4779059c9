import { FakeTree, PF } from "./tree.js";

export const VF = "0000:06:00.2";

/** A NIC with a virtual function and a subfunction, and a few devices that are not PCI. */
export function smallHost(t) {
  const tree = new FakeTree(t);
  tree.pci(PF, { driver: "mlx5_core" });
  tree.pci(VF, { driver: "mlx5_core", physfn: PF });
  const port = (id, parent, netdev) => {
    tree.device(`mlx5_core.eth.${id}`, { parent, driver: "mlx5_core.eth" });
    tree.classDevice(parent, "net", netdev);
    tree.device(`mlx5_core.rdma.${id}`, { parent, driver: "mlx5_ib.rdma" });
    tree.classDevice(parent, "infiniband", `mlx5_${id}`);
  };
  port(0, PF, "enp6s0f0");
  port(2, VF, "enp6s0f0v0");
  tree.device("mlx5_core.sf.4", { sfnum: 88, driver: "mlx5_core.sf" });
  port(10, "mlx5_core.sf.4", "enp6s0f0s88");
  tree.device("auxtest.good.0", { parent: "board" });
  tree.device("auxtest.builtin.0", { parent: "board", driver: "auxtest_builtin" });
  tree.classDevice("auxtest.builtin.0", "hwmon", "hwmon3");
  return tree;
}

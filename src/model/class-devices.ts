// Class devices (interfaces, RDMA devices, sound cards), and which auxiliary device made each.
import { getOrAdd, groupBy, SetMap } from "./collections.js";
import type { KindEntry } from "./kinds-table.js";
import { baseName, dirName } from "./names.js";
import { PathIndex } from "./path-index.js";

export interface ClassDevice {
  readonly class: string;
  readonly name: string;
  readonly path: string;
}

/** Classes that are only the device nodes of a device in another class, beside which they hang. */
export const RDMA_NODE_CLASSES: ReadonlySet<string> = new Set([
  "infiniband_verbs",
  "infiniband_mad",
]);

/** The device that a class device hangs on. Sysfs puts a folder named for the class in between. */
export function holderOf(device: ClassDevice): string {
  const folder = dirName(device.path);
  return baseName(folder) === device.class ? dirName(folder) : folder;
}

export class ClassDevices extends PathIndex<ClassDevice> {
  private readonly byHolder = new SetMap<string, ClassDevice>();

  heldBy(path: string): ReadonlySet<ClassDevice> {
    return this.byHolder.get(path);
  }

  override add(device: ClassDevice): void {
    super.add(device);
    this.byHolder.add(holderOf(device), device);
  }

  override delete(device: ClassDevice): void {
    super.delete(device);
    this.byHolder.delete(holderOf(device), device);
  }
}

/** A device whose driver hangs class devices on the parent. */
export interface Claimant {
  readonly path: string;
  readonly row: KindEntry | undefined;
}

/** Grows with the time at which a sysfs node was made. */
export type CreationOrder = (path: string) => number;

/**
 * Shares out a parent's class devices among its children. Sysfs does not record who made one. It
 * is plain when a single child makes that class; otherwise each goes to the child whose probe began
 * last before it appeared, because a driver makes its devices in its probe.
 */
export function assignOwners<T extends Claimant>(
  held: Iterable<ClassDevice>,
  children: readonly T[],
  order: CreationOrder,
): Map<T, ClassDevice[]> {
  const owned = new Map<T, ClassDevice[]>();
  for (const [className, devices] of groupBy(held, (device) => device.class)) {
    const claimants = children.filter((child) => child.row?.onParent?.includes(className));
    if (claimants.length === 0) continue;
    const usual = claimants.find((child) => !child.row?.shared);
    const contested = claimants.length > 1 || !usual;
    const probes = contested
      ? claimants
          .map((child) => ({ child, began: order(`${child.path}/driver`) }))
          .sort((a, b) => a.began - b.began)
      : [];
    for (const device of devices) {
      const made = contested ? order(device.path) : 0;
      const owner = probes.findLast(({ began }) => began < made)?.child ?? usual;
      if (owner) getOrAdd(owned, owner, () => []).push(device);
    }
  }
  return owned;
}

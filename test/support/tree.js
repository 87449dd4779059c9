// Builds a host's files in a folder, for --root. It is only files: nothing reacts to a write.
import fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

export const RELEASE = "6.12.0-test";
export const PF = "0000:06:00.0";
export const BUS = "/sys/bus/auxiliary";

const FIXTURES = fileURLToPath(new URL("../fixtures/modules", import.meta.url));

/** A folder with a short path, since sockets go in it, that is removed when the test ends. */
export function scratch(t) {
  const folder = fs.mkdtempSync(join(tmpdir(), "aux-"));
  t.teardown(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export class FakeTree {
  /** Each device's path, by name. */
  paths = new Map();

  /** With `bus: false` the host lacks the bus until `addBus()`. */
  constructor(t, { bus = true } = {}) {
    this.root = scratch(t);
    this.write("/proc/sys/kernel/osrelease", RELEASE);
    this.write("/proc/sys/kernel/hostname", "fakehost");
    this.write("/proc/cmdline", "quiet");
    this.write("/dev/kmsg", "");
    this.write("/sys/kernel/debug/devices_deferred", "");
    this.installModules("base");
    if (bus) this.addBus();
  }

  real(path) {
    return join(this.root, path);
  }

  write(path, text) {
    fs.mkdirSync(dirname(this.real(path)), { recursive: true });
    fs.writeFileSync(this.real(path), text);
  }

  link(path, target) {
    fs.mkdirSync(dirname(this.real(path)), { recursive: true });
    fs.symlinkSync(relative(dirname(path), target), this.real(path));
  }

  remove(path) {
    fs.rmSync(this.real(path), { recursive: true, force: true });
  }

  addBus() {
    this.write(`${BUS}/drivers_autoprobe`, "1\n");
    this.write(`${BUS}/drivers_probe`, "");
    for (const folder of ["devices", "drivers"]) fs.mkdirSync(this.real(`${BUS}/${folder}`));
  }

  /** Lays a folder of test/fixtures/modules, `base` or `updated`, where the kernel's would be. */
  installModules(fixture) {
    this.remove(`/lib/modules/${RELEASE}`);
    fs.cpSync(join(FIXTURES, fixture), this.real(`/lib/modules/${RELEASE}`), { recursive: true });
  }

  markLoaded(module, srcversion) {
    this.write(`/sys/module/${module}/initstate`, "live\n");
    if (srcversion) this.write(`/sys/module/${module}/srcversion`, `${srcversion}\n`);
  }

  /** The path of a device, a PCI function (by address) or a platform device; the last two are made. */
  pathOf(name) {
    if (this.paths.has(name)) return this.paths.get(name);
    const bus = name.includes(":") ? "pci" : "platform";
    const path = `/sys/devices/${bus === "pci" ? "pci0000:00" : "platform"}/${name}`;
    if (fs.existsSync(this.real(path))) return path;
    this.link(`${path}/subsystem`, `/sys/bus/${bus}`);
    this.link(`/sys/bus/${bus}/devices/${name}`, path);
    if (bus === "pci") {
      this.write(`${path}/vendor`, "0x15b3\n");
      this.write(`${path}/device`, "0x101d\n");
      this.write(`${path}/numa_node`, "1\n");
    }
    return path;
  }

  /** Gives a PCI function a driver, or makes it a virtual function. */
  pci(address, { driver, physfn } = {}) {
    const path = this.pathOf(address);
    if (driver) this.link(`${path}/driver`, `/sys/bus/pci/drivers/${driver}`);
    if (physfn) this.link(`${path}/physfn`, this.pathOf(physfn));
  }

  device(name, { parent = PF, sfnum, driver } = {}) {
    const path = `${this.pathOf(parent)}/${name}`;
    this.paths.set(name, path);
    this.link(`${path}/subsystem`, BUS);
    if (sfnum !== undefined) this.write(`${path}/sfnum`, `${sfnum}\n`);
    this.link(`${BUS}/devices/${name}`, path);
    if (driver) this.setLink(name, driver);
    return path;
  }

  removeDevice(name) {
    this.remove(`${BUS}/devices/${name}`);
    this.remove(this.paths.get(name));
    this.paths.delete(name);
  }

  driverFolder(name, module = name.replace(/\..*/, "")) {
    if (fs.existsSync(this.real(`${BUS}/drivers/${name}`))) return;
    for (const file of ["bind", "unbind"]) this.write(`${BUS}/drivers/${name}/${file}`, "");
    if (module) this.link(`${BUS}/drivers/${name}/module`, `/sys/module/${module}`);
  }

  /** Sets or, with null, removes a device's `driver` link, and the one that leads back. */
  setLink(name, driver) {
    const [path, before] = [this.paths.get(name), this.driverOf(name)];
    if (before)
      for (const link of [`${path}/driver`, `${BUS}/drivers/${before}/${name}`]) this.remove(link);
    if (!driver) return;
    this.driverFolder(driver);
    this.link(`${path}/driver`, `${BUS}/drivers/${driver}`);
    this.link(`${BUS}/drivers/${driver}/${name}`, path);
  }

  driverOf(name) {
    const link = this.real(`${this.paths.get(name)}/driver`);
    return fs.lstatSync(link, { throwIfNoEntry: false }) ? basename(fs.readlinkSync(link)) : null;
  }

  /** `{device: driver or null}`, the truth to compare a mirror with. */
  bindings() {
    return Object.fromEntries([...this.paths.keys()].map((name) => [name, this.driverOf(name)]));
  }

  /** Hangs a class device, with some attribute files, on a device or a PCI function. */
  classDevice(holder, className, name, files = className === "net" ? { flags: "0x1002" } : {}) {
    const path = `${this.pathOf(holder)}/${className}/${name}`;
    for (const [file, text] of Object.entries({ uevent: "", ...files }))
      this.write(`${path}/${file}`, `${text}\n`);
    this.link(`/sys/class/${className}/${name}`, path);
    return path;
  }

  removeClassDevice(path) {
    this.remove(`/sys/class/${basename(dirname(path))}/${basename(path)}`);
    this.remove(path);
  }

  #logged = 0;

  /** Appends to the kernel log; by default a millisecond after the line before. */
  log(text, { level = 3, usec = 1e6 + this.#logged * 1000, tag } = {}) {
    const record = `${level},${this.#logged++},${usec},-;${text}\n${tag ? ` DEVICE=${tag}\n` : ""}`;
    fs.appendFileSync(this.real("/dev/kmsg"), record);
  }
}

// The commands of the auxtest module, and the truth from sysfs.
import os from "node:os";
import { quote } from "./host.js";

const CONTROL = "/proc/auxtest";

function escape(word) {
  const hex = (byte) => `\\x${byte.toString(16).padStart(2, "0")}`;
  return String(word).replace(/[^!-[\]-~]/gu, (char) => [...Buffer.from(char)].map(hex).join(""));
}

function optionValue(key, value) {
  if (key === "fail" && typeof value === "string") return os.constants.errno[value] ?? value;
  if (value === true) return 1;
  return value === false || value === null ? "" : value;
}

/** One line for the control file. An object among the words becomes key=value options. */
export function line(...words) {
  const options = (object) =>
    Object.entries(object)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => {
        const name = key.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
        return `${name}=${optionValue(key, value)}`;
      });
  const flat = words.flatMap((word) => (typeof word === "object" ? options(word) : word));
  return flat.map(escape).join(" ");
}

export class Bus {
  #guest;

  constructor(guest) {
    this.#guest = guest;
  }

  /** Sends lines in one write. The first that fails ends it, and its errno is in the error. */
  async send(lines) {
    const input = `${[lines].flat().join("\n")}\n`;
    const { code, stderr } = await this.#guest.run(`cat >${CONTROL}`, { input, timeout: 600_000 });
    if (code !== 0) throw new Error(`${stderr.trim()}, from:\n${input.slice(0, 500)}`);
  }

  add(name, { parent = this.#guest.pci[0], ...options } = {}) {
    return this.send(line("add", name, parent, options));
  }

  delete(name, options = {}) {
    return this.send(line("del", name, options));
  }

  driver(name, matches, behaviour = {}) {
    return this.send([
      line("behave", name, "*", behaviour),
      line("driver", name, ...[matches].flat()),
    ]);
  }

  unregister(name) {
    return this.send(line("unregister", name));
  }

  behave({ driver = "*", device = "*" }, behaviour = {}) {
    return this.send(line("behave", driver, device, behaviour));
  }

  release(...devices) {
    return this.send(devices.length ? devices.map((name) => line("release", name)) : "release");
  }

  clear() {
    return this.send("clear");
  }

  platform(name) {
    return this.send(line("platform", name));
  }

  virtualFunctions(pf, vfs) {
    return this.send(vfs.map((vf, index) => line("vf", pf, index, vf)));
  }

  async pciDriver(name, addresses) {
    await this.send(line("pci-driver", name));
    await this.#guest.sh(`set -e; cd /sys/bus/pci
      for address in ${[addresses].flat().join(" ")}; do
        echo ${quote(name)} >devices/$address/driver_override
        echo $address >drivers_probe
      done`);
  }

  /** Has a kernel user hold a protection domain on RDMA devices. Returns what lets go. */
  async holdRdma(...devices) {
    await this.#guest.sh(`modprobe --first-time auxtest_rdma_user devices=${devices.join(",")}`);
    return () => this.#guest.sh("rmmod auxtest_rdma_user");
  }

  /** `{device: driver | null}` for the whole bus. It reads only folders, so it never blocks. */
  async bindings(bus = "auxiliary") {
    const list = await this.#guest.sh(
      `cd /sys/bus/${bus} && find devices drivers -maxdepth 2 -type l -print0`,
    );
    const bindings = {};
    for (const [top, name, member] of list.split("\0").map((entry) => entry.split("/"))) {
      if (top === "devices") bindings[name] = null;
      else if (Object.hasOwn(bindings, member)) bindings[member] = name;
    }
    return bindings;
  }

  /** How often run-time drivers have probed the device, and the callback that it hangs in. */
  async state(device) {
    const unescape = (name) =>
      name.replace(/\\x(..)/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
    const rows = (await this.#guest.sh(`cat ${CONTROL}`)).split("\n").map((row) => row.split(" "));
    const [, probes = 0, stuck = "-"] = rows.find(([name]) => unescape(name) === device) ?? [];
    return { probes: Number(probes), stuck: stuck === "-" ? null : stuck };
  }

  untilStuck(device) {
    return this.#guest.until(async () => (await this.state(device)).stuck);
  }
}

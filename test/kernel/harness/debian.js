// Debian packages: installed on the host, or only unpacked.
import fs from "node:fs";
import path from "node:path";
import { exec, progress } from "./host.js";

// Each package with a file that shows it is there.
const REQUIRED = {
  "qemu-system-x86": "/usr/bin/qemu-system-x86_64",
  cpio: "/usr/bin/cpio",
  gcc: "/usr/bin/gcc",
  iproute2: "/bin/ip",
  kmod: "/bin/kmod",
  "libc6-dev": "/usr/include/stdio.h",
  libelf1: "/usr/lib/x86_64-linux-gnu/libelf.so.1",
  make: "/usr/bin/make",
  procps: "/usr/bin/pgrep",
  systemd: "/lib/systemd/systemd",
  udev: "/bin/udevadm",
  "xz-utils": "/usr/bin/xz",
  zstd: "/usr/bin/zstd",
};

// Maintainer scripts ask policy-rc.d before they start a service. An existing policy stands.
const INSTALL = `
  policy=/usr/sbin/policy-rc.d
  if [ ! -e $policy ]; then
    trap 'rm -f $policy' EXIT
    trap 'exit 1' HUP INT TERM
    printf '#!/bin/sh\\nexit 101\\n' >$policy && chmod 755 $policy
  fi
  DEBIAN_FRONTEND=noninteractive SYSTEMD_OFFLINE=1 \\
    apt-get install -y --no-install-recommends --no-remove -o DPkg::Lock::Timeout=600 "$@"`;

function asRoot(...command) {
  return process.getuid() === 0 ? exec(command[0], command.slice(1)) : exec("sudo", command);
}

let updated;

/** A failed update is no error by itself: the lists on disk may do, and what follows will tell. */
function updateLists() {
  updated ??= asRoot("apt-get", "update").catch((error) => progress(error.message.trim()));
  return updated;
}

/** Installs those of `{package: file}` whose file is missing. */
export async function install(packages) {
  const missing = Object.keys(packages).filter((name) => !fs.existsSync(packages[name]));
  if (missing.length === 0) return;
  progress(`installing ${missing.join(" ")}`);
  await updateLists();
  await asRoot("sh", "-c", INSTALL, "sh", ...missing).catch((error) => {
    throw new Error(`Cannot install ${missing.join(" ")}:\n${error.stderr || error.message}`);
  });
}

export function installRequiredTools() {
  return install(REQUIRED);
}

export function debianVersion() {
  const text = fs.readFileSync("/etc/os-release", "utf8");
  return /^ID=debian$/m.test(text) ? /^VERSION_ID="(\d+)"/m.exec(text)?.[1] : undefined;
}

/** The packages that apt knows whose name starts with `prefix`, without the virtual ones. */
export async function packageNames(prefix) {
  await updateLists();
  return (await exec("apt-cache", ["pkgnames", prefix])).split("\n").filter(Boolean);
}

export async function dependencies(name) {
  await updateLists();
  const text = await exec("apt-cache", ["depends", name]);
  return [...text.matchAll(/Depends: (\S+)/g)].map((match) => match[1]);
}

/** Unpacks packages into `folder`. No script of theirs runs, and the host does not change. */
export async function unpack(names, folder) {
  await updateLists();
  await exec("apt-get", ["download", ...names], { cwd: folder });
  for (const file of fs.readdirSync(folder).filter((name) => name.endsWith(".deb"))) {
    await exec("dpkg-deb", ["-x", file, "."], { cwd: folder });
    fs.rmSync(path.join(folder, file));
  }
}

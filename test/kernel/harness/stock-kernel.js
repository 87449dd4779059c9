// Debian's stock kernels, unpacked into the cache.
import fs from "node:fs";
import path from "node:path";
import { debianVersion, dependencies, install, unpack } from "./debian.js";
import { cached, exec, progress } from "./host.js";

// The headers' metapackage of each series, oldest first.
const SERIES = {
  12: { 6.1: "linux-headers-amd64", 6.12: "linux-headers-6.12-amd64" },
  13: { 6.12: "linux-headers-amd64" },
};

/** The kernel series that this host can boot, oldest first. */
export function kernels() {
  const series = SERIES[debianVersion()];
  if (!series || process.arch !== "x64") {
    throw new Error("The real-kernel tests need Debian 12 or 13 on x86-64.");
  }
  return Object.keys(series);
}

/** QEMU boots the ELF image inside a bzImage directly, which saves emulating the decompressor. */
async function extractVmlinux(bzImage, target) {
  const image = fs.readFileSync(bzImage);
  // The offsets are those of the x86 boot protocol. The payload ends in its unpacked size.
  const start = (image[0x1f1] + 1) * 512 + image.readUInt32LE(0x248);
  const payload = image.subarray(start, start + image.readUInt32LE(0x24c) - 4);
  const [tool, suffix] = payload[0] === 0xfd ? ["xz", "xz"] : ["zstd", "zst"];
  fs.writeFileSync(`${target}.${suffix}`, payload);
  await exec(tool, ["-d", `${target}.${suffix}`]);
}

async function download(metapackage, folder, finalFolder) {
  const headers = (await dependencies(metapackage)).find((name) => /^linux-headers-/.test(name));
  if (!headers) throw new Error(`apt does not know ${metapackage}. Is the security suite enabled?`);
  const release = headers.slice("linux-headers-".length);
  const parts = (await dependencies(headers)).filter((name) => /-common$|-kbuild-/.test(name));

  progress(`fetching Linux ${release}`);
  await unpack([`linux-image-${release}`, headers, ...parts], folder);
  await extractVmlinux(`${folder}/boot/vmlinuz-${release}`, `${folder}/vmlinux`);

  const makefile = path.join(folder, "usr/src", headers, "Makefile");
  const text = fs.readFileSync(makefile, "utf8");
  fs.writeFileSync(makefile, text.replaceAll("/usr/src/", `${finalFolder}/usr/src/`));
  fs.writeFileSync(`${folder}/release`, release);
}

export async function stockKernel(series) {
  if (!kernels().includes(series)) {
    throw new Error(`There is no kernel ${series} here, only ${kernels().join(" and ")}.`);
  }
  const version = debianVersion();
  const folder = await cached(`debian${version}-linux${series}`, (draft, final) =>
    download(SERIES[version][series], draft, final),
  );
  const release = fs.readFileSync(`${folder}/release`, "utf8");
  const headers = `${folder}/usr/src/linux-headers-${release}`;

  const compiler = /gcc-\d+/.exec(fs.readFileSync(`${headers}/.kernelvariables`, "utf8"))?.[0];
  if (compiler) await install({ [compiler]: `/usr/bin/${compiler}` });

  const modules = ["usr/lib", "lib"]
    .map((lib) => `${folder}/${lib}/modules/${release}`)
    .find((candidate) => fs.existsSync(`${candidate}/kernel`));
  return { release, headers, modules, vmlinux: `${folder}/vmlinux` };
}

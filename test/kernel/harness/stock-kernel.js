// Debian's stock kernels, unpacked into the cache.
import fs from "node:fs";
import path from "node:path";
import { debianVersion, dependencies, install, packageNames, unpack } from "./debian.js";
import { cached, exec, progress } from "./host.js";

// The kernel series of each Debian release, oldest first.
const SERIES = { 12: ["6.1", "6.12"], 13: ["6.12"] };

/** The kernel series that this host can boot, oldest first. */
export function kernels() {
  const series = SERIES[debianVersion()];
  if (!series || process.arch !== "x64") {
    throw new Error("The real-kernel tests need Debian 12 or 13 on x86-64.");
  }
  return series;
}

/**
 * The newest release of a series that has both headers and an image among these package names.
 * The metapackages cannot tell: while a new kernel waits for its signature, they still name the
 * release before it, whose headers have left the archive.
 */
export function newestRelease(series, names) {
  const releases = names
    .map((name) => /^linux-headers-(\d[\d.-]*(?:\+deb[\d+]+)?-amd64)$/.exec(name)?.[1])
    .filter((release) => release?.startsWith(`${series}.`))
    .sort((a, b) => b.localeCompare(a, "en", { numeric: true }));
  for (const release of releases) {
    const images = [`linux-image-${release}`, `linux-image-${release}-unsigned`];
    const image = images.find((name) => names.includes(name));
    if (image) return { release, image, headers: `linux-headers-${release}` };
  }
  throw new Error(`apt has no Linux ${series} with its headers. Is the security suite enabled?`);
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

async function download(series, folder, finalFolder) {
  const { release, image, headers } = newestRelease(series, await packageNames("linux-"));
  const parts = (await dependencies(headers)).filter((name) => /-common$|-kbuild-/.test(name));

  progress(`fetching Linux ${release}`);
  await unpack([image, headers, ...parts], folder);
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
  const folder = await cached(`debian${debianVersion()}-linux${series}`, (draft, final) =>
    download(series, draft, final),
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

// Packs what `npm run build` made into a Debian package: node scripts/deb.js [FOLDER]
// It prints the package's path, and needs dpkg-dev but neither debhelper nor root.
import fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import {
  manifest,
  NATIVE_FILES,
  output,
  prebuild,
  PREBUILDS,
  root,
  run,
  sourceDate,
} from "./common.js";
import { bundledLicences } from "./licences.js";
import { manualPages } from "./manual/index.js";

const MAINTAINER = "The auxbus authors <auxbus@example.org>";
const LIB = "usr/lib/auxbus";
const DOC = "usr/share/doc/auxbus";
// For dpkg, a pre-release sorts before its release only with a tilde.
const version = process.env.DEB_VERSION || manifest.version.replace("-", "~");

const work = fs.mkdtempSync(join(tmpdir(), "auxbus-deb-"));
process.on("exit", () => fs.rmSync(work, { recursive: true }));
const tree = join(work, "debian/auxbus");
const date = sourceDate();
process.umask(0o022);

const read = (path) => fs.readFileSync(join(root, path), "utf8");
const filesIn = (folder, pattern = /./) =>
  fs
    .readdirSync(join(root, folder))
    .flatMap((name) => (pattern.test(name) ? `${folder}/${name}` : []));
const gzip = (text) => gzipSync(text, { level: 9 });

function put(path, content, mode = 0o644) {
  fs.mkdirSync(dirname(join(tree, path)), { recursive: true });
  fs.writeFileSync(join(tree, path), content, { mode });
}

function addPrograms() {
  put(
    `${LIB}/package.json`,
    `${JSON.stringify({ name: manifest.name, version: manifest.version })}\n`,
  );
  for (const file of filesIn("dist", /\.cjs$/)) put(`${LIB}/${file}`, read(file));
  fs.mkdirSync(join(tree, "usr/bin"));
  for (const [name, file] of Object.entries(manifest.bin)) {
    // The Node that the package depends on, not whichever comes first in the caller's PATH.
    put(`${LIB}/${file}`, read(file).replace(/^#!.*/, "#!/usr/bin/node"));
    fs.chmodSync(join(tree, LIB, file), 0o755);
    fs.symlinkSync(`../lib/auxbus/${file}`, join(tree, "usr/bin", name));
  }
  prebuild(join(tree, LIB));
  fs.chmodSync(join(tree, LIB, PREBUILDS, "auxbus.node"), 0o644);
  for (const file of filesIn("systemd")) {
    put(`usr/lib/systemd/system/${basename(file)}`, read(file));
    // Where `auxd --install-units` looks for them.
    put(`${LIB}/${file}`, read(file));
  }
  fs.mkdirSync(join(tree, "etc/auxd/rules.d"), { recursive: true });
}

async function addManual() {
  for (const [name, roff] of Object.entries(await manualPages()))
    put(`usr/share/man/man${name.at(-1)}/${name}.gz`, gzip(roff));
  put("usr/share/bash-completion/completions/auxctl", read("packaging/completions/auxctl.bash"));
  put("usr/share/zsh/vendor-completions/_auxctl", read("packaging/completions/_auxctl"));
  put("usr/share/fish/vendor_completions.d/auxctl.fish", read("packaging/completions/auxctl.fish"));
  put("usr/share/auxbus/alerts.yml", read("packaging/prometheus/alerts.yml"));
  for (const file of filesIn("examples")) put(`${DOC}/${file}`, read(file));
}

async function addLegalTexts() {
  const notices = (await bundledLicences()).map(({ name, version, license, text }) => {
    // Debian keeps one copy of this licence, and its policy forbids more.
    const terms =
      license === "Apache-2.0"
        ? [
            ...(text.match(/^\s*Copyright \d.*/gm) ?? []),
            "See /usr/share/common-licenses/Apache-2.0.",
          ]
            .map((line) => line.trim())
            .join("\n")
        : text;
    return `== Bundled: ${name} ${version} (${license}) ==\n\n${terms}\n`;
  });
  put(`${DOC}/copyright`, [read("LICENSE"), ...notices].join("\n"));
  const signature = ` -- ${MAINTAINER}  ${date.toUTCString().replace("GMT", "+0000")}`;
  const changes = `auxbus (${version}) unstable; urgency=medium\n\n  * Release ${version}.\n\n${signature}\n`;
  put(`${DOC}/changelog.gz`, gzip(changes));
}

function addControl(architecture) {
  // dpkg-shlibdeps insists on standing in a source package.
  fs.writeFileSync(join(work, "debian/control"), "");
  for (const name of ["postinst", "prerm", "postrm"])
    put(`DEBIAN/${name}`, read(`packaging/debian/${name}`), 0o755);
  const binaries = NATIVE_FILES.map((name) => join(tree, LIB, PREBUILDS, name));
  const libraries = output("dpkg-shlibdeps", ["-O", "--warnings=0", ...binaries], { cwd: work });
  const inTree = (command) => output("sh", ["-c", command], { cwd: tree });
  const values = {
    version,
    architecture,
    maintainer: MAINTAINER,
    size: parseInt(inTree("du -sk --apparent-size usr")),
    node: manifest.engines.node.replace(">=", ">= "),
    libraries: libraries.replace("shlibs:Depends=", ""),
  };
  put(
    "DEBIAN/control",
    read("packaging/debian/control").replace(/@(\w+)@/g, (_, key) => values[key]),
  );
  put("DEBIAN/md5sums", `${inTree("find usr -type f | LC_ALL=C sort | xargs md5sum")}\n`);
}

const architecture = output("dpkg", ["--print-architecture"]);
addPrograms();
await addManual();
await addLegalTexts();
addControl(architecture);

const deb = resolve(process.argv[2] ?? root, `auxbus_${version}_${architecture}.deb`);
const env = { ...process.env, SOURCE_DATE_EPOCH: String(Math.floor(date / 1000)) };
run("dpkg-deb", ["--root-owner-group", "-Zxz", "--build", tree, deb], { env });
console.log(deb);

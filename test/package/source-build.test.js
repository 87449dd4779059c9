import fs from "node:fs";
import { join } from "node:path";
import t from "tap";
import { run } from "../support/programs.js";
import { scratch } from "../support/tree.js";
import { programsWork, succeeds } from "./checks.js";
import { tarball } from "./installation.js";

const NOBODY = 65534;

/** Installs the tarball after `spoil(prebuilds)`, offline, and not as root if Node allows that. */
async function installSpoilt(t, spoil, env = {}) {
  const home = scratch(t);
  await succeeds(t, "tar", ["-xzf", tarball, "-C", home]);
  spoil(join(home, `package/prebuilds/linux-${process.arch}`));
  await succeeds(t, "tar", ["-czf", join(home, "spoilt.tgz"), "-C", home, "package"]);

  const drop = ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"];
  const canDrop =
    (await run(drop[0], [...drop.slice(1), process.execPath, "--version"])).code === 0;
  if (canDrop) fs.chownSync(home, NOBODY, NOBODY);
  const prefix = join(home, "prefix");
  const settings = Object.entries({ HOME: home, PATH: process.env.PATH, ...env }).map((pair) =>
    pair.join("="),
  );
  const npm = ["npm", "install", "-g", "--offline", `--prefix=${prefix}`, "./spoilt.tgz"];
  const result = await run("env", [
    "-i",
    "-C",
    home,
    ...settings,
    ...(canDrop ? drop : []),
    ...npm,
  ]);
  return { ...result, prefix };
}

t.test("without a prebuilt addon for this architecture, it is compiled", async (t) => {
  const result = await installSpoilt(t, (folder) => fs.renameSync(folder, `${folder}-other`));
  t.equal(result.code, 0, "installed", result);
  await programsWork(t, result.prefix);
});

for (const file of ["auxbus.node", "auxbus-helper"]) {
  t.test(`when the prebuilt ${file} does not load, it turns to the compiler`, async (t) => {
    const cutShort = (folder) => fs.truncateSync(join(folder, file), 100);
    // A compiler that fails at once spares two more builds, and shows what a user without one sees.
    const result = await installSpoilt(t, cutShort, { CXX: "false" });
    t.not(result.code, 0);
    t.match(
      result.stderr,
      /no prebuilt addon that works here; compiling with g\+\+[^]*make: \*\*\*/,
    );
  });
}

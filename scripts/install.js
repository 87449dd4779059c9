// npm's install step: compiles the addon and the helper, unless the prebuilt ones work here.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { NATIVE_FILES, PREBUILDS, root, runScript } from "./common.js";

/** In processes of their own, because a binary for another C library may crash. */
function prebuiltWorks() {
  const [addon, helper] = NATIVE_FILES.map((name) => join(root, PREBUILDS, name));
  const load = ["-e", "process.dlopen({ exports: {} }, process.argv[1])", addon];
  return spawnSync(process.execPath, load).status === 0 && spawnSync(helper).status === 0;
}

// In a checkout, prepare.js follows and builds everything.
const isCheckout = existsSync(join(root, "src"));
if (!isCheckout && !prebuiltWorks()) {
  console.error("auxbus has no prebuilt addon that works here; compiling with g++, make, python3");
  runScript("build-native.js");
}

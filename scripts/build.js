// `npm run build`: makes all that the packages hold.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { prebuild, root, runScript } from "./common.js";
import { declarations } from "./declarations.js";
import { bundledLicences } from "./licences.js";
import { manualPages } from "./manual/index.js";

function write(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(join(root, folder, name, ".."), { recursive: true });
    writeFileSync(join(root, folder, name), text);
  }
}

runScript("build-native.js");
prebuild(root);

runScript("bundle.js");
write("dist/types", declarations());
const licences = (await bundledLicences()).map(
  ({ name, version, text }) => `== ${name} ${version} ==\n\n${text}\n`,
);
write("dist", { "LICENSES.txt": licences.join("\n") });

write("man", await manualPages());

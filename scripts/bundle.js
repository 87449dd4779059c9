// Bundles the two programs and the library into dist/.
//
// The programs are CommonJS, because Node's ES module loader alone would cost auxctl a third more
// start-up time. esbuild splits only ES modules into chunks, so they are split first and each chunk
// is then converted. A plain auxctl call thus loads neither the service, nor zod, nor pino.
import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build, transform } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const common = {
  absWorkingDir: root,
  bundle: true,
  platform: "node",
  target: "node20",
  format: "esm",
  write: false,
  outdir: dist,
};

/** By rename, so that a program that starts meanwhile never sees half a file. */
function emit(name, text, mode = 0o644) {
  writeFileSync(join(dist, `.${name}`), text, { mode });
  renameSync(join(dist, `.${name}`), join(dist, name));
}

async function bundleProgram(name, entry) {
  const { outputFiles } = await build({
    ...common,
    entryPoints: { [name]: entry },
    splitting: true,
    chunkNames: `${name}-[name]-[hash]`,
    outExtension: { ".js": ".cjs" },
    define: { "import.meta.dirname": "__dirname" },
  });
  for (const { path, text } of outputFiles) {
    const { code } = await transform(text, {
      format: "cjs",
      platform: "node",
      target: "node20",
      supported: { "dynamic-import": false },
    });
    const isProgram = basename(path) === `${name}.cjs`;
    emit(
      basename(path),
      `${isProgram ? "#!/usr/bin/env node\n" : ""}"use strict";\n${code}`,
      isProgram ? 0o755 : 0o644,
    );
  }
}

rmSync(dist, { recursive: true, force: true });
mkdirSync(dist);
await bundleProgram("auxctl", "src/cli/main.ts");
await bundleProgram("auxd", "src/daemon/main.ts");
const library = await build({ ...common, entryPoints: ["src/index.ts"] });
emit("index.js", library.outputFiles[0].text);

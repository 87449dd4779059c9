// Compiles the addon and the helper into build/Release.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

// node-gyp downloads Node's headers unless it is told of those that came with Node.
const prefix = dirname(dirname(process.execPath));
const headers = existsSync(join(prefix, "include/node/node_api.h")) ? [`--nodedir=${prefix}`] : [];

const nodeGyp = createRequire(import.meta.url).resolve("node-gyp/bin/node-gyp.js");
const args = [nodeGyp, "rebuild", "--jobs=max", "--loglevel=warn", ...headers];
process.exitCode = spawnSync(process.execPath, args, { cwd: root, stdio: "inherit" }).status ?? 1;

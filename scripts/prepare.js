// npm's prepare step, which runs for `npm ci`, for `npm pack` and for an install from a git URL.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { root, run, runScript } from "./common.js";

const has = (path) => existsSync(join(root, path));

// `npx auxctl` links the checkout into its cache, and npm prepares whatever it links.
if (process.env.npm_command === "exec" && has("dist/auxctl.cjs")) process.exit();

// For a global install from git, npm leaves out devDependencies. Its own settings reach us through
// the environment, so those that would misdirect this install are overridden.
if (!has("node_modules/esbuild")) {
  const here = ["--global=false", "--location=project", `--prefix=${root}`, "--dry-run=false"];
  const env = { ...process.env, npm_config_allow_scripts: undefined };
  run("npm", ["ci", "--include=dev", "--ignore-scripts", ...here], { env });
}
runScript("build.js");

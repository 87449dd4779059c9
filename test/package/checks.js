import fs from "node:fs";
import { join } from "node:path";
import { run } from "../support/programs.js";
import { BUS, FakeTree } from "../support/tree.js";
import { serve } from "./installation.js";

/** Asserts that a program succeeds, and gives its output. */
export async function succeeds(t, program, args, options) {
  const { code, stdout, stderr } = await run(program, args, options);
  t.equal(code, 0, [program, ...args].join(" "), { stdout, stderr });
  return stdout;
}

/** Asserts that both programs, the addon and the helper work from an npm prefix. */
export async function programsWork(t, prefix) {
  const tree = new FakeTree(t);
  tree.device("mlx5_core.eth.0", { driver: "mlx5_core.eth" });
  const auxctl = join(prefix, "bin/auxctl");

  const socket = await serve(t, ["--root", tree.root], prefix);
  const listed = await succeeds(t, auxctl, ["--socket", socket, "list"]);
  t.match(listed, /mlx5_core\.eth\.0 .*bound/, "the daemon reads the tree with the addon");

  // No kernel reacts in a tree of files, so the command's outcome says nothing. Its write does.
  await run(auxctl, ["--root", tree.root, "unbind", "mlx5_core.eth.0"]);
  const written = fs.readFileSync(tree.real(`${BUS}/drivers/mlx5_core.eth/unbind`), "utf8");
  t.equal(written.trim(), "mlx5_core.eth.0", "the helper writes");
}

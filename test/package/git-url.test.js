import t from "tap";
import { scratch } from "../support/tree.js";
import { programsWork, succeeds } from "./checks.js";
import { clone } from "./installation.js";

t.test("npm install -g from a git URL", async (t) => {
  const prefix = scratch(t);
  const command = ["install", "-g", "--install-links", `git+file://${clone}`];
  await succeeds(t, "npm", [...command, "--prefer-offline", `--prefix=${prefix}`]);
  await programsWork(t, prefix);
});

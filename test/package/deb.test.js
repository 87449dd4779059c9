// What can be seen without installing the package. test/kernel/deb.test.js installs it.
import fs from "node:fs";
import { join } from "node:path";
import t from "tap";
import { scratch } from "../support/tree.js";
import { succeeds } from "./checks.js";
import { clone } from "./installation.js";

t.test("npm run deb", async (t) => {
  const folder = scratch(t);
  // Without predeb, which would build again under the feet of the other tests.
  const command = ["-C", clone, "npm", "run", "--silent", "--ignore-scripts", "deb", folder];
  const deb = (await succeeds(t, "env", command)).trim();

  await succeeds(t, "lintian", ["--fail-on", "error,warning", deb]);
  const depends = await succeeds(t, "dpkg-deb", ["--field", deb, "Depends"]);
  t.match(depends, /^nodejs \(>= 20\), libkmod2, libc6 \(>= .*libstdc\+\+6/);

  await succeeds(t, "dpkg-deb", ["--extract", deb, folder]);
  const expected = [
    ...["auxd", "auxctl"].map((name) => `bin/${name}`),
    ...fs.readdirSync(join(clone, "systemd")).map((name) => `lib/systemd/system/${name}`),
    ...["1/auxctl.1", "5/auxd.rules.5", "8/auxd.8"].map((name) => `share/man/man${name}.gz`),
    "share/bash-completion/completions/auxctl",
    "share/zsh/vendor-completions/_auxctl",
    "share/fish/vendor_completions.d/auxctl.fish",
    "share/auxbus/alerts.yml",
  ];
  t.same(
    expected.filter((file) => !fs.existsSync(join(folder, "usr", file))),
    [],
  );

  const example = join(folder, "usr/share/doc/auxbus/examples/host.json");
  const args = [join(folder, "usr/bin/auxctl"), "--snapshot", example, "tree"];
  t.match(await succeeds(t, process.execPath, args), "mlx5_core.eth.0");
});

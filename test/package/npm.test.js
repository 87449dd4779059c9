import fs from "node:fs";
import { join } from "node:path";
import t from "tap";
import { run } from "../support/programs.js";
import { scratch } from "../support/tree.js";
import { programsWork, succeeds } from "./checks.js";
import { clone, installed, prefix, tarball } from "./installation.js";

const { version } = JSON.parse(fs.readFileSync(join(clone, "package.json")));

t.test("after npm ci, npx runs both programs without building again", async (t) => {
  const builtAt = () => fs.statSync(join(clone, "dist/auxctl.cjs")).mtimeMs;
  const before = builtAt();
  const env = { npm_config_cache: scratch(t), npm_config_offline: "true" };
  for (const program of ["auxctl", "auxd"])
    t.equal(
      await succeeds(t, "env", ["-C", clone, "npx", program, "--version"], { env }),
      `${version}\n`,
    );
  t.equal(builtAt(), before);
  t.equal(
    await succeeds(t, "git", ["-C", clone, "status", "--short"]),
    "",
    "git ignores the build",
  );
});

t.test("the lock file names no registry", async (t) => {
  t.notMatch(fs.readFileSync(join(clone, "package-lock.json"), "utf8"), /"resolved":/);
});

t.test("the tarball holds what runs, and nothing else", async (t) => {
  const listing = await succeeds(t, "tar", ["-tzf", tarball]);
  const files = listing
    .trim()
    .replaceAll(/^package\//gm, "")
    .split("\n");
  const needed = [
    /^(package\.json|LICENSE)$/,
    /^dist\/([\w-]+\.cjs|index\.js)$/,
    /^dist\/types\/.*\.d\.ts$/,
    /^dist\/LICENSES\.txt$/,
    new RegExp(`^prebuilds/linux-${process.arch}/auxbus(\\.node|-helper)$`),
    /^(binding\.gyp|native\/.*\.(cc|h)|scripts\/(install|build-native|common)\.js)$/,
    /^node_modules\/node-addon-api\//,
    /^systemd\/[\w-]+\.(service|socket|timer)$/,
    /^man\/[\w.]+\.[158]$/,
    /^packaging\/completions\//,
    /^packaging\/prometheus\/alerts\.yml$/,
    /^examples\/host\.json$/,
  ];
  t.same(
    needed.filter((kind) => !files.some((file) => kind.test(file))),
    [],
    "none is missing",
  );
  const extra = files.filter((file) => !needed.some((kind) => kind.test(file)));
  t.same(
    extra.filter((file) => file !== "README.md"),
    [],
    "none is extra",
  );

  const licences = fs.readFileSync(join(installed, "dist/LICENSES.txt"), "utf8");
  for (const library of ["commander", "node-addon-api", "pino", "prom-client", "smol-toml", "zod"])
    t.match(licences, `== ${library} `, `the licence of ${library}`);
});

t.test("installed from the tarball, it runs on the prebuilt addon", async (t) => {
  t.notOk(fs.existsSync(join(installed, "build")), "nothing was compiled");
  await programsWork(t, prefix);
});

t.test("it needs no install script where the prebuilt addon fits", async (t) => {
  const other = scratch(t);
  await succeeds(t, "npm", [
    "install",
    "-g",
    "--offline",
    "--ignore-scripts",
    `--prefix=${other}`,
    tarball,
  ]);
  await programsWork(t, other);
});

t.test("auxd --install-units", async (t) => {
  const auxd = join(prefix, "bin/auxd");
  const units = join(scratch(t), "new/units");
  t.match(await succeeds(t, auxd, ["--install-units", units]), /Next: systemctl daemon-reload/);
  t.same(fs.readdirSync(units), fs.readdirSync(join(installed, "systemd")));
  for (const [unit, program] of [
    ["auxd", "auxd"],
    ["auxbus-metrics", "auxctl"],
  ]) {
    const [, node, script] = /^ExecStart=(\S+) (\S+)/m.exec(
      fs.readFileSync(`${units}/${unit}.service`, "utf8"),
    );
    t.equal(script, fs.realpathSync(join(prefix, "bin", program)));
    t.equal(
      await succeeds(t, node, [script, "--version"], { env: { PATH: "/usr/bin" } }),
      `${version}\n`,
    );
  }

  const blocked = await run(auxd, ["--install-units", join(units, "auxd.socket/below")]);
  t.match(blocked, { code: 1, stderr: /cannot make .*ENOTDIR/ });

  const odd = join(scratch(t), "it's here");
  fs.cpSync(installed, odd, { recursive: true });
  const refused = await run(join(odd, "dist/auxd.cjs"), ["--install-units", join(odd, "units")]);
  t.match(refused, { code: 1, stderr: /a unit cannot name/ });
  t.notOk(fs.existsSync(join(odd, "units")), "a refusal writes nothing");
});

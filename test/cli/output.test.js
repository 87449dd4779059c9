// What people see. `UPDATE_EXPECTED=1 npm test` writes the files in expected/ anew.
import fs from "node:fs";
import { stripVTControlCharacters } from "node:util";
import t from "tap";
import { AUXCTL, auxctl, inCheckout, run, startDaemon } from "../support/programs.js";
import { smallHost } from "../support/scene.js";
import { FakeTree } from "../support/tree.js";

const VIEWS = {
  list: ["list"],
  tree: ["tree"],
  "tree-sfnum": ["tree", "--sfnum", "88"],
  show: ["show", "--netdev", "enp6s0f0s88"],
  drivers: ["drivers"],
};

t.test("each view is as expected, from a tree, a daemon and a snapshot alike", async (t) => {
  const { root } = smallHost(t);
  fs.rmSync(`${root}/lib`, { recursive: true }); // So that it does not matter whether libkmod is installed.
  const { socket } = await startDaemon(t, ["--root", root]);
  fs.writeFileSync(`${root}/snapshot`, (await auxctl("--root", root, "snapshot")).stdout);
  for (const [name, args] of Object.entries(VIEWS)) {
    const file = inCheckout(`test/cli/expected/${name}.txt`);
    if (process.env.UPDATE_EXPECTED)
      fs.writeFileSync(file, (await auxctl("--root", root, ...args)).stdout);
    for (const source of [
      ["--root", root],
      ["--socket", socket],
      ["--snapshot", `${root}/snapshot`],
    ]) {
      t.equal(
        (await auxctl(...source, ...args)).stdout,
        fs.readFileSync(file, "utf8"),
        `${name} ${source[0]}`,
      );
    }
  }
});

t.test("--json gives the Device of the interface, whichever way it is asked", async (t) => {
  const { root } = smallHost(t);
  const { socket } = await startDaemon(t, ["--root", root]);
  const device = {
    name: "mlx5_core.eth.10",
    matchName: "mlx5_core.eth",
    function: "eth",
    id: 10,
    kind: "net",
    modalias: "auxiliary:mlx5_core.eth",
    syspath: "/sys/devices/pci0000:00/0000:06:00.0/mlx5_core.sf.4/mlx5_core.eth.10",
    state: "bound",
    driver: "mlx5_core.eth",
    parent: "mlx5_core.sf.4",
    pci: "0000:06:00.0",
    sfnum: 88,
    provides: [{ class: "net", name: "enp6s0f0s88" }],
  };
  for (const way of [
    ["--root", root],
    ["--root", root, "tree"],
    ["--root", root, "wait"],
    ["list", "--socket", socket],
  ]) {
    t.equal(
      (await auxctl(...way, "--json", "--sfnum", "88", "--kind", "net")).stdout,
      `${JSON.stringify({ devices: [device] })}\n`,
      way.join(" "),
    );
  }
});

t.test("colour is for a terminal, unless NO_COLOR is set", async (t) => {
  const { root } = smallHost(t);
  // node-gyp needs Python, so it is there.
  const onTerminal = (env) =>
    run(
      "python3",
      ["-c", "import pty, sys; pty.spawn(sys.argv[1:])", process.execPath, AUXCTL, "--root", root],
      { env: { TERM: "xterm", ...env } },
    );
  const [coloured, plain] = [
    (await onTerminal({ NO_COLOR: "" })).stdout,
    (await onTerminal({ NO_COLOR: "1" })).stdout,
  ];
  t.match(coloured, "\x1b[32mbound");
  t.equal(plain, stripVTControlCharacters(coloured));
  t.equal(plain.replaceAll("\r", ""), (await auxctl("--root", root)).stdout);
});

t.test("control characters in names and log lines never come out raw", async (t) => {
  const tree = new FakeTree(t);
  const [name, driver] = ["m.\x1b[2J\x9b\x07.0", "d\x1b]0;x"];
  tree.device(name, { parent: "p\x1b[31m" });
  tree.device("m.f\n.1", { driver });
  tree.classDevice("m.f\n.1", "net", "e\x1b\r");
  tree.log(`${driver} ${name}: probe with driver ${driver} failed with error -5`);
  const { socket } = await startDaemon(t, ["--root", tree.root]);
  const commands = [
    ["list"],
    ["tree"],
    ["show", "*"],
    ["drivers"],
    ["why", "*"],
    ["doctor"],
    ["graph"],
    ["snapshot"],
    ["unbind", "*"],
    ["show", "no\x1b[2J"],
    ["--no\x1b[2J"],
  ];
  const ways = [
    ...commands.flatMap((args) => [
      ["--root", tree.root, ...args],
      ["--root", tree.root, "--json", ...args],
    ]),
    ["--socket", socket, "--json"],
  ];
  for (const args of ways) {
    const { stdout, stderr } = await auxctl(...args);
    t.match(stdout + stderr, /\\x1b|\\u001b/, `${args.slice(2)} shows it`);
    t.notMatch(stdout + stderr, /[^\P{Cc}\n]/u);
  }
});

t.test("a closed pipe is no error, and a full disk is one", async (t) => {
  const tree = new FakeTree(t);
  for (let id = 0; id < 1500; id++) tree.device(`m.f.${id}`);
  const shell = (rest) =>
    run("bash", [
      "-o",
      "pipefail",
      "-c",
      `"$@" ${rest}`,
      "-",
      process.execPath,
      AUXCTL,
      "--root",
      tree.root,
      "--json",
    ]);
  t.same(await shell("| head -c 1"), { code: 0, stdout: "{", stderr: "" });
  t.match(await shell("> /dev/full"), { code: 1, stderr: /cannot write the output/ });
});

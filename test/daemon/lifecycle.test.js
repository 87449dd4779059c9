import fs from "node:fs";
import { join } from "node:path";
import t from "tap";
import { passedSocket } from "../../src/daemon/listen.js";
import { until } from "../support/fake-kernel.js";
import { AUXCTL, auxctl, AUXD, inCheckout, run, start, startDaemon } from "../support/programs.js";
import { smallHost } from "../support/scene.js";
import { FakeTree, scratch } from "../support/tree.js";

const auxd = (...args) => run(process.execPath, [AUXD, ...args]);

t.test("it makes its socket's folder, serves everyone, and stops cleanly", async (t) => {
  const socket = join(scratch(t), "new/folder/auxd.sock");
  const daemon = await startDaemon(t, ["--root", smallHost(t).root], { socket });
  t.equal(fs.statSync(socket).mode & 0o777, 0o666);
  t.match(JSON.parse((await auxctl("--socket", socket, "status", "--json")).stdout), {
    daemon: true,
    pid: daemon.child.pid,
    devices: 9,
  });
  daemon.child.kill("SIGTERM");
  t.equal(await daemon.exited, 0);
  t.notOk(fs.existsSync(socket));
  t.same(
    daemon.stderr
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).msg),
    ["ready", "stopping"],
  );
});

t.test("the caller's real credentials decide", async (t) => {
  const { socket } = await startDaemon(t, ["--root", smallHost(t).root]);
  const { code } = await auxctl("--socket", socket, "unbind", "--dry-run", "auxtest.builtin.0");
  t.equal(code, process.getuid() === 0 ? 0 : 5);
});

t.test(
  "it takes over a stale socket, and leaves a live one and any other file alone",
  async (t) => {
    const root = ["--root", new FakeTree(t).root];
    const first = await startDaemon(t, root);
    t.match(await auxd("--socket", first.socket, ...root), {
      code: 1,
      stderr: /another daemon is listening/,
    });
    t.equal((await auxctl("--socket", first.socket, "status")).code, 0);

    first.child.kill("SIGKILL");
    await first.exited;
    t.match(await auxctl("--socket", first.socket, "list"), {
      code: 1,
      stderr: /nothing listens there/,
    });
    await startDaemon(t, root, { socket: first.socket });

    const file = join(scratch(t), "notes");
    fs.writeFileSync(file, "keep");
    t.match(await auxd("--socket", file, ...root), { code: 1, stderr: /not a socket/ });
    t.equal(fs.readFileSync(file, "utf8"), "keep");
    t.match(await auxd("--socket", join(scratch(t), "x".repeat(120)), ...root), {
      code: 2,
      stderr: /107 bytes/,
    });
  },
);

t.test("monitor and wait carry on across a restart", async (t) => {
  const tree = new FakeTree(t);
  const first = await startDaemon(t, ["--root", tree.root]);
  const client = (...args) => start(t, [AUXCTL, "--socket", first.socket, ...args]);
  const monitor = client("monitor", "--json");
  await monitor.waitFor(/"sync"/);
  first.child.kill("SIGTERM");
  await monitor.waitFor(/lost auxd/, "stderr");
  await first.exited;

  tree.device("m.f.0");
  const second = await startDaemon(t, ["--root", tree.root], { socket: first.socket });
  await monitor.waitFor(/"sync".*m\.f\.0/);
  t.equal(monitor.child.exitCode, null);

  const wait = client("wait", "m.f.1", "--timeout", "100");
  const sockets = () => fs.readFileSync("/proc/net/unix", "utf8").split(first.socket).length - 1;
  await until(() => sockets() === 3);
  await auxctl("--socket", first.socket, "status");
  second.child.kill("SIGKILL");
  await wait.waitFor(/lost auxd/, "stderr");
  await startDaemon(t, ["--root", tree.root], { socket: first.socket });
  tree.device("m.f.1", { driver: "d" });
  t.equal(await wait.exited, 0);
  await monitor.waitFor(/m\.f\.1/);
});

t.test("a daemon that has hung is given up on", async (t) => {
  const daemon = await startDaemon(t, ["--root", new FakeTree(t).root]);
  daemon.child.kill("SIGSTOP");
  t.match(await auxctl("--socket", daemon.socket, "wait", "m.f.0", "--timeout", "0.1"), {
    code: 6,
    stderr: /has not answered/,
  });
});

t.test("answers from a snapshot say so, also through a daemon", async (t) => {
  const { socket } = await startDaemon(t, ["--snapshot", inCheckout("examples/host.json")]);
  t.match(await auxctl("--socket", socket, "list", "--json"), {
    code: 0,
    stderr: /answering from the snapshot/,
  });
  t.match(await auxctl("--socket", socket, "unbind", "--sfnum", "88", "--all"), {
    code: 1,
    stderr: /read-only/,
  });
});

t.test("a socket from systemd is taken only when it is meant for this process", async (t) => {
  const env = { LISTEN_PID: String(process.pid), LISTEN_FDS: "2", LISTEN_FDNAMES: "other:varlink" };
  t.equal(passedSocket(env), 4);
  t.equal(passedSocket({ ...env, LISTEN_PID: "1" }), undefined);
  t.equal(passedSocket({}), undefined);
});

t.test("npm start shows a tree, and labels the example as one", async (t) => {
  const { code, stdout, stderr } = await run(process.execPath, [inCheckout("scripts/start.js")]);
  t.equal(code, 0);
  t.match(stdout, /└─ /);
  const hasDevices =
    fs.existsSync("/sys/bus/auxiliary/devices") &&
    fs.readdirSync("/sys/bus/auxiliary/devices").length > 0;
  t.same(
    [/EXAMPLE/.test(stdout), /answering from the snapshot/.test(stderr)],
    [!hasDevices, !hasDevices],
  );
});

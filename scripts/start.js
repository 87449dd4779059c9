// `npm start`: runs a daemon of its own on this host's bus and shows the tree through its socket.
// It applies no rules, so it cannot disturb an installed service.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { connect, Disconnected } from "../dist/index.js";

const inCheckout = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "auxbus-"));
const socket = join(folder, "auxd.sock");

/** Resolves once the daemon answers, with its number of devices and the way to stop it. */
async function startDaemon(...options) {
  const args = [
    inCheckout("dist/auxd.cjs"),
    "--socket",
    socket,
    "--no-rules",
    "--log-level",
    "error",
    ...options,
  ];
  const daemon = spawn(process.execPath, args, { stdio: "inherit" });
  const ended = once(daemon, "exit");
  const stop = () => {
    daemon.kill();
    return ended;
  };
  while (daemon.exitCode === null && daemon.signalCode === null) {
    try {
      const client = await connect({ socket });
      const { devices } = await client.call("Status", {});
      client.close();
      return { devices, stop, ended };
    } catch (error) {
      if (!(error instanceof Disconnected)) await stop().then(() => Promise.reject(error));
      await sleep(25);
    }
  }
  throw new Error("auxd did not start");
}

try {
  let daemon = await startDaemon();
  const isExample = daemon.devices === 0;
  if (isExample) {
    console.log("This host has no auxiliary devices, so this is an EXAMPLE snapshot instead.\n");
    await daemon.stop();
    daemon = await startDaemon("--snapshot", inCheckout("examples/host.json"));
  }
  const tree = spawnSync(
    process.execPath,
    [inCheckout("dist/auxctl.cjs"), "--socket", socket, "tree"],
    { stdio: "inherit" },
  );
  process.exitCode = tree.status ?? 1;

  console.log(`\nNext, try: npx auxctl ${isExample ? "--snapshot examples/host.json " : ""}doctor`);
  if (process.stdin.isTTY && process.stdout.isTTY) {
    console.log(
      `The daemon runs until Ctrl-C. In another terminal: npx auxctl --socket ${socket} monitor`,
    );
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, daemon.stop);
    await daemon.ended;
  }
  await daemon.stop();
} finally {
  rmSync(folder, { recursive: true, force: true });
}

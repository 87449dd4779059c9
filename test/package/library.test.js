import fs from "node:fs";
import { join } from "node:path";
import t from "tap";
import { FakeTree, scratch } from "../support/tree.js";
import { succeeds } from "./checks.js";
import { clone, serve, tarball } from "./installation.js";

const CONSUMER = `
import { BusError, connect, Disconnected, type Device, type Reply } from "auxbus";

export async function use(socket: string) {
  const client = await connect({ socket });
  const rdma: Device[] = await client.list({ kind: "rdma", unbound: true });
  const status: Reply<"Status"> = await client.call("Status", {});

  const stop = new AbortController();
  let [synced, aborted] = [0, ""];
  try {
    for await (const event of client.monitor({}, { signal: stop.signal })) {
      if (event.action === "sync") synced = event.devices.length;
      stop.abort();
    }
  } catch (error) {
    aborted = (error as Error).name;
  }
  const refused = await client
    .show({ devices: ["no.such.0"] })
    .catch((error) => error instanceof BusError && error.error);
  const gone = await connect({ socket: socket + ".gone" }).catch((e) => e instanceof Disconnected);
  client.close();
  return { rdma: rdma.map(({ name }) => name), total: status.devices, synced, aborted, refused, gone };
}

// Were the types to decay to any, tsc would report each of these marks as unused.
export async function misuse() {
  const client = await connect();
  // @ts-expect-error
  await client.list({ sfnum: "88" });
  // @ts-expect-error
  await client.call("Lsit", {});
  // @ts-expect-error
  await client.unbind({ kind: "rdma" }, { dryrun: true });
  // @ts-expect-error
  (await client.list())[0].driver.length;
  // @ts-expect-error
  (await client.call("Doctor", {})).checks[0].verdict === "fine";
  // @ts-expect-error
  for await (const event of client.monitor()) event.device;
}
`;

const MAIN = `
import { use } from "./consumer.js";
const result = await use(process.argv[2]);
const addons = process.report.getReport().sharedObjects.filter((file) => file.endsWith(".node"));
console.log(JSON.stringify({ ...result, addons }));
`;

t.test("a TypeScript project that depends on the tarball", async (t) => {
  const project = scratch(t);
  const inProject = (...command) => succeeds(t, "env", ["-C", project, ...command]);
  const files = { "package.json": '{"type":"module"}', "consumer.ts": CONSUMER, "main.js": MAIN };
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(project, name), text);

  await inProject("npm", "install", "--offline", `--prefix=${project}`, tarball);
  const packages = fs.readdirSync(join(project, "node_modules")).filter((name) => name[0] !== ".");
  t.same(packages, ["auxbus"], "it brings no other package");

  // The declarations are checked too, and neither zod nor Node's types are at hand.
  const tsc = join(clone, "node_modules/.bin/tsc");
  await inProject(tsc, "--strict", "--module", "nodenext", "--target", "es2022", "consumer.ts");

  const tree = new FakeTree(t);
  tree.device("mlx5_core.rdma.0", { driver: "mlx5_ib.rdma" });
  tree.device("mlx5_core.rdma.1");
  const socket = await serve(t, ["--root", tree.root]);
  t.same(JSON.parse(await inProject(process.execPath, "main.js", socket)), {
    rdma: ["mlx5_core.rdma.1"],
    total: 2,
    synced: 2,
    aborted: "AbortError",
    refused: "io.auxd.Bus.NoSuchDevice",
    gone: true,
    addons: [],
  });
});

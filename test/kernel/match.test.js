// Which modules match, against modprobe's own answers; and loading them.
import t from "tap";
import { boot, checkout, line, quote, WAYS } from "./harness/index.js";

const guest = await boot({ kernelArgs: "modprobe.blacklist=auxtest_twin" });
const { auxbus, bus } = guest;
const MODULES = `/lib/modules/${guest.release}`;
await auxbus.startDaemon();
t.teardown(() => guest.stop());
t.afterEach(async () => {
  await bus.clear();
  await guest.run("rmmod auxtest_good auxtest_bad; rm -f /etc/modprobe.d/test.conf");
});

const modulesFor = async (args) => (await auxbus.json(`match ${args}`)).matches[0].modules;
const isLoaded = async (name) => (await guest.run(`[ -d /sys/module/${name} ]`)).code === 0;

t.test("every auxiliary alias of the stock kernel", async (t) => {
  const listed = await guest.sh(`cd ${MODULES}
    cat modules.alias modules.builtin.modinfo | grep -aoP '(^alias |alias=)\\Kauxiliary:[^ \\0]+'`);
  const aliases = [...new Set(listed.split("\n")), "auxiliary:mlx5_core.RDMA", "auxiliary:no.such"];
  const words = aliases.map(quote).join(" ");
  const rows = await guest.sh(`for a in ${words}; do echo "$a" $(modprobe -R "$a"); done`);
  const expected = rows
    .split("\n")
    .map((row) => row.split(" "))
    .map(([alias, ...modules]) => [alias, [...new Set(modules)].sort()]);

  const stock = listed.split("\n").filter((alias) => !alias.includes("auxtest"));
  const names = new Set(stock.map((alias) => `${alias.slice("auxiliary:".length)}.0`));
  await bus.send([...names].map((name) => line("add", name, guest.pci[0])));
  const { devices } = await auxbus.json("list");
  t.ok(devices.length > 10, `${devices.length} functions have a stock driver`);
  const unknown = devices.filter(({ kind }) => kind === null).map(({ name }) => name);
  t.same(unknown, [], "and each has a kind");

  for (const [title, way] of WAYS) {
    const { matches } = await auxbus.json(`${way} match ${words}`);
    const found = matches.map((m) => [m.modalias, m.modules.map(({ name }) => name).sort()]);
    t.strictSame(found, expected, title);
  }
});

t.test("loaded and blacklisted follow the host, without a restart", async (t) => {
  await bus.add("auxtest.shared.0");
  t.hasStrict(await modulesFor("auxtest.shared.0"), [
    {
      name: "auxtest_good",
      loaded: false,
      builtin: false,
      blacklisted: false,
      path: `${MODULES}/extra/auxtest_good.ko`,
    },
    { name: "auxtest_twin", loaded: false, blacklisted: true },
  ]);
  await guest.sh("modprobe auxtest_good; echo blacklist auxtest-good >/etc/modprobe.d/test.conf");
  t.hasStrict((await modulesFor(""))[0], { name: "auxtest_good", loaded: true, blacklisted: true });
});

for (const [title, way] of WAYS) {
  t.test(`bind --load ${title}`, async (t) => {
    await bus.add("auxtest.shared.0");
    t.match(await auxbus.run(`${way} bind --load auxtest.shared.0`), {
      code: 0,
      stdout: "auxtest.shared.0: bound to auxtest_good",
      stderr: "not loading auxtest_twin: it is blacklisted",
    });
    t.same(await bus.bindings(), { "auxtest.shared.0": "auxtest_good" });
    t.notOk(await isLoaded("auxtest_twin"));
  });
}

t.test("bind loads nothing unasked, in a dry run, or past a blacklist", async (t) => {
  await bus.add("auxtest.good.0");
  t.match(await auxbus.run("bind auxtest.good.0"), { code: 3, stderr: "auxctl bind --load" });
  t.match(await auxbus.run("bind --load --dry-run auxtest.good.0"), {
    code: 0,
    stdout: "would load auxtest_good",
  });
  await guest.write("/etc/modprobe.d/test.conf", "blacklist auxtest_good\n");
  t.match(await auxbus.run("bind --load auxtest.good.0"), { code: 3, stderr: "test.conf:1" });
  t.notOk(await isLoaded("auxtest_good"));
});

t.test("bind --load says why the module or its probe failed", async (t) => {
  await bus.add("auxtest.broken.0");
  await bus.add("auxtest.bad.0");
  t.match(await auxbus.run("bind --load auxtest.broken.0"), {
    code: 1,
    stderr: "modprobe: ERROR: could not insert 'auxtest_broken'",
  });
  t.match(await auxbus.json("bind --load auxtest.bad.0"), {
    code: 1,
    results: [{ changed: false, error: "io.auxd.Bus.ProbeFailed", errno: "EIO" }],
  });
});

t.test("a new index is noticed, with its built-in modules", async (t) => {
  const aliases = "auxiliary:auxtest.builtin";
  t.same(await modulesFor(aliases), []);
  // depmod, too, renames its new files into place.
  await guest.sh(`cd ${quote(checkout)}/test/fixtures/modules/base
    for file in modules.*; do cp $file ${MODULES}/new && mv ${MODULES}/new ${MODULES}/$file; done`);
  t.hasStrict(await modulesFor(aliases), [{ name: "auxtest_builtin", builtin: true }]);
});

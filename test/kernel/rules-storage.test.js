// --persist loses nothing: on a full disk, beside other calls, and when it is killed.
// kernels: newest
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import t from "tap";
import { boot } from "./harness/index.js";
import { ruleFiles, RULES } from "./rule-tools.js";

const COUNT = 40;
const SEED = Number(process.env.AUXBUS_SEED ?? 5);
const name = (sfnum) => `mlx5_core.sf.${sfnum}`;

const guest = await boot();
const { bus } = guest;
t.teardown(() => guest.stop());
t.beforeEach(async () => {
  await guest.sh(`rm -rf ${RULES}; mkdir -p ${RULES}`);
  await bus.clear();
  await bus.driver("sf", "mlx5_core.sf");
  await bus.add(name(0), { sfnum: 0, count: COUNT });
});

/** `{device: state}` by the files. Each must be valid, and still known as stored. */
async function storedStates(t) {
  const { rules, problems } = await guest.auxbus.json("--direct rules");
  const files = (await ruleFiles(guest)).filter((file) => !file.startsWith("."));
  t.same(problems, []);
  t.equal(rules.filter(({ stored }) => stored).length, files.length, "every file is whole");
  return Object.fromEntries(rules.map(({ sfnum, state }) => [name(sfnum), state]));
}

t.test("on a full disk nothing changes, and the old rule stays", async (t) => {
  await guest.sh(`mount -t tmpfs -o size=16k small ${RULES}`);
  t.teardown(() => guest.sh(`umount -l ${RULES}`));
  await guest.sh(`auxctl unbind ${name(0)} --persist`);
  await guest.run(`cat /dev/zero >${RULES}/filler`);
  const [bindings, files] = [await bus.bindings(), await ruleFiles(guest)];

  for (const change of [`bind ${name(0)}`, `unbind ${name(1)}`]) {
    t.match(await guest.auxbus.json(`${change} --persist`), {
      code: 1,
      results: [{ changed: false, message: /ENOSPC.*nothing was changed/ }],
    });
  }
  t.same(await bus.bindings(), bindings);
  t.same(await ruleFiles(guest), files);
  await guest.sh(`rm ${RULES}/filler`);
  t.same(await storedStates(t), { [name(0)]: "unbound" });
});

t.test("a failed change stores nothing", async (t) => {
  await bus.driver("broken", "mlx5_core.sf", { fail: "EIO" });
  t.match(await guest.auxbus.json(`rebind ${name(0)} --driver broken --persist`), {
    code: 1,
    results: [{ error: "io.auxd.Bus.ProbeFailed", driver: "sf" }],
  });
  t.same(await ruleFiles(guest), []);
});

t.test("calls at once, with and without the daemon, each store their rules", async (t) => {
  const daemon = await guest.auxbus.startDaemon();
  t.teardown(() => daemon.stop());
  const replies = await Promise.all(
    ["", "", "--direct", "--direct"].map((way, index) =>
      guest.auxbus.json(`${way} unbind --persist --all 'mlx5_core.sf.*[${index}${index + 4}]'`),
    ),
  );
  t.same(
    replies.map(({ code }) => code),
    [0, 0, 0, 0],
  );
  const asked = replies.flatMap(({ results }) => results.map(({ device }) => [device, "unbound"]));
  t.equal(asked.length, 32);
  t.same(await storedStates(t), Object.fromEntries(asked));

  // Opposite calls for one device: the daemon takes them in turn, so the rule and the device agree.
  const verbs = ["bind", "unbind", "bind", "unbind"];
  await Promise.all(verbs.map((verb) => guest.auxbus.json(`${verb} ${name(9)} --persist`)));
  const last = daemon.log().findLast(({ device, stored }) => device === name(9) && stored);
  t.equal((await storedStates(t))[name(9)], last.audit === "bind" ? "bound" : "unbound");
  t.equal((await bus.bindings())[name(9)], last.driverAfter);
});

t.test(`kill -9 at random moments leaves whole, true rules (AUXBUS_SEED=${SEED})`, async (t) => {
  const moments = fc.sample(fc.noBias(fc.tuple(fc.integer({ min: 1, max: 15 }), fc.nat(40))), {
    seed: SEED,
    numRuns: 4,
  });
  let before = {};
  for (const [round, [changes, ms]] of moments.entries()) {
    const [verb, state, driver] =
      round % 2 === 0 ? ["unbind", "unbound", null] : ["bind", "bound", "sf"];
    const daemon = await guest.auxbus.startDaemon();
    const logged = () => daemon.log().filter(({ stored }) => stored);
    const call = guest.run(`auxctl ${verb} --persist --all --kind sf`);
    await guest.until(() => logged().length >= changes, { interval: 1 });
    await sleep(ms);
    daemon.kill("SIGKILL");
    await daemon.exited;
    const { code } = await call;

    const [states, bindings] = [await storedStates(t), await bus.bindings()];
    const done = Object.keys(states).filter((device) => states[device] === state);
    const wrong = [
      ...Object.keys(before).filter((device) => !states[device]),
      ...logged().flatMap(({ device }) => (states[device] === state ? [] : device)),
      ...done.filter((device) => bindings[device] !== driver),
    ];
    t.same(
      wrong,
      [],
      `killed at ${done.length} of ${COUNT}: no rule is lost or ahead of its change`,
    );
    t.ok(code !== 0 || done.length === COUNT, "the caller is told of success only if it was one");
    before = states;
  }
});

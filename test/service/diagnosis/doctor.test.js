import t from "tap";
import { auxctl } from "../../support/programs.js";
import { BUS, FakeTree } from "../../support/tree.js";

const doctor = (tree, ...args) => auxctl("--root", tree.root, "doctor", ...args);

t.test("what was chosen or is normal is healthy, and is still told", async (t) => {
  const tree = new FakeTree(t);
  tree.write(`${BUS}/drivers_autoprobe`, "0\n");
  tree.write("/etc/modprobe.d/a.conf", "blacklist auxtest_bad\n");
  tree.write("/etc/auxd/rules.d/a.toml", '[[rule]]\nkind = "rdma"\nstate = "unbound"\n');
  tree.device("x.y.0", { driver: "x.y" });
  for (const name of ["x.y.1", "auxtest.bad.0", "ice.roce.0", "intel_ipu6.psys.40"])
    tree.device(name);
  const { code, stdout } = await doctor(tree);
  t.equal(code, 0);
  t.match(stdout, /^note +drivers_autoprobe is off/m);
  t.strictSame(stdout.match(/^\S+: \w+$/gm), [
    "auxtest.bad.0: module_blacklisted",
    "ice.roce.0: unbound_by_rule",
    "intel_ipu6.psys.40: no_module",
    "x.y.1: autoprobe_off",
  ]);
});

t.test("a host without the bus or its modules is noted, not failed", async (t) => {
  const tree = new FakeTree(t, { bus: false });
  tree.remove("/lib/modules");
  t.match(await doctor(tree), {
    code: 0,
    stdout: /^note +this kernel has no auxiliary bus\nnote +could not read the module index/,
  });
});

t.test("a rule file that does not parse is broken", async (t) => {
  const tree = new FakeTree(t);
  tree.write("/etc/auxd/rules.d/a.toml", "[[rule\n");
  t.match(await doctor(tree), { code: 1, stdout: /^broken .*a\.toml/m });
});

t.test("devices are grouped by cause, the broken first", async (t) => {
  const tree = new FakeTree(t);
  tree.driverFolder("drv");
  tree.device("intel_ipu6.psys.40");
  for (const [id, errno] of [5, 12, 5].entries()) {
    tree.device(`x.y.${id}`);
    tree.log(`drv: probe of x.y.${id} failed with error -${errno}`);
  }
  const { code, stdout } = await doctor(tree);
  t.equal(code, 1);
  t.strictSame(stdout.match(/^\S.*: .*$/gm), [
    "x.y.0, x.y.2: probe_failed (EIO)",
    "x.y.1: probe_failed (ENOMEM)",
    "intel_ipu6.psys.40: no_module",
  ]);
  t.equal((await doctor(tree, "--kind", "camera")).code, 0, "a selector narrows the verdict");
});

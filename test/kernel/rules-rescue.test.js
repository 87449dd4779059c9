// Booting a host that is in trouble: with rules turned off, and with a read-only /etc.
// kernels: newest
import t from "tap";
import { boot } from "./harness/index.js";
import { ruleFiles, RULES } from "./rule-tools.js";

const DEVICES = `printf '%s\\n' 'driver eth mlx5_core.eth' \\
  'add mlx5_core.eth.0 0000:00:10.0' 'add mlx5_core.eth.1 0000:00:10.1' >/proc/auxtest`;
const RULE = `mkdir -p ${RULES}
  printf '[[rule]]\\npci = "00:10.0"\\nstate = "unbound"\\n' >${RULES}/10-cut.toml`;
const READ_ONLY = "mount --bind /etc /etc; mount -o remount,bind,ro /etc";

async function bootWith(t, steps, kernelArgs = "") {
  const guest = await boot({ systemd: true, before: steps.join("\n"), kernelArgs });
  t.teardown(() => guest.stop());
  t.equal((await guest.run("systemctl is-active auxd.service")).stdout, "active\n");
  return guest;
}

async function checkPersistIsRefused(t, guest) {
  const before = await ruleFiles(guest);
  t.match(await guest.auxbus.json("unbind mlx5_core.eth.1 --persist"), {
    code: 1,
    results: [{ changed: false, message: /EROFS.*nothing was changed/ }],
  });
  t.equal((await guest.bus.bindings())["mlx5_core.eth.1"], "eth");
  t.same(await ruleFiles(guest), before);
}

t.test("auxd.rules=0 turns rules off", async (t) => {
  const guest = await bootWith(t, [DEVICES, RULE], "auxd.rules=0");
  t.match(await guest.auxbus.json("rules"), { enabled: false, rules: [{ status: "off" }] });
  for (const command of ["rules apply", "--direct rules apply"]) {
    t.match(await guest.run(`auxctl ${command}`), { code: 1, stderr: /auxd\.rules=0/ });
  }
  t.same(await guest.bus.bindings(), { "mlx5_core.eth.0": "eth", "mlx5_core.eth.1": "eth" });
  t.equal((await guest.run("auxctl rebind mlx5_core.eth.0")).code, 0, "nothing is refused");
});

t.test("with a read-only /etc, rules apply and --persist changes nothing", async (t) => {
  const guest = await bootWith(t, [DEVICES, RULE, READ_ONLY]);
  t.same(await guest.bus.bindings(), { "mlx5_core.eth.0": null, "mlx5_core.eth.1": "eth" });
  await checkPersistIsRefused(t, guest);
});

t.test("the service starts with a read-only /etc that lacks /etc/auxd", async (t) => {
  await checkPersistIsRefused(t, await bootWith(t, [DEVICES, READ_ONLY]));
});

// The guest runs commands, boots systemd and keeps its settings over a reboot.
// kernels: newest
import t from "tap";
import { boot, checkout, quote } from "./harness/index.js";

const guest = await boot({ systemd: true, units: false });
t.teardown(() => guest.stop());

t.test("commands", async (t) => {
  const result = await guest.run("cat; id -un >&2; exit 3", { input: "é", user: "nobody" });
  t.same(result, { code: 3, stdout: "é", stderr: "nobody\n" });
  const input = "0123456789".repeat(400_000);
  t.ok((await guest.sh("cat", { input })) === input, "megabytes pass both ways");
  await t.rejects(guest.run("sleep 60", { timeout: 200 }), /did not end/);

  const job = guest.spawn("echo started; exec sleep 60");
  await job.waitFor(/started/);
  job.kill("SIGINT");
  t.match(await job.exited, { code: 130 });
});

t.test("any user has Node and the checkout", async (t) => {
  const command = `cd ${quote(checkout)} && node -p 'require("./package.json").name'`;
  t.equal(await guest.sh(command, { user: "nobody" }), "auxbus");
});

t.test("udevd loads test modules and no real driver", async (t) => {
  await guest.bus.add("mlx5_core.rdma.0");
  await guest.bus.add("auxtest.good.0");
  await guest.until(async () => (await guest.bus.bindings())["auxtest.good.0"]);
  t.notMatch(await guest.sh("udevadm settle; lsmod"), "mlx5");
  t.equal(await guest.sh("systemctl is-system-running"), "running");
});

t.test("a reboot keeps /etc/auxd and enabled units, and nothing else", async (t) => {
  await guest.write("/etc/auxd/kept", "yes");
  await guest.write("/etc/lost", "yes");
  await guest.write(
    "/etc/systemd/system/hello.service",
    "[Service]\nType=oneshot\nExecStart=echo hello\n[Install]\nWantedBy=multi-user.target\n",
  );
  await guest.sh("systemctl enable --no-reload hello");
  const before = `echo add a.b.0 ${guest.pci[0]} >/proc/auxtest`;
  await guest.reboot({ kernelArgs: "auxd.rules=0", before });

  t.equal((await guest.run("cat /etc/auxd/kept /etc/lost")).stdout, "yes");
  t.match(await guest.sh("journalctl --sync; journalctl -u hello -o cat"), /^hello$/m);
  t.match(await guest.sh("cat /proc/cmdline"), "auxd.rules=0");
  t.same(await guest.bus.bindings(), { "a.b.0": null });
});

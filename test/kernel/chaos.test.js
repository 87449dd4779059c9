import t from "tap";
import { race } from "./chaos/index.js";
import { boot } from "./harness/index.js";

const guest = await boot();
t.teardown(() => guest.stop());

t.test("after a random race, with the daemon paused and killed, all views agree", async (t) => {
  await race(t, guest, { seed: Number(process.env.AUXBUS_SEED ?? 1), times: 5, kills: true });
});

t.test("an event that the kernel did not send is ignored", async (t) => {
  await guest.bus.add("forged.f.0");
  await guest.sh("rm -f /run/auxd/auxd.sock");
  const daemon = guest.spawn("exec auxd");
  await daemon.waitFor(/ready/, { stream: "stderr" });
  const monitor = guest.spawn("exec auxctl monitor 'forged.*'");
  await monitor.waitFor(/sync/);

  const path = (await guest.sh("realpath /sys/bus/auxiliary/devices/forged.f.0")).slice(4);
  const forge = `import socket
message = b"remove@${path}\\0ACTION=remove\\0DEVPATH=${path}\\0SUBSYSTEM=auxiliary\\0"
try: socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, 15).sendto(message, (0, 1))
except ConnectionRefusedError: pass  # The group has it by then.`;
  await guest.sh("/usr/bin/python3 -", { input: forge });
  await guest.bus.add("forged.f.1");
  await monitor.waitFor(/add +forged.f.1/);
  t.notMatch(monitor.stdout, /remove/);
});

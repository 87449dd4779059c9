// `npm run bench [ROW...]`: runs each row beside its peer in one guest, and prints medians and
// ratios. docs/performance.md gives the method.
import { cpus } from "node:os";
import { install } from "../test/kernel/harness/debian.js";
import { boot } from "../test/kernel/harness/index.js";
import { ROWS } from "./rows.js";
import { Stage } from "./stage.js";

const wanted = process.argv.slice(2);
const unknown = wanted.find((name) => !(name in ROWS));
if (unknown) {
  console.error(`no row named ${unknown}; the rows are ${Object.keys(ROWS).join(", ")}`);
  process.exit(2);
}

await install({ sysfsutils: "/usr/bin/systool" });
const guest = await boot({ cpus: 1, memory: 3072 });
try {
  // Real hosts randomise addresses. The test guest does not, for speed.
  await guest.sh("echo 2 > /proc/sys/kernel/randomize_va_space");
  const stage = new Stage(guest);
  // As in the Debian package. Through env(1), a start under emulation takes a fifth longer.
  await guest.sh(`sed -i '1s|.*|#!${process.execPath}|' /opt/auxbus/dist/auxctl.cjs`);
  console.log(
    `Linux ${guest.release} and Node ${process.version} in QEMU without KVM, on ${cpus().length} cores (${cpus()[0].model})\n`,
  );
  console.log(
    "| Work | auxbus | Peer | Result | Target | Met |\n| --- | --- | --- | --- | --- | --- |",
  );
  for (const name of wanted.length > 0 ? wanted : Object.keys(ROWS)) {
    for (const { work, ours, peer, result, target, met } of await ROWS[name](stage)) {
      console.log(`| ${[work, ours, peer, result, target, met ? "yes" : "NO"].join(" | ")} |`);
    }
    await stage.clear();
  }
} finally {
  await guest.stop();
}

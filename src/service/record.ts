// Records a snapshot. It diagnoses every device and keeps the evidence that this drew on, which
// is how a snapshot comes to give the host's answers and hold nothing else.
import { hostname } from "node:os";
import { groupBy } from "../model/collections.js";
import { Redactor } from "../model/redact.js";
import { SNAPSHOT_FORMAT, SNAPSHOT_VERSION } from "../model/snapshot-version.js";
import type { Snapshot } from "../model/snapshot.js";
import { quoteParents } from "./diagnosis/absent.js";
import { diagnose } from "./diagnosis/diagnose.js";
import { Evidence } from "./diagnosis/evidence.js";
import type { Parts } from "./parts.js";

export function recordSnapshot({ tracker, book }: Parts, withLog: boolean): Snapshot {
  const { host, mirror, history } = tracker;
  const evidence = new Evidence(tracker, book, withLog);
  const devices = mirror.list();
  const [drivers, pciFunctions] = [host.drivers(), host.pciFunctions()];
  for (const device of devices) diagnose(evidence, device);
  quoteParents(evidence, [...pciFunctions, ...devices.filter((device) => device.kind === "sf")]);

  const redactor = new Redactor(host.kernel?.tree.text("/proc/sys/kernel/hostname") ?? hostname());
  const names = [...drivers, ...devices].map(({ name }) => name);
  const matches = [...groupBy(devices, (device) => device.modalias).values()].flatMap(
    ([device]) => {
      const modules = device && evidence.modulesFor(device);
      return modules ? [{ modalias: device.modalias, modules }] : [];
    },
  );
  const modules = matches.flatMap((match) => match.modules.map(({ name }) => name));
  const keep = new Set([
    ...names,
    ...modules,
    ...pciFunctions.flatMap(({ driver }) => driver ?? []),
  ]);
  const withheld = { source: "log" as const, reason: "the snapshot was not made by root" };

  return {
    format: SNAPSHOT_FORMAT,
    version: SNAPSHOT_VERSION,
    label: host.source.label,
    time: new Date().toISOString(),
    kernel: host.release,
    bus: tracker.bus,
    aliasPrefix: tracker.aliasPrefix,
    autoprobe: evidence.autoprobe ?? true,
    moduleFolderGone: evidence.installed.folderGone,
    devices: devices.map((device) => {
      const deferral = evidence.deferred?.get(device.name);
      return {
        ...device,
        ...host.details(device),
        provides: device.provides.map((item) => ({ ...item, name: redactor.name(item.name) })),
        deferral: deferral === undefined ? null : redactor.text(deferral, keep),
        past:
          device.state !== "bound" && history.knows(device.name) ? history.of(device.name) : null,
      };
    }),
    drivers,
    pciFunctions,
    matches,
    blocks: evidence.installed.blocks
      .filter((block) => modules.includes(block.module))
      .map((block) => ({ ...block, text: redactor.text(block.text, keep) })),
    staleBuilds: [...evidence.staleBuilds.values()].filter((build) => build !== null),
    log: (withLog ? [...evidence.quoted] : [])
      .sort((a, b) => a.seq - b.seq)
      .map((line) => ({ ...line, text: redactor.text(line.text, keep) })),
    rulesEnabled: book.enabled,
    rules: [...book.set.rules],
    ruleProblems: book.problems,
    unreadable: [
      ...evidence.unreadable.map(({ source, reason }) => ({ source, reason })),
      ...(withLog || !evidence.log ? [] : [withheld]),
    ],
  };
}

// The snapshot format, version 1, and the facts that it records. docs/snapshots.md describes it.
import * as z from "zod";
import { Details, Device, Module, named, Rule, RuleProblem, Parent } from "./schemas.js";

const text = z.string();
const maybeText = text.nullable();

export const Driver = z.object({ name: text, module: maybeText });
export type Driver = z.infer<typeof Driver>;

export const LogLine = named(
  "LogLine",
  "A kernel log record: its sequence number, microseconds since boot, level and DEVICE tag.",
  z.object({ seq: z.int(), usec: z.int(), level: z.int(), device: maybeText, text }),
);
export type LogLine = z.infer<typeof LogLine>;

export const Block = named(
  "Block",
  "A line of configuration that keeps a module from loading, and where it stands.",
  z.object({ module: text, source: text, text }),
);
export type Block = z.infer<typeof Block>;

export const StaleBuild = named(
  "StaleBuild",
  "A loaded module whose srcversion differs from that of its file.",
  z.object({ module: text, loaded: text, installed: text, path: text }),
);
export type StaleBuild = z.infer<typeof StaleBuild>;

export const Past = named(
  "Past",
  "What was seen of a device. Log lines up to the two marks are about an earlier life of it.",
  z.object({
    probeLogMark: z.int().nullable(),
    moduleLogMark: z.int().nullable(),
    unboundFrom: maybeText,
    unboundBy: maybeText,
    failedDriver: maybeText,
    failedErrno: maybeText,
    busySeconds: z.int().nullable(),
  }),
);
export type Past = z.infer<typeof Past>;

export const EvidenceSource = named(
  "EvidenceSource",
  "Something that a diagnosis reads.",
  z.enum(["log", "deferred", "index", "config", "autoprobe"]),
);
export type EvidenceSource = z.infer<typeof EvidenceSource>;

export const Snapshot = z.object({
  format: text,
  version: z.int().min(1),
  label: maybeText,
  time: text,
  kernel: text,
  bus: maybeText,
  aliasPrefix: text,
  autoprobe: z.boolean(),
  moduleFolderGone: z.boolean(),
  devices: z.array(
    named(
      "RecordedDevice",
      "A device in a snapshot.",
      z.object({ ...Device.shape, ...Details.shape, deferral: maybeText, past: Past.nullable() }),
    ),
  ),
  drivers: z.array(named("RecordedDriver", "A driver in a snapshot.", Driver)),
  pciFunctions: z.array(Parent),
  matches: z.array(
    named(
      "RecordedMatch",
      "The modules that matched a modalias.",
      z.object({ modalias: text, modules: z.array(Module) }),
    ),
  ),
  blocks: z.array(Block),
  staleBuilds: z.array(StaleBuild),
  log: z.array(LogLine),
  rulesEnabled: z.boolean(),
  rules: z.array(Rule),
  ruleProblems: z.array(RuleProblem),
  unreadable: z.array(
    named(
      "Unreadable",
      "Evidence that could not be read, and why.",
      z.object({ source: EvidenceSource, reason: text }),
    ),
  ),
});
export type Snapshot = z.infer<typeof Snapshot>;

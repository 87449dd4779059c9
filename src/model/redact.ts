// A snapshot is meant for a public bug report, so what identifies a machine is taken out of it.
import { getOrAdd } from "./collections.js";

const IDENTIFIERS: readonly [RegExp, string][] = [
  // MAC addresses and InfiniBand GUIDs.
  [/(?<![\da-f]|\b[\da-f]{2}[:-])[\da-f]{2}(?:[:-][\da-f]{2}){5,19}(?![\da-f])/gi, "<address>"],
  [/\b[\da-f]{4}(?::[\da-f]{4}){3,7}\b/gi, "<address>"],
  [/\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/gi, "<uuid>"],
  [/\b((?:mac|guid|hwaddr)(?:[ _]?addr(?:ess)?)?[ :=]+)(?:0x)?[\da-f.]{12,}/gi, "$1<address>"],
  [
    /\b((?:serial(?:[ _-]?(?:number|num|no\.?))?|s\/n|d?sn)[ :=#]+)(?=[\w-]*\d)[\w-]+/gi,
    "$1<serial>",
  ],
];

export class Redactor {
  private readonly standIns = new Map<string, string>();
  private readonly hostNames: RegExp | undefined;

  constructor(hostName: string) {
    const names = [hostName, hostName.replace(/\..*/, "")].filter(Boolean);
    const escaped = names.map((name) => name.replace(/[^\w]/g, "\\$&"));
    if (names.length > 0)
      this.hostNames = new RegExp(`(?<![\\w])(${escaped.join("|")})(?![\\w])`, "gi");
  }

  /** udev can name an interface for its MAC address, and an RDMA device for its GUID. */
  name(text: string): string {
    return text.replace(/\b(enx|wlx|wwx|ibx|rocex|iwx|opax)[\da-f]{12,}/g, (name, prefix: string) =>
      getOrAdd(this.standIns, name, () => `${prefix}-redacted${this.standIns.size}`),
    );
  }

  /** `keep` holds names that a line must keep, even on a host that is named after one of them. */
  text(text: string, keep: ReadonlySet<string>): string {
    let result = this.name(text);
    for (const [pattern, standIn] of IDENTIFIERS) result = result.replace(pattern, standIn);
    if (!this.hostNames) return result;
    const hostNames = this.hostNames;
    return result.replace(/\S+/g, (word) =>
      keep.has(word.replace(/:$/, "")) ? word : word.replace(hostNames, "<host>"),
    );
  }
}

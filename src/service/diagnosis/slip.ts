// A selector can match nothing through a slip of the user's. Blaming a parent's driver for that
// would send them after a fault that is not there.
import { isGlob } from "../../model/glob.js";
import { knownKinds } from "../../model/kinds.js";
import type { Mirror } from "../../model/mirror.js";
import type { Selector } from "../../model/schemas.js";
import { didYouMean } from "../../model/suggest.js";
import { shellWord, someOf } from "../../model/text.js";
import type { Finding } from "./finding.js";

function slip(summary: string, fix: string): Finding {
  return { cause: "absent", summary, fixes: [fix] };
}

function slipInName(mirror: Mirror, name: string): Finding | undefined {
  if (mirror.has(name)) {
    return slip(
      "that device exists, but the options leave it out",
      `auxctl why ${shellWord(name)}`,
    );
  }
  const family = mirror.list().filter(({ matchName }) => matchName === name);
  if (family.length > 0) {
    const names = someOf(family.map((device) => device.name));
    return slip(`a device's name ends in an id: ${names}`, `auxctl why ${shellWord(`${name}.*`)}`);
  }
  const provider = mirror
    .list()
    .find(({ provides }) => provides.some((item) => item.name === name));
  return (
    provider &&
    slip(
      `that is not a device of the bus; ${provider.name} provides it`,
      `auxctl why ${shellWord(provider.name)}`,
    )
  );
}

/** For a selector that matched nothing; `name` is its argument, if it had one. */
export function findSlip(
  mirror: Mirror,
  { kind }: Selector,
  name: string | undefined,
): Finding | undefined {
  const kinds = knownKinds();
  if (kind != null && !isGlob(kind) && !kinds.includes(kind)) {
    const hint = didYouMean(kind, kinds) || `; the kinds are ${kinds.join(", ")}`;
    return slip(`there is no such kind${hint}`, "auxctl list");
  }
  return name === undefined ? undefined : slipInName(mirror, name);
}

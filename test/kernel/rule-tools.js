// What the tests of rules share.
import { stringify } from "smol-toml";

export const RULES = "/etc/auxd/rules.d";

export function writeRules(guest, name, ...rules) {
  return guest.write(`${RULES}/${name}`, stringify({ rule: rules }));
}

/** Waits until sysfs shows these drivers, and gives all bindings. */
export function untilBound(guest, wanted, options) {
  return guest.until(async () => {
    const bindings = await guest.bus.bindings();
    return Object.entries(wanted).every(([name, to]) => bindings[name] === to) && bindings;
  }, options);
}

/** Every name in the rules folder, hidden ones too. */
export async function ruleFiles(guest) {
  return (await guest.sh(`ls -A ${RULES} 2>/dev/null || :`)).split("\n").filter(Boolean);
}

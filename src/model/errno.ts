import { constants } from "node:os";
import { getSystemErrorMap } from "node:util";

/** Numbers that drivers return and Node does not name; those from 512 are the kernel's own. */
const EXTRA: Readonly<Record<number, string>> = {
  56: "EBADRQC",
  70: "ECOMM",
  77: "EBADFD",
  108: "ESHUTDOWN",
  112: "EHOSTDOWN",
  117: "EUCLEAN",
  121: "EREMOTEIO",
  126: "ENOKEY",
  129: "EKEYREJECTED",
  131: "ENOTRECOVERABLE",
  512: "ERESTARTSYS",
  517: "EPROBE_DEFER",
  524: "ENOTSUPP",
};

export function errnoName(number: number): string {
  if (number === constants.errno.EOPNOTSUPP) return "EOPNOTSUPP"; // The kernel's name for ENOTSUP.
  const known = Object.entries(constants.errno).find(([, value]) => value === number);
  return known?.[0] ?? EXTRA[number] ?? `E${number}`;
}

/** "EIO (i/o error)". */
export function describeErrno(name: string): string {
  const number = (constants.errno as Record<string, number | undefined>)[name];
  const words = number === undefined ? undefined : getSystemErrorMap().get(-number)?.[1];
  // libuv words this one for sockets.
  return words ? `${name} (${words.replace("connection timed out", "timed out")})` : name;
}

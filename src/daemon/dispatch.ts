// From a request to the code that answers it.
import * as z from "zod";
import { BusError } from "../model/errors.js";
import { VERSION } from "../model/version.js";
import { INTERFACE } from "../protocol/framing.js";
import { describeBus, SERVICE_DESCRIPTION } from "../protocol/idl.js";
import { type Method, METHODS, type Params } from "../protocol/interface.js";
import { checkParameters, type Request } from "../protocol/request.js";
import type { Call } from "../service/call.js";
import type { Service } from "../service/service.js";

const SERVICE = "org.varlink.service";
const DESCRIPTIONS = new Map([
  [SERVICE, (): string => SERVICE_DESCRIPTION],
  [INTERFACE, describeBus],
]);
const BUS_METHODS = new Map(
  Object.keys(METHODS).map((name) => [`${INTERFACE}.${name}`, name as Method]),
);
const NoParameters = z.strictObject({});
const InterfaceName = z.strictObject({ interface: z.string() });

export type Answer =
  | { readonly reply: object | Promise<object> }
  | { readonly replies: AsyncGenerator<object[], object> };

export function isWaitingCall({ method }: Request): boolean {
  return method === `${INTERFACE}.Wait` || method === `${INTERFACE}.Monitor`;
}

function interfaceNotFound(name: string): BusError {
  return new BusError(`${SERVICE}.InterfaceNotFound`, { interface: name.slice(0, 255) });
}

function introspect({ method, parameters }: Request): object {
  if (method === `${SERVICE}.GetInfo`) {
    checkParameters(NoParameters, parameters);
    return {
      vendor: "auxbus",
      product: "auxd",
      version: VERSION,
      url: "man:auxd(8)",
      interfaces: [...DESCRIPTIONS.keys()],
    };
  }
  if (method === `${SERVICE}.GetInterfaceDescription`) {
    const name = checkParameters(InterfaceName, parameters).interface;
    const describe = DESCRIPTIONS.get(name);
    if (!describe) throw interfaceNotFound(name);
    return { description: describe() };
  }
  const name = method.slice(0, Math.max(0, method.lastIndexOf(".")));
  if (!DESCRIPTIONS.has(name)) throw interfaceNotFound(name);
  throw new BusError(`${SERVICE}.MethodNotFound`, { method: method.slice(0, 255) });
}

export function dispatch(service: Service, request: Request, call: Call): Answer {
  const method = BUS_METHODS.get(request.method);
  if (method === undefined) return { reply: introspect(request) };
  const parameters = checkParameters<Params<Method>>(METHODS[method].input, request.parameters);
  return request.more && !request.oneway
    ? { replies: service.stream(method, parameters, call) }
    : { reply: service.call(method, parameters, call) };
}

// The library: a typed client of auxd. It loads no addon and works without root.
export { Client, connect, type ConnectOptions } from "./protocol/client.js";
export type { CallOptions } from "./protocol/bus.js";
export { Disconnected } from "./protocol/replies.js";
export type { Method, Params, Reply, Result } from "./protocol/interface.js";
export { BusError } from "./model/errors.js";
export type {
  BusEvent,
  Cause,
  DetailedDevice,
  Device,
  Diagnosis,
  Module,
  Rule,
  Selector,
  State,
} from "./model/schemas.js";

// A daemon in this process, and a client that sends whatever bytes it is given.
import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { listen } from "../../src/daemon/listen.js";
import { BusServer } from "../../src/daemon/server.js";
import { ROOT, until } from "./fake-kernel.js";
import { scratch } from "./tree.js";

export class Wire {
  replies = [];
  closed = false;

  constructor(socket) {
    this.socket = socket;
    socket.on("error", () => undefined).on("close", () => (this.closed = true));
  }

  /** Until this is called, the client reads nothing. */
  listen() {
    let rest = "";
    this.socket.setEncoding("utf8").on("data", (text) => {
      const messages = text.split("\0");
      messages[0] = rest + messages[0];
      rest = messages.pop();
      for (const message of messages) this.replies.push(JSON.parse(message));
    });
    return this;
  }

  send(method, parameters, flags) {
    const name = method.includes(".") ? method : `io.auxd.Bus.${method}`;
    this.socket.write(`${JSON.stringify({ method: name, parameters, ...flags })}\0`);
  }

  next() {
    return until(() => this.replies.shift());
  }

  call(...request) {
    this.send(...request);
    return this.next();
  }
}

/** `open(caller)` connects as that caller, whoever runs the tests. Others connect as root. */
export async function serveSocket(t, kernel) {
  const served = await kernel.serve();
  const path = join(scratch(t), "auxd.sock");
  const callers = [];
  const server = new BusServer(served.service, served.log, () => callers.shift() ?? ROOT);
  await listen(server.listener, path);
  t.teardown(() => server.close());

  const open = async (caller = ROOT, { listening = true } = {}) => {
    callers.push(caller);
    const wire = new Wire(connect(path));
    t.teardown(() => wire.socket.destroy());
    [wire.daemonSide] = await once(server.listener, "connection");
    return listening ? wire.listen() : wire;
  };
  return { ...served, server, path, open };
}

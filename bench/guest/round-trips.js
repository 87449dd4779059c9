// Times List of one device over an open socket, and the same bytes through a bare echo server in a
// process of its own. Prints the two medians in microseconds.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";

const ECHO = `require("net").createServer((s) => s.on("data", (d) => s.write(d))).listen("\\0echo", () => console.log())`;
const CALL = `${JSON.stringify({ method: "io.auxd.Bus.List", parameters: { selector: { devices: ["mlx5_core.eth.7"] } } })}\0`;
const [WARM_UP_ROUNDS, ROUNDS, TRIPS] = [10, 10, 500];

function timeTrips(socket, samples) {
  return new Promise((resolve, reject) => {
    let [left, start] = [TRIPS, performance.now()];
    socket.on("data", function received(reply) {
      samples.push((performance.now() - start) * 1000);
      if (!reply.includes("mlx5_core.eth.7")) reject(new Error(`unexpected reply: ${reply}`));
      if (--left === 0) return resolve(socket.off("data", received));
      start = performance.now();
      socket.write(CALL);
    });
    socket.write(CALL);
  });
}

const server = spawn(process.execPath, ["-e", ECHO]);
await once(server.stdout, "data");
const peers = Object.entries({ auxd: "/run/auxd/auxd.sock", echo: "\0echo" }).map(
  ([name, path]) => ({ name, socket: connect(path), samples: [] }),
);
for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
  for (const { socket, samples } of peers) await timeTrips(socket, round < 0 ? [] : samples);
}
const median = (samples) => samples.sort((a, b) => a - b)[samples.length >> 1];
console.log(
  JSON.stringify(Object.fromEntries(peers.map(({ name, samples }) => [name, median(samples)]))),
);
server.kill();
process.exit();

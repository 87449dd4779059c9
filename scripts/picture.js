// Remakes docs/bus.svg from the example snapshot: node scripts/picture.js. It needs Graphviz.
import { manifest, output, run } from "./common.js";

const graph = [manifest.bin.auxctl, "--snapshot", "examples/host.json", "graph"];
run("dot", ["-Tsvg", "-odocs/bus.svg", "-Glabel=An example, recorded from test modules in QEMU"], {
  input: output(process.execPath, graph),
  stdio: ["pipe", 2, 2],
});

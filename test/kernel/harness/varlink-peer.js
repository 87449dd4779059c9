// A Varlink client that is not ours.
import { createHash } from "node:crypto";
import fs from "node:fs";
import { install } from "./debian.js";
import { cached, checkout, exec } from "./host.js";

const VARLINKCTL = "/usr/bin/varlinkctl";
const SOURCE = `${checkout}/test/kernel/peers/varlink-client.go`;

/**
 * The path of a program with varlinkctl's `introspect` and `call`: that one where systemd ships it,
 * and otherwise one built on Debian's Go library. Call this before booting.
 */
export async function varlinkClient() {
  if (fs.existsSync(VARLINKCTL)) return VARLINKCTL;
  const hash = createHash("sha256").update(fs.readFileSync(SOURCE)).digest("hex").slice(0, 12);
  const folder = await cached(`varlink-client-${hash}`, async (draft) => {
    await install({
      "golang-go": "/usr/bin/go",
      "golang-github-varlink-go-dev": "/usr/share/gocode/src/github.com/varlink/go",
    });
    const env = {
      PATH: "/usr/bin:/bin",
      GO111MODULE: "off",
      GOPATH: "/usr/share/gocode",
      GOCACHE: `${draft}/objects`,
      CGO_ENABLED: "0",
    };
    await exec("/usr/bin/go", ["build", "-o", `${draft}/varlink-client`, SOURCE], { env });
    fs.rmSync(env.GOCACHE, { recursive: true });
  });
  return `${folder}/varlink-client`;
}

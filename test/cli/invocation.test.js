import assert from "node:assert/strict";
import fc from "fast-check";
import t from "tap";
import { COMMANDS } from "../../src/cli/commands/index.js";
import { parsePlain } from "../../src/cli/invocation.js";
import { parse } from "../../src/cli/program.js";
import { GLOBAL_OPTIONS } from "../../src/cli/spec.js";

const PATHS = COMMANDS.flatMap((command) =>
  (command.subcommands ?? [command]).map((leaf) => ({
    leaf,
    words: [...new Set([command.name, leaf.name])],
  })),
);

t.test("whatever the plain parser takes, commander reads the same", async (t) => {
  const value = fc.constantFrom(
    "1",
    "1",
    "0",
    "0.5",
    "-1",
    "on",
    "absent",
    "m.f.0",
    "list",
    "",
    "--json",
  );
  const commandLine = fc.constantFrom(...PATHS).chain(({ leaf, words }) => {
    const option = fc
      .tuple(fc.constantFrom(...GLOBAL_OPTIONS, ...(leaf.options ?? [])), value)
      .map(([{ flags }, typed]) => (flags.includes(" ") ? [flags.split(" ")[0], typed] : [flags]));
    const part = fc.oneof(
      { arbitrary: option, weight: 4 },
      { arbitrary: value.map((word) => [word]), weight: 1 },
    );
    return fc
      .tuple(fc.array(part, { maxLength: 1 }), fc.array(part, { maxLength: 3 }))
      .map(([before, after]) => [...before.flat(), ...words, ...after.flat()]);
  });
  let taken = 0;
  fc.assert(
    fc.property(commandLine, (argv) => {
      const plain = parsePlain(COMMANDS, argv);
      if (plain) assert.deepEqual(plain, parse(COMMANDS, argv));
      taken += Number(plain !== undefined);
    }),
    { seed: 8, numRuns: 1500 },
  );
  t.ok(taken > 300, `it took ${taken} of them`);
});

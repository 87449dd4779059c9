import fs from "node:fs";
import { join } from "node:path";
import { marked } from "marked";
import t from "tap";
import { run } from "../support/programs.js";
import { succeeds } from "./checks.js";
import { auxctl, clone, prefix } from "./installation.js";

const squeezed = (text) => text.replace(/\s+/g, " ").trim();
const flagsIn = (help) => [...help.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm)].map(([, flag]) => flag);
const commandsIn = (help) =>
  [...(help.split("Commands:\n")[1]?.split("\n\n")[0] ?? "").matchAll(/^ {2}(?!help)(\w+)/gm)].map(
    ([, name]) => name,
  );

/** Found by name, where npm put it. */
async function show(t, name) {
  const env = { MANPATH: join(prefix, "share/man"), MANWIDTH: "80", LC_ALL: "C.UTF-8" };
  const { code, stdout, stderr } = await run("man", ["--warnings", name], { env });
  t.same({ code, stderr }, { code: 0, stderr: "" }, `man ${name} has no warnings`);
  return stdout;
}

t.test("auxctl(1) has every command, option and example of --help", async (t) => {
  const page = await show(t, "auxctl");
  const [common, ...sections] = page.split(/^ {3}(?=auxctl )/m);
  const check = async (words) => {
    const { stdout: help } = await run(auxctl, [...words, "--help"]);
    const name = ["auxctl", ...words].join(" ");
    const own = words.length === 0 ? page : sections.find((text) => text.startsWith(`${name}\n`));
    const below = commandsIn(help);
    const examples = below.length > 0 ? [] : help.split("Examples:\n")[1].trim().split("\n");
    const missing = [
      ...flagsIn(help).filter((flag) => !new RegExp(`^ +${flag}\\s`, "m").test(common + own)),
      ...examples.filter((line) => !squeezed(own).includes(squeezed(line))),
    ];
    t.same(own && missing, [], name);
    for (const command of below) await check([...words, command]);
    return below;
  };
  t.ok((await check([])).includes("unbind"), "the commands were found in --help");
});

t.test("auxd(8) has every option of --help", async (t) => {
  const page = await show(t, "auxd");
  const flags = flagsIn(await succeeds(t, join(prefix, "bin/auxd"), ["--help"]));
  t.ok(flags.includes("--socket"));
  t.same(
    flags.filter((flag) => !new RegExp(`^ +${flag}\\s`, "m").test(page)),
    [],
  );
});

t.test("auxd.rules(5) has the text and the examples of docs/rules.md", async (t) => {
  const page = squeezed(await show(t, "auxd.rules"));
  const pieces = [];
  const tokens = marked.lexer(fs.readFileSync(join(clone, "docs/rules.md"), "utf8"));
  const collect = ({ type, text, tokens: inner }) => {
    if (["code", "codespan", "text"].includes(type) && !inner) pieces.push(squeezed(text));
  };
  // Headings are reworded, and a table's head is left out.
  const body = tokens.filter(({ type }) => type !== "heading");
  marked.walkTokens(
    body.map((token) => ({ ...token, header: [] })),
    collect,
  );
  t.ok(pieces.some((piece) => piece.includes("[[rule]]")));
  t.same(
    pieces.filter((piece) => !page.includes(piece)),
    [],
  );
});

// The few pieces of man(7) that the pages use. Each function gives lines of roff.
import { manifest, sourceDate } from "../common.js";

// Left alone, roff would turn these into typographic marks that a shell does not take.
const GLYPHS = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  '"': "\\(dq",
  "`": "\\(ga",
  "~": "\\(ti",
  "^": "\\(ha",
};

export function escape(text) {
  const unicode = (character) =>
    `\\[u${character.codePointAt(0).toString(16).toUpperCase().padStart(4, "0")}]`;
  return text
    .replace(/[\\\-'"`~^]|\P{ASCII}/gu, (character) => GLYPHS[character] ?? unicode(character))
    .replace(/^\./gm, "\\&.");
}

export const bold = (roff) => `\\fB${roff}\\fR`;
export const italic = (roff) => `\\fI${roff}\\fR`;

export const section = (title, ...body) => [`.SH "${escape(title.toUpperCase())}"`, body];
export const subsection = (title, ...body) => [`.SS "${escape(title)}"`, body];
export const paragraph = (text) => [".PP", escape(text)];
export const entry = (term, roff) => [".TP", term, roff];
export const code = (text) => [".PP", ".RS 4", ".EX", escape(text), ".EE", ".RE"];

/** A section of `{term: meaning}`. */
export function glossary(title, terms) {
  const entries = Object.entries(terms).map(([term, text]) =>
    entry(bold(escape(term)), escape(text)),
  );
  return section(title, entries);
}

/** `name` is the file's, such as auxctl.1. */
export function page(name, summary, ...body) {
  const [, title, number] = /^(.*)\.(\d)$/.exec(name);
  const date = sourceDate().toISOString().slice(0, 10);
  const others = ["auxctl(1)", "auxd.rules(5)", "auxd(8)"].filter(
    (other) => other !== `${title}(${number})`,
  );
  const lines = [
    `.TH ${title.toUpperCase()} ${number} ${date} "auxbus ${manifest.version}"`,
    // Hyphenation would break device names and options.
    ".nr HY 0",
    ".nh",
    ".ad l",
    section("Name", `${title} \\- ${escape(summary)}`),
    body,
    section("See also", others.map((other) => other.replace(/^[^(]+/, bold)).join(", ")),
  ];
  return `${lines.flat(Infinity).join("\n")}\n`;
}

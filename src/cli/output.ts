// Everything that auxctl prints passes through here, so no outside text reaches a terminal raw.
import { codeOf } from "../model/errors.js";
import { printable, printableJson } from "../model/text.js";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, cyan: 36 };
export type Style = keyof typeof STYLES;

/** Text, or text with a style. */
export type Span = string | readonly [text: string, style: Style | undefined];
export type Line = Span | { readonly spans: readonly Span[] };

export function line(...spans: Span[]): Line {
  return { spans };
}

export function textOf(span: Span): string {
  return printable(typeof span === "string" ? span : span[0]);
}

export class Output {
  private readonly colour: boolean;
  private readonly stdout = process.stdout;
  private showsProgress = false;

  constructor() {
    const { NO_COLOR, TERM } = process.env;
    this.colour = this.stdout.isTTY && !NO_COLOR && TERM !== "dumb";
    this.stdout.on("error", (error: Error) => {
      // A reader that has seen enough, such as head, is no failure.
      if (codeOf(error) === "EPIPE") process.exit();
      this.note(`cannot write the output: ${error.message}`);
      process.exit(1);
    });
  }

  lines(lines: readonly Line[]): void {
    const render = (one: Line): string =>
      typeof one === "object" && "spans" in one
        ? one.spans.map((span) => this.paint(span)).join("")
        : this.paint(one);
    if (lines.length > 0) this.stdout.write(`${lines.map(render).join("\n")}\n`);
  }

  json(value: unknown, indent?: number): void {
    this.stdout.write(`${printableJson(JSON.stringify(value, null, indent))}\n`);
  }

  /** A document that the service has escaped for its own format. */
  document(text: string): void {
    this.lines(text.trimEnd().split("\n"));
  }

  /** To stderr, with any further lines indented. */
  note(message: string, ...more: string[]): void {
    this.progress("");
    process.stderr.write(
      [`auxctl: ${message}`, ...more.map((text) => `  ${text}`)].map(printable).join("\n") + "\n",
    );
  }

  /** A line on a terminal that the next one overwrites; empty clears it. */
  progress(text: string): void {
    if (text === "" && !this.showsProgress) return;
    this.showsProgress = text !== "" && process.stderr.isTTY;
    if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${printable(text)}`);
  }

  private paint(span: Span): string {
    const style = typeof span === "string" || !this.colour ? undefined : span[1];
    return style ? `\x1b[${STYLES[style]}m${textOf(span)}\x1b[0m` : textOf(span);
  }
}

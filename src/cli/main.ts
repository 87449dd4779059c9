import { exitCodeOf, toBusError } from "../model/errors.js";
import { COMMANDS } from "./commands/index.js";
import { Context } from "./context.js";
import { parsePlain } from "./invocation.js";
import { Output } from "./output.js";

/** Shell completion calls this, followed by the words so far. */
const COMPLETE = "--complete";

async function main(argv: string[]): Promise<number> {
  const out = new Output();
  let context: Context | undefined;
  try {
    if (argv[0] === COMPLETE) {
      out.lines(await (await import("./complete.js")).complete(argv.slice(1), out));
      return 0;
    }
    const invocation =
      parsePlain(COMMANDS, argv) ?? (await import("./program.js")).parse(COMMANDS, argv);
    if (!invocation?.spec.run) return 0;
    context = new Context(invocation.operands, invocation.options, out);
    return await invocation.spec.run(context);
  } catch (thrown) {
    const error = toBusError(thrown);
    if (context?.options.json ?? argv.includes("--json")) out.json(error);
    else out.note(error.message);
    return exitCodeOf(error.error);
  } finally {
    context?.close();
  }
}

void main(process.argv.slice(2)).then((code) => (process.exitCode = code));

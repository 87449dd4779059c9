import type { Diagnosis } from "../../model/schemas.js";
import { type Line, line, type Style } from "../output.js";

function causeStyle({ cause, broken }: Diagnosis): Style {
  return broken ? "red" : cause === "bound" ? "green" : "yellow";
}

export function evidenceAndFixes({ evidence, fixes }: Diagnosis): [label: string, text: string][] {
  const labelled = (label: string, texts: string[]): [string, string][] =>
    texts.map((text) => [label, text]);
  return [...labelled("evidence: ", evidence), ...labelled("fix:      ", fixes)];
}

export function diagnosisLines(diagnosis: Diagnosis, title = diagnosis.device): Line[] {
  const { cause, errno, summary } = diagnosis;
  return [
    line([title, "bold"], ": ", [
      errno === null ? cause : `${cause} (${errno})`,
      causeStyle(diagnosis),
    ]),
    `  ${summary}`,
    ...evidenceAndFixes(diagnosis).map(([label, text]) => line("  ", [label, "dim"], text)),
  ];
}

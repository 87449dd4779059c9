import fs from "node:fs";
import { inCheckout } from "./programs.js";

/** The code blocks of one language in a page of the docs. */
export function blocksIn(page, language) {
  const text = fs.readFileSync(inCheckout(page), "utf8");
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\`$`, "gm"))].map(
    ([, block]) => block,
  );
}

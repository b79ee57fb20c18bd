// The README's examples, so that tests run them as written.

import { readFileSync } from "node:fs";
import { join } from "node:path";

/** The first block of code that contains `marker`. */
export function readmeBlock(marker: string): string {
  const readme = readFileSync(join(import.meta.dirname, "../README.md"), "utf8");
  const blocks = Array.from(readme.matchAll(/^```\w+\n(.*?)^```$/gms), ([, code]) => code!);
  const block = blocks.find((code) => code.includes(marker));
  if (!block) throw new Error(`no code in the README contains \`${marker}\``);
  return block;
}

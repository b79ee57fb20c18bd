// Writes what is committed but not written by hand: `types` or `fixtures`.

import { writeFileSync } from "node:fs";

switch (process.argv[2]) {
  case "types": {
    const { generate } = await import("./codegen.js");
    for (const [path, text] of await generate()) writeFileSync(path, text);
    break;
  }
  case "fixtures": {
    const { record } = await import("./record.js");
    for (const [path, text] of await record()) writeFileSync(path, text);
    break;
  }
  default:
    throw new Error("usage: write.ts types|fixtures");
}

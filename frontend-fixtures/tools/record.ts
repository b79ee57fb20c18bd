// Records every scenario, each from a server of its own.

import { join } from "node:path";
import type { Recording } from "../src/recording.js";
import { play, SCENARIOS, setUp } from "./scenarios.js";
import { startServer } from "./server.js";
import { PASSWORD, Tape } from "./tape.js";

/** The text of each file in fixtures/, by its path. */
export async function record(): Promise<Map<string, string>> {
  const files = new Map<string, string>();
  const keep = (name: string, content: object) =>
    files.set(
      join(import.meta.dirname, `../fixtures/${name}.json`),
      `${JSON.stringify(content, null, 2)}\n`,
    );

  for (const [name, scenario] of Object.entries(SCENARIOS)) {
    const server = await startServer({ adminPassword: PASSWORD });
    try {
      const tape = new Tape(server.url);
      const ids = await setUp(tape);
      keep("setup", tape.cut({}));
      keep(name, tape.cut(await play(tape, scenario, ids)) satisfies Recording);
    } finally {
      await server.stop();
    }
  }
  return files;
}

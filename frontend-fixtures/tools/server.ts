// Runs the real server on a free loopback port.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

export interface Server {
  url: string;
  stop(): Promise<void>;
}

/** The path of the built server. */
export function findBinary(): string {
  const binary = resolve(
    process.env.CORPUSGATE_BIN ?? join(import.meta.dirname, "../../target/debug/corpusgate"),
  );
  if (!existsSync(binary)) {
    throw new Error(`no server at \`${binary}\`: run \`cargo build\`, or set CORPUSGATE_BIN`);
  }
  return binary;
}

/** Starts on an empty temporary database, or on the demo's data. */
export async function startServer(data: "demo" | { adminPassword: string }): Promise<Server> {
  const binary = findBinary();
  const folder = mkdtempSync(join(tmpdir(), "corpusgate-"));
  const settings =
    data === "demo"
      ? { CORPUSGATE_DEMO: "true" }
      : {
          CORPUSGATE_ADMIN_PASSWORD: data.adminPassword,
          CORPUSGATE_DATABASE_URL: `sqlite://${join(folder, "corpusgate.db")}`,
        };
  // A developer's own settings could name a database that matters.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("CORPUSGATE_"));
  const child = spawn(binary, ["serve", "--listen", "127.0.0.1:0", "--log", "error"], {
    env: { ...Object.fromEntries(inherited), ...settings },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  const stop = async () => {
    child.kill();
    await exited;
    rmSync(folder, { recursive: true });
  };

  for await (const line of createInterface(child.stdout)) {
    const url = /http:\/\/127\.0\.0\.1:\d+/.exec(line)?.[0];
    if (url) return { url, stop };
  }
  await stop();
  throw new Error("the server ended before it listened");
}

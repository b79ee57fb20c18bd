// Runs the Relay compiler with the README's settings.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { readmeBlock } from "./readme.js";

const require = createRequire(import.meta.url);

/** What each `graphql` tag in `source` compiles to, by its name. */
export function compileForRelay(source: string): Record<string, unknown> {
  const project = mkdtempSync(join(tmpdir(), "corpusgate-relay-"));
  const config = {
    ...JSON.parse(readmeBlock("nodeInterfaceIdField")),
    src: ".",
    language: "javascript",
    eagerEsModules: false,
  };
  try {
    writeFileSync(join(project, "relay.config.json"), JSON.stringify(config));
    writeFileSync(join(project, "Page.js"), source);
    copyFileSync(join(import.meta.dirname, "../../schema.graphql"), join(project, config.schema));
    execFileSync(require("relay-compiler"), ["--noWatchman"], { cwd: project, encoding: "utf8" });
    const folder = join(project, "__generated__");
    return Object.fromEntries(
      readdirSync(folder).map((file) => [
        basename(file, ".graphql.js"),
        require(join(folder, file)),
      ]),
    );
  } finally {
    rmSync(project, { recursive: true });
  }
}

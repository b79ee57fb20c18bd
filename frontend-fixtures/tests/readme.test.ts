import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { readmeBlock } from "../tools/readme.js";

test("the README's test passes as written, in a project with no configuration", () => {
  // Inside the package, its name resolves to what `npm ci` built, as it does for an application.
  const project = mkdtempSync(join(import.meta.dirname, "../dist/readme-"));
  onTestFinished(() => rmSync(project, { recursive: true }));
  writeFileSync(join(project, "Board.tsx"), readmeBlock("function SignButton"));
  writeFileSync(join(project, "Board.test.tsx"), readmeBlock("<MockedProvider"));
  writeFileSync(join(project, "vitest.config.js"), "export default {};");
  writeFileSync(join(project, "tsconfig.json"), '{ "compilerOptions": { "jsx": "react-jsx" } }');

  const vitest = join(import.meta.dirname, "../node_modules/vitest/vitest.mjs");
  const run = spawnSync(process.execPath, [vitest, "run"], { cwd: project, encoding: "utf8" });
  expect({ status: run.status, errors: run.stderr }).toEqual({ status: 0, errors: "" });
});

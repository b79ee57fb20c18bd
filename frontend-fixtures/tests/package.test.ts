// The packed tarball, installed into empty projects as the README says.

import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import manifest from "../package.json" with { type: "json" };
import { readmeBlock } from "../tools/readme.js";

const ROOT = join(import.meta.dirname, "..");
const LIBRARIES = ["@apollo/client", "urql", "relay-runtime"];
const HOOKS = "useCorpusState, useDocumentPermissions, useFeatureAvailability";
let folder: string;
let tarball: string;

function run(cwd: string, command: string): string {
  const env = { ...process.env, npm_config_audit: "false", npm_config_prefer_offline: "true" };
  const { status, stdout, stderr } = spawnSync(command, {
    cwd,
    env,
    shell: true,
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(`\`${command}\` failed:\n${stdout}${stderr}`);
  return stdout;
}

beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), "corpusgate-package-"));
  run(folder, `npm pack "${ROOT}"`);
  tarball = join(folder, readdirSync(folder)[0]!);
  return () => rmSync(folder, { recursive: true });
});

/** What to import from each entry point, in the project of each library. */
const PROJECTS: [string | undefined, Record<string, string>][] = [
  [undefined, { "./core": "canEdit, DocumentsDocument" }],
  [
    "@apollo/client",
    {
      ".": `possibleTypes, typePolicies, ${HOOKS}`,
      "./apollo": "connect",
      "./live": "LivePermissionsLink",
      "./mocks": "providerProps, READ_ONLY",
    },
  ],
  ["urql", { "./urql": `cacheConfig, connect, DocumentsDocument, liveCache, ${HOOKS}` }],
  ["relay-runtime", { "./relay": `connect, getDataID, LiveEnvironment, ${HOOKS}` }],
];

test("every entry point is tried", () => {
  const tried = PROJECTS.flatMap(([, entries]) => Object.keys(entries));
  expect([...tried, "./fixtures/*.json"].toSorted()).toEqual(
    Object.keys(manifest.exports).toSorted(),
  );
});

test.for(PROJECTS)(
  "with %s and no other library, it type-checks and runs",
  { timeout: 300_000 },
  ([library, entries]) => {
    const project = mkdtempSync(join(folder, "project-"));
    const write = (name: string, text: string) => writeFileSync(join(project, name), text);
    write("package.json", '{ "type": "module" }');
    const install = readmeBlock("npm install urql")
      .split("\n")
      .find((line) => library && line.includes(library));
    run(
      project,
      `${install?.replace(/#.*/, "") ?? "npm install"} "${tarball}" @types/react@19 ws@8 @types/ws@8`,
    );
    const installed = LIBRARIES.filter((name) => existsSync(join(project, "node_modules", name)));
    expect(installed).toEqual(library ? [library] : []);

    const imports = Object.entries(entries).map(
      ([entry, names]) => `import { ${names} } from "${manifest.name}${entry.slice(1)}";`,
    );
    const misuse = library ? "useDocumentPermissions(null).canFly" : "canEdit(7)";
    write(
      "main.ts",
      `${imports.join("\n")}
    import fixture from "${manifest.name}/fixtures/read-only.json" with { type: "json" };
    import webSocketImpl from "ws";
    // @ts-expect-error: fails unless the package's types are found.
    void (() => ${misuse});
    ${library ? 'connect({ url: "http://127.0.0.1:1/graphql", webSocketImpl }).live.dispose();' : ""}
    console.log([${Object.values(entries).join()}].every(Boolean), fixture.viewer);`,
    );
    const tsc = join(ROOT, "node_modules/.bin/tsc");
    run(project, `"${tsc}" --strict --skipLibCheck --module nodenext --resolveJsonModule main.ts`);
    expect(run(project, "node main.js")).toBe("true member\n");
  },
);

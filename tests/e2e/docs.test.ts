// The manual: its GraphQL is valid, its links resolve, and the README is complete and true.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buildSchema, parse, validate } from "graphql";
import { describe, expect, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import { anchors, codeBlocks, graphqlExamples, relativeLinks } from "./harness/markdown.ts";
import { Playground } from "./harness/playground.ts";
import { REPOSITORY, serverForTest } from "./harness/server.ts";

const read = (path: string) => readFileSync(join(REPOSITORY, path), "utf8");

const SCHEMA = buildSchema(read("schema.graphql"));
const README = read("README.md");
const PAGES = readdirSync(join(REPOSITORY, "docs"))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`)
  .concat("frontend-fixtures/README.md");

function faults(example: string): string[] {
  try {
    return validate(SCHEMA, parse(example)).map((error) => error.message);
  } catch (error) {
    return [String(error)];
  }
}

function resolves(link: string, page: string): boolean {
  const [file, anchor] = decodeURI(link).split("#");
  const target = file ? join(dirname(page), file) : page;
  if (!existsSync(join(REPOSITORY, target))) return false;
  return anchor === undefined || anchors(read(target)).includes(anchor);
}

describe.for(["README.md", ...PAGES])("%s", (page) => {
  test("has only GraphQL that is valid against the schema", () => {
    const invalid = graphqlExamples(read(page)).flatMap((example) =>
      faults(example).map((fault) => ({ fault, example })),
    );
    expect(invalid).toEqual([]);
  });

  test("has only links and anchors that resolve", () => {
    expect(relativeLinks(read(page)).filter((link) => !resolves(link, page))).toEqual([]);
  });
});

test.for([
  ["graphql", "{ me { id } }"],
  ["jsx", "const ME = gql`{ me { id } }`;"],
  ["js", "const query = `{ me { id } }`;"],
  ["sh", `curl "$URL/graphql" -d '{"query": "{ me { id } }"}'`],
  ["sh", String.raw`curl "$URL/graphql" -d "{\"query\": \"{ me { id } }\"}"`],
  ["sh", `curl -G "$URL/graphql" --data-urlencode 'query={ me { id } }'`],
])("an example is found in the %s block %s", ([language, code]) => {
  const examples = graphqlExamples(["```" + language, code, "```"].join("\n"));
  expect(examples.map((example) => example.trim())).toEqual(["{ me { id } }"]);
});

describe("the README", () => {
  const newPage = useBrowser();

  test("lists every page in its table", () => {
    const rows = README.split("## Documentation")[1]!.match(/^\|.*/gm)!;
    const listed = relativeLinks(rows.join("\n"));
    expect(PAGES.filter((page) => !listed.includes(page))).toEqual([]);
  });

  test("shows the answer that its query gets in the demo's playground", async () => {
    const block = (language: string) =>
      codeBlocks(README).find((one) => one.language === language)!.code;
    const demo = await serverForTest("--demo");
    const playground = new Playground(await newPage());
    await playground.page.goto(demo.url);
    const editor = playground.page.locator(".runner [name=query]");
    await expect.poll(playground.caller).toContain("editor");
    await expect.poll(() => editor.inputValue()).not.toBe("");

    await editor.fill(block("graphql"));
    expect(await playground.run()).toEqual(JSON.parse(block("json")));

    await playground.press("stranger");
    await expect.poll(playground.caller).toContain("stranger");
    await expect.poll(() => playground.run()).toEqual({ data: { corpusBySlug: null } });
  });
});

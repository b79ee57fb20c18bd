import { readFileSync } from "node:fs";
import { possibleTypes } from "@corpusgate/frontend-fixtures";
import { buildASTSchema, isAbstractType } from "graphql";
import { expect, test } from "vitest";
import { generate, schema } from "../tools/codegen.js";
import { normalizer } from "../tools/normalize.js";
import { record } from "../tools/record.js";

test("the types are what `npm run codegen` writes", async () => {
  for (const [path, text] of await generate()) expect(readFileSync(path, "utf8")).toBe(text);
});

test("the fixtures are what `npm run record` writes", async () => {
  const files = await record();
  expect(files.size).toBe(9);
  for (const [path, text] of files) expect(readFileSync(path, "utf8")).toBe(text);
});

test("possibleTypes lists the members of every union and interface", () => {
  const built = buildASTSchema(schema());
  const members = Object.values(built.getTypeMap())
    .filter(isAbstractType)
    .map((type) => [type.name, built.getPossibleTypes(type).map(String).toSorted()]);
  expect(possibleTypes).toEqual(Object.fromEntries(members));
});

test("ids are numbered as they first appear, and times and cursors are fixed", () => {
  const normalize = normalizer();
  expect(normalize({ id: "user_00fedcba9876543", at: "2026-03-04T05:06:07.891Z" })).toEqual({
    id: "user_000000000000001",
    at: "2030-01-01T00:00:00Z",
  });
  expect(
    normalize({
      message: "access_request_0123456789abcde by user_00fedcba9876543",
      endCursor: "abc",
      startCursor: null,
    }),
  ).toEqual({
    message: "access_request_000000000000002 by user_000000000000001",
    endCursor: "cursor",
    startCursor: null,
  });
});

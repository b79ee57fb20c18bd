// An operation written against any release is still valid.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { buildSchema, findBreakingChanges } from "graphql";
import { expect, test } from "vitest";
import { REPOSITORY } from "./harness/server.ts";

const read = (...path: string[]) => buildSchema(readFileSync(join(REPOSITORY, ...path), "utf8"));
const releases = readdirSync(join(REPOSITORY, "tests/releases")).filter((name) =>
  name.endsWith(".graphql"),
);

test("the first release's schema is recorded", () => {
  expect(releases).toContain("0.1.0.graphql");
});

test.for(releases)("schema.graphql breaks nothing in %s", (release) => {
  expect(findBreakingChanges(read("tests/releases", release), read("schema.graphql"))).toEqual([]);
});

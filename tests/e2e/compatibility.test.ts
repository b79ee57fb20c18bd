// The schema differs from each release's only by additions, and by the changes listed here.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import {
  buildSchema,
  DangerousChangeType,
  findBreakingChanges,
  findDangerousChanges,
} from "graphql";
import { expect, test } from "vitest";
import { REPOSITORY } from "./harness/server.ts";

/** By release, in the words of graphql-js. Each needs its step in docs/upgrading.md. */
const INTENDED: Record<string, string[]> = {
  "0.1.0": [],
  "0.2.0": [
    "Mutation.unpublishCorpus arg includeDocuments has changed defaultValue from false to true.",
    "Query.previewUnpublishCorpus arg includeDocuments has changed defaultValue from false to true.",
  ],
};

const read = (...path: string[]) => buildSchema(readFileSync(join(REPOSITORY, ...path), "utf8"));

test("each recorded release has a list of intended changes", () => {
  const recorded = readdirSync(join(REPOSITORY, "tests/releases"))
    .filter((name) => name.endsWith(".graphql"))
    .map((name) => name.replace(".graphql", ""));

  expect(Object.keys(INTENDED).toSorted()).toEqual(recorded.toSorted());
});

test.for(Object.entries(INTENDED))(
  "what breaks or has another default since %s is just what was intended",
  ([release, intended]) => {
    const [then, now] = [read("tests/releases", `${release}.graphql`), read("schema.graphql")];
    const defaults = findDangerousChanges(then, now).filter(
      ({ type }) => type === DangerousChangeType.ARG_DEFAULT_VALUE_CHANGE,
    );
    const changes = [...findBreakingChanges(then, now), ...defaults];

    expect(changes.map(({ description }) => description).toSorted()).toEqual(intended.toSorted());
  },
);

import type { Permission } from "@corpusgate/frontend-fixtures";
import { expect, test } from "vitest";
import { sightings } from "../src/core/sightings.js";
import { Watchlist } from "../src/core/watchlist.js";

function fetched(watchlist: Watchlist, ...nodes: object[]): Watchlist {
  const operation = { kind: "query", name: "List", variables: {} };
  for (const sighting of sightings(operation, { nodes })) watchlist.add(sighting);
  return watchlist;
}

const corpus = (id: string, myPermissions?: Permission[]) => ({
  __typename: "Corpus",
  id,
  myPermissions,
});

test("documents are batched by context, and watched alone and with their corpus too", () => {
  const documents = ["b", "a"].map((id) => ({ __typename: "Document", id, corpusContextId: "c" }));
  expect([...fetched(new Watchlist(), ...documents).batches()]).toEqual([
    { corpusId: "c", objectIds: ["a", "b"] },
    { corpusId: null, objectIds: ["a", "b", "c"] },
  ]);
});

test("the 2,000 objects fetched last are watched, 1,000 to a subscription", () => {
  const corpora = Array.from({ length: 2000 }, (_, index) => corpus(`${index}`));
  const batches = [...fetched(new Watchlist(), ...corpora, corpus("0"), corpus("new")).batches()];
  expect(batches.map((batch) => batch.objectIds.length)).toEqual([1000, 1000]);
  const ids = batches.flatMap((batch) => batch.objectIds);
  expect(["0", "1", "2", "new"].filter((id) => ids.includes(id))).toEqual(["0", "2", "new"]);
});

test("an owned document is watched in its owner alone", () => {
  const document = { __typename: "Document", id: "a", corpusContextId: "c", ownerCorpusId: "c" };
  expect([...fetched(new Watchlist(), document).batches()]).toEqual([
    { corpusId: "c", objectIds: ["a"] },
    { corpusId: null, objectIds: ["c"] },
  ]);
});

test.for(["geometry", "metadata"])("a user's %s cannot add to what is watched", (field) => {
  expect([...fetched(new Watchlist(), { [field]: corpus("forged") }).batches()]).toEqual([]);
});

test.for<[string, (Permission[] | undefined)[], boolean, Permission[], boolean]>([
  ["the same permissions", [["CAN_READ"]], true, ["CAN_READ"], false],
  ["other permissions", [["CAN_READ"]], true, ["CAN_READ", "CAN_UPDATE"], true],
  ["permissions that no query selected", [undefined], true, ["CAN_READ"], false],
  ["a public object, to an anonymous caller", [[]], true, [], false],
  ["its unpublishing", [[]], false, [], true],
  ["what only the later of two responses said", [[], ["CAN_READ"]], true, ["CAN_READ"], true],
])("is it news to hear of %s", ([, responses, isVisible, myPermissions, isNews]) => {
  const watchlist = fetched(new Watchlist(), ...responses.map((held) => corpus("c", held)));
  const answer = { objectId: "c", objectNodeId: "c", isVisible, myPermissions };
  const hear = () => watchlist.hear({ __typename: "PermissionsEvent", ...answer });
  expect([hear(), hear()]).toEqual([isNews, false]);
});

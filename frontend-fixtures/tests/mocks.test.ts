import { ApolloClient, CombinedGraphQLErrors } from "@apollo/client";
import { MockLink } from "@apollo/client/testing";
import { UpdateDocumentDocument } from "@corpusgate/frontend-fixtures";
import * as scenarios from "@corpusgate/frontend-fixtures/mocks";
import { expect, test } from "vitest";

test.for([
  ["FULL_ACCESS", "Renamed"],
  ["READ_ONLY", "FORBIDDEN"],
  ["CORPUS_UPDATE_ONLY", "Renamed"],
  ["DOCUMENT_ONLY", "Renamed"],
  ["PUBLIC", "FORBIDDEN"],
  ["ANONYMOUS", "UNAUTHENTICATED"],
  ["OWNED_DOCUMENT", "Renamed"],
  ["REMOVED_MEMBER", "NOT_FOUND"],
] as const)("renaming the document in %s gives %s", async ([name, outcome]) => {
  const { id, corpusContextId: corpusId } = scenarios[name].document;
  const { mocks, cache } = scenarios.providerProps(scenarios[name]);
  const { data, error } = await new ApolloClient({ link: new MockLink(mocks), cache }).mutate({
    mutation: UpdateDocumentDocument,
    variables: { id, corpusId, title: "Renamed" },
    errorPolicy: "all",
  });
  const code = CombinedGraphQLErrors.is(error) ? error.errors[0]?.extensions?.code : error;
  expect(code ?? data?.updateDocument.title).toBe(outcome);
});

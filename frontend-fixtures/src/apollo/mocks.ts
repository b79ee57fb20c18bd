// The recorded scenarios, as mocks for Apollo's MockedProvider.

import { InMemoryCache } from "@apollo/client";
import type { MockLink } from "@apollo/client/testing";
import { parse } from "graphql";
import anonymous from "../../fixtures/anonymous.json" with { type: "json" };
import corpusUpdateOnly from "../../fixtures/corpus-update-only.json" with { type: "json" };
import documentOnly from "../../fixtures/document-only.json" with { type: "json" };
import fullAccess from "../../fixtures/full-access.json" with { type: "json" };
import ownedDocument from "../../fixtures/owned-document.json" with { type: "json" };
import published from "../../fixtures/public.json" with { type: "json" };
import readOnly from "../../fixtures/read-only.json" with { type: "json" };
import removedMember from "../../fixtures/removed-member.json" with { type: "json" };
import { possibleTypes } from "../core/index.js";
import { typePolicies } from "./cache.js";
import type { Recording } from "../recording.js";

export interface Scenario extends Omit<Recording, "steps"> {
  /** What the server answered the viewer. Each may be used any number of times. */
  mocks: MockLink.MockedResponse[];
}

function scenario({ steps, ...facts }: Recording): Scenario {
  const mocks = steps
    .filter((step) => step.as === facts.viewer)
    .map(({ query, variables, result }) => ({
      request: { query: parse(query), variables },
      result,
      delay: 0,
      maxUsageCount: Infinity,
    }));
  return { ...facts, mocks };
}

/** ALL on the corpus and on the document. */
export const FULL_ACCESS = scenario(fullAccess);
/** READ on the corpus and on the document. */
export const READ_ONLY = scenario(readOnly);
/** READ on the document, and READ and UPDATE on the corpus: editable there, and only there. */
export const CORPUS_UPDATE_ONLY = scenario(corpusUpdateOnly);
/** READ and UPDATE on the document. The corpus is hidden. */
export const DOCUMENT_ONLY = scenario(documentOnly);
/** Signed in with no grants. The corpus and the document are public. */
export const PUBLIC = scenario(published);
/** Not signed in. The corpus and the document are public. */
export const ANONYMOUS = scenario(anonymous);
/** An EDITOR of a corpus that owns the document: the same permissions there and alone. */
export const OWNED_DOCUMENT = scenario(ownedDocument);
/** The same after `endAccess`. The corpus and the document are hidden. */
export const REMOVED_MEMBER = scenario(removedMember);

/** Props for `MockedProvider`: a scenario's mocks, and an empty cache with the type policies. */
export function providerProps({ mocks }: Scenario) {
  return { mocks, cache: new InMemoryCache({ possibleTypes, typePolicies }) };
}

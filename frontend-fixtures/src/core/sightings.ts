// Finds the corpora and documents that a response tells of.

import type { DocumentAccessFragment, Permission } from "./generated.js";

/** A corpus, or a document in one context: what a cache keeps one record for. */
export interface Address {
  __typename: "Corpus" | "Document";
  id: string;
  corpusContextId: string | null;
}

/** What a response says of an object. It may leave either fact out. */
export interface Sighting {
  address: Address;
  isVisible?: boolean;
  myPermissions?: Permission[];
}

export interface Request {
  kind: string;
  name: string | undefined;
  variables: Record<string, unknown>;
}

export function* sightings({ name, variables }: Request, data: object): Generator<Sighting> {
  const asked = variables as { id: string; corpusId?: string | null };
  // A hook knows the id of what it did not find, so that can be watched until it is shared.
  if (name === "DocumentPermissions" && Reflect.get(data, "document") === null) {
    yield { address: document(asked.id, asked.corpusId), isVisible: false };
  } else if (name === "CorpusState" && Reflect.get(data, "corpus") === null) {
    yield { address: corpus(asked.id), isVisible: false };
  }
  yield* within(data);
}

function* within(value: unknown): Generator<Sighting> {
  if (typeof value !== "object" || value === null) return;
  const { id, corpusContextId, ownerCorpusId, myPermissions, ownPermissions } =
    value as Partial<DocumentAccessFragment>;
  const type = "__typename" in value && value.__typename;

  if (id && type === "Corpus") yield { address: corpus(id), isVisible: true, myPermissions };
  if (id && type === "Document") {
    yield { address: document(id, corpusContextId), isVisible: true, myPermissions };
    if (corpusContextId) {
      // `ownPermissions` and `canUploadFile` follow these two, even if `myPermissions` stays.
      if (ownerCorpusId !== corpusContextId) {
        yield { address: document(id), myPermissions: ownPermissions };
      }
      yield { address: corpus(corpusContextId) };
    }
  }
  for (const [field, child] of Object.entries(value)) {
    // These are any JSON that a user wrote, and could pose as objects.
    if (field !== "geometry" && field !== "metadata") yield* within(child);
  }
}

const corpus = (id: string): Address => ({ __typename: "Corpus", id, corpusContextId: null });

const document = (id: string, corpusContextId: string | null = null): Address => ({
  __typename: "Document",
  id,
  corpusContextId,
});

// Hooks that fail closed: without a current answer about the very object asked for, all is false.

import type { ErrorLike } from "@apollo/client";
import { skipToken, useQuery } from "@apollo/client/react";
import { CorpusStateDocument, DocumentPermissionsDocument, type Feature } from "./generated.js";
import {
  corpusControls,
  documentControls,
  type DocumentAddress,
  type Options,
} from "./permissions.js";

interface Status {
  loading: boolean;
  error: ErrorLike | undefined;
}

/** Access may have changed since it was cached: ask on mounting, and follow the cache from then. */
const FRESH = { fetchPolicy: "cache-and-network" } as const;

/** What the caller may do to a document, in the context that its `corpusContextId` names. */
export function useDocumentPermissions(
  address: DocumentAddress | null | undefined,
  options: Options = {},
) {
  const { document, status } = useAccess(address);
  return { ...status, ...documentControls(document, options) };
}

/** Which features exist for a document in its context, whatever the caller may do with them. */
export function useFeatureAvailability(address: DocumentAddress | null | undefined) {
  const { document, status } = useAccess(address);
  const isAvailable = (feature: Feature) => document?.availableFeatures.includes(feature) ?? false;
  return { ...status, isAvailable };
}

/** A corpus with its labels, and what the caller may do to it. */
export function useCorpusState(id: string | null | undefined, options: Options = {}) {
  const { data, loading, error } = useQuery(
    CorpusStateDocument,
    id ? { ...FRESH, variables: { id } } : skipToken,
  );
  const status: Status = { loading, error };
  const found = loading || error ? undefined : data?.corpus;
  const corpus = found && found.id === id ? found : undefined;
  return { ...status, corpus, ...corpusControls(corpus, options) };
}

function useAccess(address: DocumentAddress | null | undefined) {
  const { data, loading, error } = useQuery(
    DocumentPermissionsDocument,
    address
      ? { ...FRESH, variables: { id: address.id, corpusId: address.corpusContextId } }
      : skipToken,
  );
  const status: Status = { loading, error };
  const found = loading || error ? undefined : data?.document;
  const isCurrent =
    found && found.id === address?.id && found.corpusContextId === address.corpusContextId;
  return { status, document: isCurrent ? found : undefined };
}

// Hooks that fail closed: without a current answer about the very object asked for, all is false.

import type { TypedDocumentNode } from "@graphql-typed-document-node/core";
import { CorpusStateDocument, DocumentPermissionsDocument, type Feature } from "./generated.js";
import {
  corpusControls,
  documentControls,
  type DocumentAddress,
  type Options,
} from "./permissions.js";

/**
 * A library's way to run a query. Access may have changed since it was cached, so this asks the
 * server on mounting, and follows the cache from then. Without `variables`, it asks nothing.
 */
export type UseFresh<Failure> = <Data, Variables extends Record<string, unknown>>(
  query: TypedDocumentNode<Data, Variables>,
  variables: Variables | undefined,
) => { data: Data | undefined; loading: boolean; error: Failure | undefined };

export function createHooks<Failure>(useFresh: UseFresh<Failure>) {
  function useAccess(address: DocumentAddress | null | undefined) {
    const { data, ...status } = useFresh(
      DocumentPermissionsDocument,
      address ? { id: address.id, corpusId: address.corpusContextId } : undefined,
    );
    const found = status.loading || status.error ? undefined : data?.document;
    // Asked for alone, an owned document comes in its owner's context.
    const contexts = address?.corpusContextId
      ? [address.corpusContextId]
      : [null, found?.ownerCorpusId];
    const isCurrent = found && found.id === address?.id && contexts.includes(found.corpusContextId);
    return { status, document: isCurrent ? found : undefined };
  }

  return {
    /** What the caller may do to a document, in the context that its `corpusContextId` names. */
    useDocumentPermissions(address: DocumentAddress | null | undefined, options: Options = {}) {
      const { document, status } = useAccess(address);
      return { ...status, ...documentControls(document, options) };
    },

    /** Which features exist for a document in its context, whatever the caller may do with them. */
    useFeatureAvailability(address: DocumentAddress | null | undefined) {
      const { document, status } = useAccess(address);
      const isAvailable = (feature: Feature) =>
        document?.availableFeatures.includes(feature) ?? false;
      return { ...status, isAvailable };
    },

    /** A corpus with its labels, and what the caller may do to it. */
    useCorpusState(id: string | null | undefined, options: Options = {}) {
      const { data, ...status } = useFresh(CorpusStateDocument, id ? { id } : undefined);
      const found = status.loading || status.error ? undefined : data?.corpus;
      const corpus = found && found.id === id ? found : undefined;
      return { ...status, corpus, ...corpusControls(corpus, options) };
    },
  };
}

// The permission hooks, over urql's `useQuery`.

import { type AnyVariables, type CombinedError, type TypedDocumentNode, useQuery } from "urql";
import { createHooks } from "../core/hooks.js";

function useFresh<Data>(query: TypedDocumentNode<Data, never>, variables?: AnyVariables) {
  const [{ data, fetching, error }] = useQuery({
    query: query as TypedDocumentNode<Data>,
    variables: variables ?? {},
    pause: !variables,
    requestPolicy: "network-only",
  });
  return { data, loading: fetching, error };
}

export const { useCorpusState, useDocumentPermissions, useFeatureAvailability } =
  createHooks<CombinedError>(useFresh);

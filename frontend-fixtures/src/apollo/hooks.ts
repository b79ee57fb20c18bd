// The permission hooks, over Apollo's `useQuery`.

import type { ErrorLike, OperationVariables, TypedDocumentNode } from "@apollo/client";
import { skipToken, useQuery } from "@apollo/client/react";
import { createHooks } from "../core/hooks.js";

function useFresh<Data>(query: TypedDocumentNode<Data, never>, variables?: OperationVariables) {
  const { data, loading, error } = useQuery(
    query as TypedDocumentNode<Data>,
    variables ? { fetchPolicy: "cache-and-network", variables } : skipToken,
  );
  return { data: data as Data | undefined, loading, error };
}

export const { useCorpusState, useDocumentPermissions, useFeatureAvailability } =
  createHooks<ErrorLike>(useFresh);

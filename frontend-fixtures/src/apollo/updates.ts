// What a change on the server does to Apollo's cache and queries.

import {
  type ApolloCache,
  type ApolloClient,
  isReference,
  type ObservableQuery,
} from "@apollo/client";
import { getOperationAST } from "graphql";
import type { Change } from "../core/watchlist.js";

export function applyChanges(cache: ApolloCache, changes: Change[]): void {
  const lost = new Set<string | undefined>();
  cache.batch({
    update() {
      for (const { address, isVisible, myPermissions } of changes) {
        const id = cache.identify({ ...address });
        if (isVisible) cache.modify({ id, fields: { myPermissions: () => myPermissions } });
        else if (cache.evict({ id })) lost.add(id);
      }
      // Lists skip an evicted row. A lookup would keep showing it, so it gets the server's null.
      cache.modify({
        fields: (value) => (isReference(value) && lost.has(cache.identify(value)) ? null : value),
      });
    },
  });
  // Annotations, comments, notes and labels have records of their own.
  if (lost.size > 0) cache.gc();
}

export async function refreshQueries(client: ApolloClient): Promise<void> {
  const queries = [...client.getObservableQueries("active")];
  forgetLists(client.cache, queries);
  const outcomes = await Promise.allSettled(queries.map((query) => refresh(client, query)));
  const failure = outcomes.find((outcome) => outcome.status === "rejected");
  if (failure) throw failure.reason;
}

/** Forgets the lists and failed lookups that are off screen, so they are fetched when next shown. */
function forgetLists(cache: ApolloCache, onScreen: ObservableQuery[]): void {
  cache.batch({
    update() {
      const kept = onScreen.map(({ query, variables }) => ({
        query,
        variables,
        data: cache.readQuery({ query, variables }),
      }));
      cache.modify({
        fields: (value, { fieldName, DELETE }) =>
          /^(corpus|document|node|trash)/.test(fieldName) && !isReference(value) ? DELETE : value,
      });
      for (const result of kept) if (result.data) cache.writeQuery(result);
    },
  });
}

async function refresh(client: ApolloClient, active: ObservableQuery): Promise<unknown> {
  const { query, variables, context, errorPolicy, fetchPolicy } = active.options;
  if (fetchPolicy === "cache-only") return undefined;
  // A query that fails again reports that itself.
  if (fetchPolicy === "no-cache" || active.getCurrentResult().error) {
    return active.refetch().catch(() => {});
  }

  // Past the query, since `refetch` would turn the hooks' flags off, and drop its later pages.
  const isPaged = getOperationAST(query)?.variableDefinitions?.some(
    ({ variable }) => variable.name.value === "after",
  );
  const pages: { data: unknown; variables: typeof variables }[] = [];
  let next = variables;
  for (let rows = 0; ;) {
    const options = { query, variables: next, context, errorPolicy };
    const { data } = await client.query({ ...options, fetchPolicy: "no-cache" });
    if (data) pages.push({ data, variables: next });
    const page = listIn(data);
    rows += rowsOf(page);
    const isShort = rows < rowsOf(listIn(active.getCurrentResult().data));
    if (!isPaged || !isShort || !page?.pageInfo.hasNextPage || !page.pageInfo.endCursor) break;
    next = { ...variables, after: page.pageInfo.endCursor };
  }
  return client.cache.batch({
    update: (cache) => pages.forEach((page) => cache.writeQuery({ query, ...page })),
  });
}

interface List {
  nodes?: unknown[];
  edges?: unknown[];
  pageInfo: { hasNextPage?: boolean; endCursor?: string | null };
}

const rowsOf = (list?: List) => (list?.nodes ?? list?.edges)?.length ?? 0;

/** The first list in a result that is not within a row of another. */
function listIn(value: unknown): List | undefined {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return undefined;
  const { __typename, pageInfo } = value as { __typename?: unknown; pageInfo?: unknown };
  if (pageInfo && String(__typename).endsWith("Connection")) return value as List;
  return Object.values(value).map(listIn).find(Boolean);
}

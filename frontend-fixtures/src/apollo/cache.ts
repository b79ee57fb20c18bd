// Configuration for Apollo's InMemoryCache.

import type { FieldPolicy, Reference, StoreObject, TypePolicies } from "@apollo/client";

interface Connection {
  nodes?: unknown[];
  edges?: unknown[];
}

/** A list that `fetchMore({ variables: { after } })` extends. */
const connection: FieldPolicy<Connection | null> = {
  keyArgs: (args) =>
    Object.keys(args ?? {})
      .filter((name) => name !== "after")
      .toSorted(),

  merge(existing, incoming, { args }) {
    if (!existing || !incoming) return incoming;
    if (!incoming.nodes && !incoming.edges) return { ...existing, ...incoming };
    // A first page starts the list again, so rows that the caller has lost do not linger.
    if (!args?.after) return incoming;
    return {
      ...existing,
      ...incoming,
      ...(incoming.nodes && { nodes: append(existing.nodes, incoming.nodes) }),
      ...(incoming.edges && { edges: append(existing.edges, incoming.edges) }),
    };
  },
};

/** A page may arrive twice. Stored rows are cache references or small plain objects. */
function append(rows: unknown[] = [], page: unknown[]): unknown[] {
  const known = new Set(rows.map((row) => JSON.stringify(row)));
  return [...rows, ...page.filter((row) => !known.has(JSON.stringify(row)))];
}

/** Apollo skips an evicted row of `nodes` by itself, but not an edge that leads to one. */
const edges: FieldPolicy<StoreObject[]> = {
  read: (stored, { canRead, readField }) =>
    stored?.filter((edge) => {
      const node = readField("node", edge);
      return node === undefined || canRead(node as Reference);
    }),
};

/** Comes whole, so a shorter list is no loss for Apollo to warn of. */
const labels: FieldPolicy = { merge: false };

const connections = (...names: string[]) =>
  Object.fromEntries(names.map((name) => [name, connection]));

export const typePolicies: TypePolicies = {
  Query: { fields: connections("corpuses", "documents", "trash", "users", "groups") },
  Corpus: {
    fields: { ...connections("documents", "annotations", "comments", "grants", "members"), labels },
  },
  CorpusConnection: { fields: { edges } },
  DocumentConnection: { fields: { edges } },
  Annotation: { fields: connections("comments") },
  Comment: { fields: connections("replies") },
  Document: {
    // Keyed by id alone, a document's permissions in one corpus would overwrite those in another.
    keyFields: ["id", "corpusContextId"],
    fields: {
      ...connections("annotations", "comments", "myNotes", "corpuses", "placements", "grants"),
      labels,
    },
  },
};

// What to show around a query's data: its absence, and its next page.

import type { ErrorLike } from "@apollo/client";
import { useSession } from "./session.js";
import { explain, useAction } from "./useAction.js";

interface Query {
  loading: boolean;
  error?: ErrorLike;
}

export function Absent({
  query: { loading, error },
  children,
}: {
  query: Query;
  children: string;
}) {
  if (!error) return <p className="muted">{loading ? "Loading…" : children}</p>;
  return <p role="alert">{explain(error)}</p>;
}

/** Stands in for a page whose object was not found. */
export function Missing({ query, kind }: { query: Query; kind: "corpus" | "document" }) {
  const { hasEnded } = useSession();
  return (
    <Absent query={query}>
      {hasEnded
        ? `Sign in again to see this ${kind}.`
        : `There is no such ${kind}, or it is not shared with you.`}
    </Absent>
  );
}

interface ListEndProps {
  query: Query & { fetchMore(options: { variables: { after: string | null } }): Promise<unknown> };
  list?: {
    nodes?: unknown[];
    edges?: unknown[];
    pageInfo: { hasNextPage: boolean; endCursor: string | null };
  } | null;
  empty: string;
}

/** Goes after a list's rows: a button for the next page, or why there are no rows. */
export function ListEnd({ query, list, empty }: ListEndProps) {
  const { run, busy, refusal } = useAction();
  if (query.error || !list || !(list.nodes ?? list.edges)?.length)
    return <Absent query={query}>{empty}</Absent>;
  const { hasNextPage, endCursor: after } = list.pageInfo;
  return (
    <>
      {hasNextPage && (
        <button
          disabled={busy}
          onClick={() => run(() => query.fetchMore({ variables: { after } }))}
        >
          Show more
        </button>
      )}
      {refusal}
    </>
  );
}

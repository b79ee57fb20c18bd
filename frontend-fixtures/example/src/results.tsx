// What to show around a query's data: its absence, and its next page.

import { CombinedGraphQLErrors, type ErrorLike, ServerError } from "@apollo/client";
import { SERVER } from "./session.js";
import { useAction } from "./useAction.js";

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
  const answered = CombinedGraphQLErrors.is(error) || ServerError.is(error);
  return (
    <p role="alert">
      {answered ? error.message : `No answer from ${SERVER}. Is “corpusgate serve --demo” running?`}
    </p>
  );
}

interface ListEndProps {
  query: Query & { fetchMore(options: { variables: { after: string | null } }): Promise<unknown> };
  list?: { nodes: unknown[]; pageInfo: { hasNextPage: boolean; endCursor: string | null } } | null;
  empty: string;
}

/** Goes after a list's rows: a button for the next page, or why there are no rows. */
export function ListEnd({ query, list, empty }: ListEndProps) {
  const { run, busy, refusal } = useAction();
  if (query.error || !list?.nodes.length) return <Absent query={query}>{empty}</Absent>;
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

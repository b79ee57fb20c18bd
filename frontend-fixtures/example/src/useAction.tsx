import { useApolloClient } from "@apollo/client/react";
import { useState } from "react";

const PERMISSION_QUERIES = new Set<string | undefined>(["DocumentPermissions", "CorpusState"]);

/** Runs what a control does. `refusal` shows the server's own words if it says no. */
export function useAction() {
  const client = useApolloClient();
  const [busy, setBusy] = useState(false);
  const [message, setMessage] = useState<string>();

  async function run(action: () => Promise<unknown>) {
    setBusy(true);
    setMessage(undefined);
    try {
      await action();
    } catch (error) {
      setMessage(error instanceof Error ? error.message : String(error));
      // The control was on offer, so what we knew of our permissions may be out of date.
      for (const query of client.getObservableQueries()) {
        if (PERMISSION_QUERIES.has(query.queryName)) void query.refetch();
      }
    } finally {
      setBusy(false);
    }
  }

  const refusal = message && <p role="alert">{message}</p>;
  return { run, busy, refusal };
}

// Who is signed in, and the Apollo client that speaks for them.

import { CombinedGraphQLErrors } from "@apollo/client";
import { ErrorLink } from "@apollo/client/link/error";
import { connect } from "@corpusgate/frontend-fixtures/apollo";
import { useSyncExternalStore } from "react";

export const SERVER: string = import.meta.env.VITE_CORPUSGATE_URL ?? "http://127.0.0.1:8000";

// Storage is per tab, so that two tabs can be two people.
const KEY = "corpusgate-token";
const changes = new EventTarget();
let session = start(sessionStorage.getItem(KEY));

export function useSession() {
  return useSyncExternalStore(subscribe, () => session);
}

/** Starts over with a new client: cached permissions belong to whoever fetched them. */
export function setToken(token: string | null, { hasEnded = false } = {}) {
  if (token) sessionStorage.setItem(KEY, token);
  else sessionStorage.removeItem(KEY);
  session.live.dispose();
  session = start(token, hasEnded);
  changes.dispatchEvent(new Event("change"));
}

function subscribe(notify: () => void) {
  changes.addEventListener("change", notify);
  return () => changes.removeEventListener("change", notify);
}

/** `hasEnded`: the visitor is anonymous because the server refused their last token. */
function start(token: string | null, hasEnded = false) {
  const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  const dropEndedSession = new ErrorLink(({ error }) => {
    const code = CombinedGraphQLErrors.is(error) && error.errors[0]?.extensions?.code;
    if (token && token === session.token && code === "UNAUTHENTICATED") {
      setToken(null, { hasEnded: true });
    }
  });
  const { client, live } = connect({ url: `${SERVER}/graphql`, token });
  client.setLink(dropEndedSession.concat(client.link));
  return { token, headers, client, live, hasEnded };
}

// Corpusgate for Apollo Client.

import { ApolloClient, HttpLink, InMemoryCache } from "@apollo/client";
import { possibleTypes } from "../core/possibleTypes.js";
import { type ConnectOptions, endpoints } from "../core/server.js";
import { typePolicies } from "./cache.js";
import { LivePermissionsLink } from "./link.js";

export * from "../core/index.js";
export { useCorpusState, useDocumentPermissions, useFeatureAvailability } from "./hooks.js";
export { LivePermissionsLink, typePolicies };

/** A live client for one user. Call `live.dispose()` and connect again when the user changes. */
export function connect(options: ConnectOptions) {
  const { url, headers, liveOptions } = endpoints(options);
  const live = new LivePermissionsLink(liveOptions);
  const client = new ApolloClient({
    link: live.concat(new HttpLink({ uri: url, headers })),
    cache: new InMemoryCache({ possibleTypes, typePolicies }),
    // Only queries on screen are kept current, so one that comes on screen asks the server.
    defaultOptions: { watchQuery: { fetchPolicy: "network-only", nextFetchPolicy: "cache-first" } },
  });
  return { client, live };
}

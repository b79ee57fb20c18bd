// Corpusgate for urql with Graphcache.

import { Client, fetchExchange } from "urql";
import { type ConnectOptions, endpoints } from "../core/server.js";
import { liveCache } from "./exchange.js";

export * from "../core/index.js";
export { cacheConfig } from "./cache.js";
export { useCorpusState, useDocumentPermissions, useFeatureAvailability } from "./hooks.js";
export { liveCache };

/** A live client for one user. Call `live.dispose()` and connect again when the user changes. */
export function connect(options: ConnectOptions) {
  const { url, headers, liveOptions } = endpoints(options);
  const live = liveCache(liveOptions);
  const client = new Client({
    url,
    fetchOptions: { headers },
    // What a user searches for stays out of URLs, and so out of a proxy's log.
    preferGetMethod: false,
    exchanges: [live.exchange, fetchExchange],
  });
  return { client, live };
}

// Graphcache, between two exchanges that keep it current.

import { type Cache, cacheExchange, type CacheExchangeOpts } from "@urql/exchange-graphcache";
import { getOperationAST } from "graphql";
import {
  type Client,
  composeExchanges,
  type Exchange,
  gql,
  makeOperation,
  type Operation,
  type RequestPolicy,
} from "urql";
import { filter, map, merge, pipe, tap } from "wonka";
import { Live, type LiveOptions } from "../core/live.js";
import { applyChanges, cacheConfig, forgetAll } from "./cache.js";

/** Graphcache is written only by the updater of a result, so this is answered without a request. */
const WRITE = gql`
  mutation CorpusgateWrite {
    corpusgateWrite
  }
`;

export interface LiveCacheOptions extends LiveOptions {
  /** More of Graphcache's settings, such as `optimistic` and `resolvers`. */
  cache?: CacheExchangeOpts;
}

/** Follows permissions and content. `exchange` takes the place of `cacheExchange`, for one user. */
export function liveCache({ cache: settings, ...options }: LiveCacheOptions) {
  let client: Client;
  /** The queries on screen. */
  const active = new Map<number, Operation>();
  const writes: ((cache: Cache) => void)[] = [];

  function write(work: (cache: Cache) => void) {
    writes.push(work);
    void client.mutation(WRITE, {}, { isLocal: true }).toPromise();
  }

  async function refresh() {
    const results = await Promise.all(
      [...active.values()]
        .filter(({ context }) => context.requestPolicy !== "cache-only")
        .map((query) => client.executeRequestOperation(ask(query, "network-only")).toPromise()),
    );
    const failure = results.find(({ error }) => error && error.response?.status !== 200);
    if (failure) throw failure.error;
  }

  const live = new Live(options, {
    apply: (changes) => write((cache) => applyChanges(cache, changes)),
    refresh,
    reset: () => write(forgetAll),
  });

  const beforeCache: Exchange = (input) => (operations) => {
    client = input.client;
    return input.forward(
      pipe(
        operations,
        map((operation) => {
          if (operation.kind === "teardown") active.delete(operation.key);
          if (operation.kind !== "query" || active.has(operation.key)) return operation;
          active.set(operation.key, operation);
          // Only queries on screen are kept current, so one that comes on screen asks the server.
          const isDefault = operation.context.requestPolicy === "cache-first";
          return isDefault ? ask(operation, "cache-and-network") : operation;
        }),
      ),
    );
  };

  const afterCache: Exchange =
    ({ forward }) =>
    (operations) =>
      merge([
        pipe(
          operations,
          filter(({ context }) => Boolean(context.isLocal)),
          map((operation) => ({
            operation,
            data: { corpusgateWrite: true },
            stale: false,
            hasNext: false,
          })),
        ),
        pipe(
          operations,
          filter(({ context }) => !context.isLocal),
          map((operation) => {
            const { kind, query, variables, context } = operation;
            if (kind === "teardown") return operation;
            const name = getOperationAST(query)?.name?.value;
            const answered = live.track({ kind, name, variables: variables ?? {} });
            return makeOperation(kind, operation, { ...context, answered });
          }),
          forward,
          tap(({ operation, data }) => operation.context.answered?.(data)),
        ),
      ]);

  const graphcache = cacheExchange({
    ...cacheConfig,
    ...settings,
    updates: {
      ...settings?.updates,
      Mutation: {
        ...settings?.updates?.Mutation,
        corpusgateWrite: (_result, _args, cache) => writes.splice(0).forEach((work) => work(cache)),
      },
    },
  });

  return {
    exchange: composeExchanges([beforeCache, graphcache, afterCache]),
    /** Closes the socket for good. Requests still pass through. */
    dispose: () => live.dispose(),
  };
}

const ask = (query: Operation, requestPolicy: RequestPolicy) =>
  makeOperation(query.kind, query, { ...query.context, requestPolicy });

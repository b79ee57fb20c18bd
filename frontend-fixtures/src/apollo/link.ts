// The link that keeps Apollo's cache current.

import { type ApolloClient, ApolloLink, makeVar } from "@apollo/client";
import { type Observable, tap } from "rxjs";
import { Live, type LiveOptions } from "../core/live.js";
import { applyChanges, refreshQueries } from "./updates.js";

/** Follows permissions and content for the queries that pass through it. Serves one user. */
export class LivePermissionsLink extends ApolloLink {
  /** True from when the socket closes or fails until it connects. For `useReactiveVar`. */
  readonly isOffline = makeVar(false);
  readonly #live: Live;
  /** Set by the first request, before which nothing is watched. */
  #client!: ApolloClient;

  constructor(options: LiveOptions) {
    super();
    const onOffline = (isOffline: boolean) => {
      this.isOffline(isOffline);
      options.onOffline?.(isOffline);
    };
    this.#live = new Live(
      { ...options, onOffline },
      {
        apply: (changes) => applyChanges(this.#client.cache, changes),
        refresh: () => refreshQueries(this.#client),
        // Queries that fail again report that themselves.
        reset: () => this.#client.resetStore().catch(() => {}),
      },
    );
  }

  override request(
    operation: ApolloLink.Operation,
    forward: ApolloLink.ForwardFunction,
  ): Observable<ApolloLink.Result> {
    const { client, operationType: kind, operationName: name, variables } = operation;
    this.#client = client;
    const answered = this.#live.track({ kind, name, variables });
    return forward(operation).pipe(
      tap({
        next: (result) => answered("data" in result ? result.data : undefined),
        error: () => answered(),
      }),
    );
  }

  /** Closes the socket for good. Requests still pass through. */
  dispose(): void {
    this.#live.dispose();
  }
}

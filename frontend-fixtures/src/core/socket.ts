// One WebSocket, and subscriptions on it that outlast every failure.

import type { TypedDocumentNode } from "@graphql-typed-document-node/core";
import { print } from "graphql";
import { type ClientOptions, CloseCode, createClient } from "graphql-ws";

export type SocketOptions = Pick<
  ClientOptions,
  "url" | "connectionParams" | "webSocketImpl" | "retryWait"
>;

const PATIENCE_MS = 15_000;

/** Doubles up to a bound, and is random so that a restarted server is not met by all at once. */
export function backOff(retries: number): Promise<void> {
  const longest = Math.min(1000 * 2 ** retries, PATIENCE_MS);
  return new Promise((resolve) => setTimeout(resolve, (longest * (1 + Math.random())) / 2));
}

interface Listener {
  connected(): void;
  closed(): void;
  /** The credentials were refused. Told once, until they are accepted again. */
  signedOut(): void;
}

/** Returns a way to subscribe. The socket is open while it has a subscriber. */
export function createSocket(options: SocketOptions, listener: Listener) {
  const { retryWait = backOff } = options;
  let isSignedOut = false;
  let silence: ReturnType<typeof setTimeout> | undefined;

  const client = createClient({
    ...options,
    retryWait,
    retryAttempts: Infinity,
    shouldRetry: () => true,
    connectionAckWaitTimeout: PATIENCE_MS,
    // After sleep or a change of network, a dead connection looks open until it is used.
    keepAlive: PATIENCE_MS,
    on: {
      ping(received) {
        if (!received) silence = setTimeout(() => client.terminate(), PATIENCE_MS);
      },
      pong: () => clearTimeout(silence),
      connected() {
        isSignedOut = false;
        listener.connected();
      },
      closed(event) {
        clearTimeout(silence);
        listener.closed();
        if (isSignedOut || (event as CloseEvent).code !== CloseCode.Forbidden) return;
        isSignedOut = true;
        listener.signedOut();
      },
    },
  });

  /** Returns a way to unsubscribe. */
  return function subscribe<Data, Variables extends Record<string, unknown>>(
    document: TypedDocumentNode<Data, Variables>,
    variables: Variables,
    hear: (data: Data) => void,
  ): () => void {
    const payload = { query: print(document), variables };
    let isWanted = true;
    let retries = 0;
    let stop: () => void;

    function start() {
      let hasEnded = false;
      // graphql-ws reconnects, but gives up on a refused subscription and on some close codes.
      async function restart() {
        if (hasEnded || !isWanted) return;
        hasEnded = true;
        stop();
        await retryWait(retries++);
        if (isWanted) start();
      }
      stop = client.subscribe<Data>(payload, {
        next({ data }) {
          if (!data) return void restart();
          retries = 0;
          if (isWanted) hear(data);
        },
        error: restart,
        complete: restart,
      });
    }

    start();
    return () => {
      isWanted = false;
      stop();
    };
  };
}

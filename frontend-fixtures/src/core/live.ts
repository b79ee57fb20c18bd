// Keeps a client's cache current, whichever library holds it.

import { ContentChangedDocument, PermissionsChangedDocument } from "./generated.js";
import { type Request, sightings } from "./sightings.js";
import { backOff, createSocket, type SocketOptions } from "./socket.js";
import { type Change, Watchlist } from "./watchlist.js";

/** Responses and events come in bursts, each of which is handled as one. */
const BURST_MS = 20;
/** The rest between two refreshes, so that a busy corpus costs a page few requests. */
const REST_MS = 250;
const REFRESH_RETRIES = 5;

export interface LiveOptions extends SocketOptions {
  /** Told `true` when the socket closes or fails, and `false` when it connects. */
  onOffline?: (isOffline: boolean) => void;
  /** Told when the credentials have expired or been revoked. */
  onSignedOut?: () => void;
}

/** What each library does to its own cache. */
export interface Cache {
  /** Writes what the socket said. This takes no request, so lost text goes even if requests fail. */
  apply(changes: Change[]): void;
  /** Fetches the queries on screen again, with no loading state. Rejects if it is worth retrying. */
  refresh(): Promise<unknown>;
  /** Forgets all that was fetched with credentials that have ended. */
  reset(): void;
}

/** Watches every corpus and document that it is told of. Serves one client, and so one user. */
export class Live {
  readonly #cache: Cache;
  readonly #subscribe: ReturnType<typeof createSocket>;
  readonly #retryWait: (retries: number) => Promise<void>;
  readonly #watchlist = new Watchlist();
  /** How to end each subscription, by its variables. */
  readonly #subscriptions = new Map<string, () => void>();
  #stopContent?: () => void;
  /** The version of the watchlist up to which the cache is known to be current. */
  #applied = 0;
  /** Counts the reasons to refresh. */
  #news = 0;
  #isStale = false;
  #isRefreshing = false;
  /** Cuts short the wait before a retry. */
  #wake?: () => void;
  #isDisposed = false;

  constructor({ onOffline, onSignedOut, ...options }: LiveOptions, cache: Cache) {
    this.#cache = cache;
    this.#retryWait = options.retryWait ?? backOff;
    this.#subscribe = createSocket(options, {
      connected: () => onOffline?.(false),
      closed: () => this.#isDisposed || onOffline?.(true),
      signedOut: () => {
        if (this.#isDisposed) return;
        cache.reset();
        onSignedOut?.();
      },
    });
  }

  /** Call as a request is sent. Call what it returns with the data, or with none on failure. */
  track(request: Request): (data?: object | null) => void {
    const catchUp = this.#mark();
    return (data) => {
      this.#resubscribe();
      if (!data) return;
      for (const sighting of sightings(request, data)) this.#watchlist.add(sighting);
      if (request.kind !== "subscription") catchUp();
      // No event tells of some changes, such as a note or a grant to someone else.
      if (request.kind === "mutation") this.#outdate();
    };
  }

  /** Closes the socket for good. */
  dispose(): void {
    this.#isDisposed = true;
    this.#stopContent?.();
    for (const stop of this.#subscriptions.values()) stop();
  }

  /** A response that a change overtook may undo it in the cache. What this returns redoes it. */
  #mark(): () => void {
    const { version } = this.#watchlist;
    const news = this.#news;
    return () => {
      if (version < this.#watchlist.version) {
        this.#applied = Math.min(this.#applied, version);
        this.#apply();
      }
      // No new reason, or two overlapping requests would outdate each other for ever.
      if (news < this.#news) this.#refreshSoon();
    };
  }

  #outdate(): void {
    this.#news++;
    this.#refreshSoon();
  }

  #refreshSoon(): void {
    this.#isStale = true;
    this.#wake?.();
    if (!this.#isRefreshing) void this.#refresh();
  }

  /** One refresh at a time, and one more for all that happened during it. */
  async #refresh(): Promise<void> {
    this.#isRefreshing = true;
    let failures = 0;
    while (this.#isStale) {
      // Changes are applied first: Apollo does not show a cache write to a query that is fetching.
      await sleep(2 * BURST_MS);
      if (this.#isDisposed) return;
      this.#isStale = false;
      const catchUp = this.#mark();
      try {
        await this.#cache.refresh();
        failures = 0;
      } catch {
        failures++;
      }
      catchUp();
      await sleep(REST_MS);
      if (failures === 0 || failures > REFRESH_RETRIES || this.#isStale) continue;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        void this.#retryWait(failures - 1).then(resolve);
      });
      this.#isStale = true;
    }
    this.#isRefreshing = false;
  }

  readonly #apply = this.#batched(() => {
    const changes = this.#watchlist.changesSince(this.#applied);
    this.#applied = this.#watchlist.version;
    this.#cache.apply(changes);
  });

  readonly #resubscribe = this.#batched(() => {
    // Each connection begins with a RESYNC, which also brings back queries that failed meanwhile.
    this.#stopContent ??= this.#subscribe(ContentChangedDocument, {}, () => this.#outdate());

    const batches = [...this.#watchlist.batches()];
    const wanted = new Map(batches.map((batch) => [JSON.stringify(batch), batch]));
    for (const [key, stop] of this.#subscriptions) {
      if (wanted.delete(key)) continue;
      stop();
      this.#subscriptions.delete(key);
    }
    for (const [key, batch] of wanted) {
      const stop = this.#subscribe(PermissionsChangedDocument, batch, (data) => {
        if (!this.#watchlist.hear(data.permissionsChanged, batch.corpusId)) return;
        this.#apply();
        // Counts, `ownPermissions` and rights over annotations are for the server to derive.
        this.#outdate();
      });
      this.#subscriptions.set(key, stop);
    }
  });

  /** Runs `work` once for a burst of calls. */
  #batched(work: () => void): () => void {
    let timer: ReturnType<typeof setTimeout> | undefined;
    return () => {
      timer ??= setTimeout(() => {
        timer = undefined;
        if (!this.#isDisposed) work();
      }, BURST_MS);
    };
  }
}

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

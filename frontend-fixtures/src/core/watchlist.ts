// Which objects to watch, and which of the server's answers are news.

import type {
  PermissionsChangedSubscription,
  PermissionsChangedSubscriptionVariables as Batch,
} from "./generated.js";
import type { Address, Sighting } from "./sightings.js";

/** The server's limit for one subscription. */
const BATCH_SIZE = 1000;
/** A fifth of the server's limit for one caller, who may have other tabs. */
const CAPACITY = 2000;

type Answer = PermissionsChangedSubscription["permissionsChanged"];

export type Change = Required<Sighting> & { nodeId: string };

interface Entry {
  address: Address;
  /** All that has been said of it since the socket's last answer, that answer included. */
  claims: Set<string>;
  change?: Change;
  /** The `version` that its last change made. */
  version: number;
}

export class Watchlist {
  /** Counts changes. */
  version = 0;
  /** The least recently fetched come first. Hidden objects stay, since they may come back. */
  readonly #entries = new Map<string, Entry>();

  add(sighting: Sighting): void {
    const { address } = sighting;
    const key = keyOf(address.id, address.corpusContextId);
    const entry = this.#entries.get(key) ?? { address, claims: new Set(), version: 0 };
    for (const claim of claimsOf(sighting)) entry.claims.add(claim);
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    if (this.#entries.size > CAPACITY) this.#entries.delete(this.#entries.keys().next().value!);
  }

  /** Records a batch's answer, and tells whether it contradicts anything that the cache may hold. */
  hear(answer: Answer, corpusId: string | null = null): boolean {
    const { objectId, objectNodeId: nodeId, isVisible, myPermissions } = answer;
    const entry = this.#entries.get(keyOf(objectId, corpusId));
    if (!entry) return false;
    const change = { address: entry.address, nodeId, isVisible, myPermissions };
    const truth = new Set(claimsOf(change));
    const isNews = [...entry.claims].some((claim) => !truth.has(claim));
    entry.claims = truth;
    if (isNews) Object.assign(entry, { change, version: ++this.version });
    return isNews;
  }

  changesSince(version: number): Change[] {
    return [...this.#entries.values()].flatMap((entry) =>
      entry.change && entry.version > version ? [entry.change] : [],
    );
  }

  /** The variables of the subscriptions that cover the list: the same while a context's ids are. */
  *batches(): Generator<Batch> {
    const contexts = new Map<string | null, string[]>();
    for (const { address } of this.#entries.values()) {
      const ids = contexts.get(address.corpusContextId) ?? [];
      contexts.set(address.corpusContextId, ids);
      ids.push(address.id);
    }
    for (const [corpusId, ids] of contexts) {
      ids.sort();
      while (ids.length > 0) yield { corpusId, objectIds: ids.splice(0, BATCH_SIZE) };
    }
  }
}

const keyOf = (id: string, corpusContextId: string | null) => `${id} ${corpusContextId}`;

function* claimsOf({ isVisible, myPermissions }: Sighting): Generator<string> {
  if (isVisible !== undefined) yield isVisible ? "visible" : "hidden";
  if (myPermissions) yield myPermissions.toSorted().join();
}

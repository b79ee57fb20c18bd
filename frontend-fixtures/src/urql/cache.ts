// Configuration for Graphcache, and what a change of permissions does to its records.

import type { Cache, CacheExchangeOpts, Data, KeyingConfig } from "@urql/exchange-graphcache";
import { gql } from "urql";
import { possibleTypes } from "../core/possibleTypes.js";
import type { Change } from "../core/watchlist.js";

const PERMISSIONS = gql`
  fragment Held on Permissioned {
    myPermissions
  }
`;

const byId = ({ id }: Data) => (typeof id === "string" ? id : null);

/** Keyed by id alone, a document's permissions in one corpus would overwrite those in another. */
const byContext = ({ id, corpusContextId }: Data) =>
  id && corpusContextId !== undefined ? `${id} ${corpusContextId}` : null;

/** For `cacheExchange`. A type with no id is stored within its parent. */
export const cacheConfig = {
  possibleTypes,
  keys: new Proxy<KeyingConfig>({}, { get: (_, type) => (type === "Document" ? byContext : byId) }),
} satisfies CacheExchangeOpts;

export function applyChanges(cache: Cache, changes: Change[]): void {
  const lost = new Set<unknown>();
  for (const { address, isVisible, myPermissions } of changes) {
    const key = cache.keyOfEntity({ ...address })!;
    if (!cache.resolve(key, "__typename")) continue;
    if (isVisible) cache.writeFragment(PERMISSIONS, { ...address, myPermissions });
    else lost.add(key);
  }
  if (lost.size === 0) return;
  // Invalidating alone would leave the old result on screen until the server answered.
  unlink(cache, lost);
  for (const key of lost) cache.invalidate(key as string);
}

/** Gives each lookup of a lost object the server's null, and takes its rows out of lists. */
function unlink(cache: Cache, lost: Set<unknown>): void {
  const isRecord = (value: unknown): value is string =>
    typeof value === "string" && Boolean(cache.resolve(value, "__typename"));
  const isLost = (row: unknown) =>
    lost.has(row) || (isRecord(row) && lost.has(cache.resolve(row, "node")));

  // The loop also visits what is added during it.
  const records = new Set(["Query"]);
  for (const record of records) {
    for (const { fieldKey } of cache.inspectFields(record)) {
      const value = cache.resolve(record, fieldKey);
      const rows: unknown[] = Array.isArray(value) ? value : [value];
      const kept = rows.filter((row) => !isLost(row));
      if (kept.length < rows.length) {
        cache.link(record, fieldKey, Array.isArray(value) ? (kept as string[]) : null);
      }
      for (const row of kept) if (isRecord(row)) records.add(row);
    }
  }
}

export function forgetAll(cache: Cache): void {
  for (const { fieldKey } of cache.inspectFields("Query")) cache.invalidate("Query", fieldKey);
}

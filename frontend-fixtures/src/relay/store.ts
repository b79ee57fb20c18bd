// How Relay's store keys records, and what a change of permissions does to them.

import type { RecordProxy, RecordSourceProxy } from "relay-runtime";
import type { Change } from "../core/watchlist.js";

/** For an `Environment`. `nodeId` carries a document's context, which `id` does not. */
export function getDataID(record: { readonly [field: string]: unknown }, type: string): unknown {
  // An entry in the trash has the id of the object that it stands for.
  return record.nodeId ?? (type === "TrashedObject" ? undefined : record.id);
}

export function applyChanges(store: RecordSourceProxy, ids: string[], changes: Change[]): void {
  const lost = new Set<string>();
  for (const { nodeId, isVisible, myPermissions } of changes) {
    if (isVisible) store.get(nodeId)?.setValue([...myPermissions], "myPermissions");
    else if (store.get(nodeId)) lost.add(nodeId);
  }
  if (lost.size > 0) remove(store, ids, lost);
}

export function forgetAll(store: RecordSourceProxy, ids: string[]): void {
  const isContent = (id: string) => /^(Corpus|Document)$/.test(store.get(id)?.getType() ?? "");
  remove(store, ids, new Set(ids.filter(isContent)));
  invalidate(store);
}

/** Has each query fetched when it is next shown. Relay's types lack this method of its store. */
export function invalidate(store: RecordSourceProxy): void {
  (store as RecordSourceProxy & { invalidateStore(): void }).invalidateStore();
}

/** A deleted record reads as null, which suits a lookup. A list must lose the row instead. */
function remove(store: RecordSourceProxy, ids: string[], lost: Set<string>): void {
  const isKept = (node?: RecordProxy | null) => node && !lost.has(node.getDataID());
  for (const id of ids) {
    const list = store.get(id);
    if (!list?.getType().endsWith("Connection")) continue;
    for (const field of ["nodes", "edges"]) {
      const rows = list.getLinkedRecords(field) ?? [];
      const kept = rows.filter((row) =>
        isKept(field === "nodes" ? row : row?.getLinkedRecord("node")),
      );
      if (kept.length < rows.length) list.setLinkedRecords(kept, field);
    }
  }
  for (const id of lost) store.delete(id);
}

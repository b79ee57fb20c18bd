// Replaces what differs from run to run. The replay in `cargo test` does the same.

const ID = /([a-z_]+)_[0-9a-f]{15}/g;
/** What a slug ends in when someone other than its creator has renamed the object. */
const RANDOM_SUFFIX = /-[0-9a-f]{6}$/;
const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;
const CURSORS = new Set(["cursor", "startCursor", "endCursor"]);

/** Ids are numbered in order of first appearance, over all the values that one normalizer sees. */
export function normalizer() {
  const standIns = new Map<string, string>();

  function standIn(id: string, prefix: string): string {
    const name = standIns.get(id) ?? `${prefix}_${String(standIns.size + 1).padStart(15, "0")}`;
    standIns.set(id, name);
    return name;
  }

  function replace(key: string, value: unknown): unknown {
    if (typeof value !== "string") return value;
    if (CURSORS.has(key)) return "cursor";
    if (key === "slug") return value.replace(RANDOM_SUFFIX, "-000000");
    return TIME.test(value) ? "2030-01-01T00:00:00Z" : value.replace(ID, standIn);
  }

  return <T>(value: T): T => JSON.parse(JSON.stringify(value, replace));
}

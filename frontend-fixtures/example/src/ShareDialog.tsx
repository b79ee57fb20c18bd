import { skipToken, useMutation, useQuery } from "@apollo/client/react";
import {
  EndAccessDocument,
  type EndAccessMutation,
  type GrantFragment,
  GrantPermissionsDocument,
  GrantsDocument,
  type PermissionType,
  SearchGranteesDocument,
  SetPermissionsDocument,
} from "@corpusgate/frontend-fixtures";
import { useState } from "react";
import { Dialog } from "./forms.js";
import { Absent, ListEnd } from "./results.js";
import { useAction } from "./useAction.js";

type Grantee = GrantFragment["grantee"];

// Without shorthand and in the enum's order, which is how the server lists a grant.
const LEVELS: Record<string, PermissionType[]> = {
  Viewer: ["READ"],
  Commenter: ["READ", "COMMENT"],
  Editor: ["CREATE", "READ", "UPDATE", "DELETE", "COMMENT"],
  Admin: ["CREATE", "READ", "UPDATE", "DELETE", "COMMENT", "PUBLISH", "PERMISSION"],
};

const nameOf = (grantee: Grantee) =>
  grantee.__typename === "User" ? grantee.username : grantee.name;

// Anyone can take any display name, so the username always stands beside it.
function Names({ grantee }: { grantee: Grantee }) {
  const displayName = grantee.__typename === "User" && grantee.displayName;
  return (
    <span>
      {displayName && <bdi>{displayName}</bdi>} <strong>{nameOf(grantee)}</strong>
    </span>
  );
}

const list = (items: Iterable<string>) => new Intl.ListFormat("en").format(items);

function describe(username: string, ending: EndAccessMutation["endAccess"]) {
  const ways = new Set(
    ending.remaining.flatMap((way) => way.sources.map((source) => source.description)),
  );
  const kept = ending.keptDocuments?.nodes.map(({ object }) => `“${object.title}”`) ?? [];
  const unnamed = (ending.documentsKept ?? 0) - kept.length;
  if (unnamed > 0) kept.push(`${unnamed} more`);

  if (ways.size > 0) {
    const documents = kept.length > 0 ? ` They keep ${list(kept)}.` : "";
    return `${username} still has access through ${list(ways)}.${documents}`;
  }
  if (kept.length > 0) return `${username} is removed, but keeps ${list(kept)}.`;
  return `${username} no longer has access.`;
}

const describeMask = (grantee: Grantee, change?: { maskedIds: string[] }) =>
  change?.maskedIds.length
    ? `Saved, but ${nameOf(grantee)} gets less than this says: a corpus's policy, an access level or a deactivation limits it.`
    : undefined;

interface Props {
  id: string;
  title: string;
  denied: boolean;
  onClose: () => void;
}

export function ShareDialog({ id, title, denied, onClose }: Props) {
  const query = useQuery(GrantsDocument, { variables: { id } });
  const node = query.data?.node;
  const grants = node && "grants" in node ? node.grants : null;
  // A change may touch the caller's own access, directly or through a group.
  const refetch = { refetchQueries: "active", awaitRefetchQueries: true } as const;
  const [setPermissions] = useMutation(SetPermissionsDocument, refetch);
  const [endAccess] = useMutation(EndAccessDocument, refetch);
  const [outcome, setOutcome] = useState<string>();
  const { run, busy, refusal } = useAction();

  // An omitted `expiresAt` keeps the grant's date, even one set since this list was fetched. Null clears it.
  const set = (grantee: Grantee, permissions: PermissionType[], expiresAt?: null) =>
    run(async () => {
      setOutcome(undefined);
      const { data } = await setPermissions({
        variables: { objectIds: [id], granteeId: grantee.id, permissions, expiresAt },
      });
      setOutcome(describeMask(grantee, data?.setPermissions));
    });

  // Taking a user's grant away may leave them another way in, which `endAccess` reports.
  const remove = (grantee: Grantee) =>
    grantee.__typename === "Group"
      ? set(grantee, [])
      : run(async () => {
          setOutcome(undefined);
          const { data } = await endAccess({ variables: { objectId: id, userId: grantee.id } });
          setOutcome(data && describe(grantee.username, data.endAccess));
        });

  return (
    <Dialog title={`Share “${title}”`} onClose={onClose}>
      <GranteeSearch id={id} denied={denied} onOutcome={setOutcome} />
      {!denied && refusal}
      {outcome && <output>{outcome}</output>}
      {!denied && (
        <>
          <h3>Who has access</h3>
          <ul className="rows" aria-busy={busy}>
            {grants?.nodes.map(({ grantee, permissions, expiresAt }) => {
              const level = Object.keys(LEVELS).find(
                (name) => `${LEVELS[name]}` === `${permissions}`,
              );
              return (
                <li key={grantee.id}>
                  <div>
                    <Names grantee={grantee} />{" "}
                    <small>
                      {grantee.__typename.toLowerCase()}
                      {expiresAt && `, until ${new Date(expiresAt).toLocaleDateString()}`}
                    </small>
                    {expiresAt && (
                      <button
                        className="quiet"
                        aria-label={`Clear the end date of ${nameOf(grantee)}`}
                        disabled={busy}
                        onClick={() => set(grantee, permissions, null)}
                      >
                        Clear the end date
                      </button>
                    )}
                  </div>
                  <div className="row">
                    <select
                      aria-label={`Access of ${nameOf(grantee)}`}
                      value={level ?? ""}
                      onChange={({ target }) => set(grantee, LEVELS[target.value] ?? permissions)}
                    >
                      {!level && <option value="">{permissions.join(", ").toLowerCase()}</option>}
                      {Object.keys(LEVELS).map((name) => (
                        <option key={name}>{name}</option>
                      ))}
                    </select>
                    <button
                      className="quiet"
                      aria-label={`Remove ${nameOf(grantee)}`}
                      disabled={busy}
                      onClick={() => remove(grantee)}
                    >
                      Remove
                    </button>
                  </div>
                </li>
              );
            })}
          </ul>
          <ListEnd query={query} list={grants} empty="No grants to show." />
        </>
      )}
    </Dialog>
  );
}

interface SearchProps extends Pick<Props, "id" | "denied"> {
  onOutcome: (outcome?: string) => void;
}

function GranteeSearch({ id, denied, onOutcome }: SearchProps) {
  const [search, setSearch] = useState("");
  const textSearch = search.trim();
  const query = useQuery(
    SearchGranteesDocument,
    textSearch ? { variables: { textSearch } } : skipToken,
  );
  const found = [...(query.data?.users.nodes ?? []), ...(query.data?.groups.nodes ?? [])];
  // Granting only adds, so choosing someone who already has access takes none of it away.
  const [grant] = useMutation(GrantPermissionsDocument);
  const { run, busy, refusal } = useAction(denied);

  async function add(grantee: Grantee) {
    const { data } = await grant({
      variables: { objectIds: [id], granteeId: grantee.id, permissions: ["READ"] },
    });
    onOutcome(describeMask(grantee, data?.grantPermissions));
    setSearch("");
  }

  return (
    <>
      <input
        type="search"
        aria-label="Add a user or group"
        placeholder="Add a user or group"
        value={search}
        onChange={(event) => setSearch(event.target.value)}
      />
      {textSearch && (
        <div className="choices">
          {found.map((grantee) => (
            <button
              key={grantee.id}
              disabled={busy || denied}
              onClick={() => run(() => add(grantee))}
            >
              <Names grantee={grantee} />{" "}
              <small>Add this {grantee.__typename.toLowerCase()} as a viewer</small>
            </button>
          ))}
          {found.length === 0 && <Absent query={query}>Nobody goes by that name.</Absent>}
        </div>
      )}
      {refusal}
    </>
  );
}

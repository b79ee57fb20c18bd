import { skipToken, useMutation, useQuery } from "@apollo/client/react";
import {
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

interface Props {
  id: string;
  title: string;
  onClose: () => void;
}

export function ShareDialog({ id, title, onClose }: Props) {
  const query = useQuery(GrantsDocument, { variables: { id } });
  const node = query.data?.node;
  const grants = node && "grants" in node ? node.grants : null;
  // A change may touch the caller's own access, directly or through a group.
  const [setPermissions] = useMutation(SetPermissionsDocument, {
    refetchQueries: "active",
    awaitRefetchQueries: true,
  });
  const { run, busy, refusal } = useAction();

  const set = (grantee: Grantee, permissions: PermissionType[], expiresAt?: string | null) =>
    run(() =>
      setPermissions({
        variables: { objectIds: [id], granteeId: grantee.id, permissions, expiresAt },
      }),
    );

  return (
    <Dialog title={`Share “${title}”`} onClose={onClose}>
      <GranteeSearch id={id} />
      {refusal}
      <h3>Who has access</h3>
      <ul className="rows" aria-busy={busy}>
        {grants?.nodes.map(({ grantee, permissions, expiresAt }) => {
          const level = Object.keys(LEVELS).find((name) => `${LEVELS[name]}` === `${permissions}`);
          return (
            <li key={grantee.id}>
              <div>
                <strong>{nameOf(grantee)}</strong>{" "}
                <small>
                  {grantee.__typename.toLowerCase()}
                  {expiresAt && `, until ${new Date(expiresAt).toLocaleDateString()}`}
                </small>
              </div>
              <div className="row">
                <select
                  aria-label={`Access of ${nameOf(grantee)}`}
                  value={level ?? ""}
                  onChange={({ target }) =>
                    set(grantee, LEVELS[target.value] ?? permissions, expiresAt)
                  }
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
                  onClick={() => set(grantee, [])}
                >
                  Remove
                </button>
              </div>
            </li>
          );
        })}
      </ul>
      <ListEnd query={query} list={grants} empty="No grants to show." />
    </Dialog>
  );
}

function GranteeSearch({ id }: { id: string }) {
  const [search, setSearch] = useState("");
  const textSearch = search.trim();
  const query = useQuery(
    SearchGranteesDocument,
    textSearch ? { variables: { textSearch } } : skipToken,
  );
  const found = [...(query.data?.users.nodes ?? []), ...(query.data?.groups.nodes ?? [])];
  // Granting only adds, so choosing someone who already has access takes none of it away.
  const [grant] = useMutation(GrantPermissionsDocument, { refetchQueries: [GrantsDocument] });
  const { run, busy, refusal } = useAction();

  async function add(grantee: Grantee) {
    await grant({ variables: { objectIds: [id], granteeId: grantee.id, permissions: ["READ"] } });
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
            <button key={grantee.id} disabled={busy} onClick={() => run(() => add(grantee))}>
              <strong>{nameOf(grantee)}</strong>{" "}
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

import { useMutation, useQuery } from "@apollo/client/react";
import { SignInDocument, SignOutDocument, ViewerDocument } from "@corpusgate/frontend-fixtures";
import { useState } from "react";
import { Dialog, Form } from "./forms.js";
import { setToken } from "./session.js";
import { useAction } from "./useAction.js";

const DEMO_PASSWORD = "demo-password";
const PERSONAS = {
  owner: "Created the contracts, and may share them",
  editor: "Edits Supplier Contracts and Renewal Planning by grants on those corpora",
  reader: "Reads Supplier Contracts through a group",
  stranger: "Signed in, with no grants",
  admin: "The superuser",
};

export function Account() {
  const { data, loading } = useQuery(ViewerDocument);
  const [signOut] = useMutation(SignOutDocument, { errorPolicy: "ignore" });
  const [open, setOpen] = useState(false);
  if (loading) return null;
  return (
    <div className="row">
      {data?.me ? (
        <>
          <strong>{data.me.username}</strong>
          <button onClick={() => signOut().finally(() => setToken(null))}>Sign out</button>
        </>
      ) : (
        <button className="primary" onClick={() => setOpen(true)}>
          Sign in
        </button>
      )}
      {open && <SignInDialog onClose={() => setOpen(false)} />}
    </div>
  );
}

function SignInDialog({ onClose }: { onClose: () => void }) {
  const [tokenAuth] = useMutation(SignInDocument, { fetchPolicy: "no-cache" });
  const { run, busy, refusal } = useAction();

  async function signIn(username: string, password: string) {
    const { data } = await tokenAuth({ variables: { username, password } });
    if (data) setToken(data.tokenAuth.token);
  }

  return (
    <Dialog title="Sign in" onClose={onClose}>
      <div className="choices">
        {Object.entries(PERSONAS).map(([username, description]) => (
          <button
            key={username}
            disabled={busy}
            onClick={() => run(() => signIn(username, DEMO_PASSWORD))}
          >
            <strong>{username}</strong> <small>{description}</small>
          </button>
        ))}
      </div>
      {refusal}
      <h3>Or with a password</h3>
      <Form submit="Continue" onSubmit={(field) => signIn(field("username"), field("password"))}>
        <label>
          Username <input name="username" autoComplete="username" required />
        </label>
        <label>
          Password{" "}
          <input name="password" type="password" autoComplete="current-password" required />
        </label>
      </Form>
    </Dialog>
  );
}

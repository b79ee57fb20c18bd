// Files travel over plain HTTP, with the same token and in the same context.

import { CombinedGraphQLErrors } from "@apollo/client";
import { DocumentByIdDocument, type DocumentDetailFragment } from "@corpusgate/frontend-fixtures";
import { useRef } from "react";
import { SERVER, useSession } from "./session.js";
import { detailsOf, useAction } from "./useAction.js";

interface Props {
  document: DocumentDetailFragment;
  canDownload: boolean;
  canUpload: boolean;
}

export function FilePanel({
  document: { id, corpusContextId, file },
  canDownload,
  canUpload,
}: Props) {
  const { client, headers } = useSession();
  const { run, busy, refusal } = useAction();
  const picker = useRef<HTMLInputElement>(null);

  const refetch = () =>
    client.query({
      query: DocumentByIdDocument,
      variables: { id, corpusId: corpusContextId },
      fetchPolicy: "network-only",
    });

  async function request(path: string, init?: RequestInit) {
    const response = await fetch(SERVER + path, {
      ...init,
      headers: { ...headers, ...init?.headers },
    });
    if (response.ok) return response;
    // A refusal has the same codes as in GraphQL, and is handled the same way.
    const { message, ...extensions } = await response.json();
    throw new CombinedGraphQLErrors({ errors: [{ message, extensions }] });
  }

  // A plain link would not carry the token.
  async function download({ url, name }: { url: string; name: string }) {
    const href = URL.createObjectURL(await (await request(url)).blob());
    Object.assign(document.createElement("a"), { href, download: name }).click();
    URL.revokeObjectURL(href);
  }

  async function upload(body: File) {
    const query = new URLSearchParams({ name: body.name });
    if (corpusContextId) query.set("corpusId", corpusContextId);
    // Replaces only the file that is on screen.
    const condition: HeadersInit = file
      ? { "if-match": `"${file.sha256}"` }
      : { "if-none-match": "*" };
    try {
      await request(`/api/documents/${id}/file?${query}`, {
        method: "PUT",
        body,
        headers: condition,
      });
    } catch (error) {
      if (detailsOf(error)?.code !== "CONFLICT") throw error;
      await refetch();
      throw new Error(
        "Someone else changed the file meanwhile. Upload yours again to replace it.",
        { cause: error },
      );
    }
    await refetch();
  }

  return (
    <section className="panel" aria-label="File">
      <h2>File</h2>
      {file ? (
        <p>
          {file.name} <small>{Math.ceil(file.size / 1000).toLocaleString()} kB</small>
        </p>
      ) : (
        <p className="muted">No file.</p>
      )}
      <div className="row">
        {file && canDownload && (
          <button disabled={busy} onClick={() => run(() => download(file))}>
            Download
          </button>
        )}
        {canUpload && (
          <button disabled={busy} onClick={() => picker.current?.click()}>
            {file ? "Replace" : "Upload"}
          </button>
        )}
      </div>
      <input
        ref={picker}
        type="file"
        hidden
        onChange={({ target }) => {
          const chosen = target.files?.[0];
          target.value = "";
          if (chosen) void run(() => upload(chosen));
        }}
      />
      {refusal}
    </section>
  );
}

import { useMutation } from "@apollo/client/react";
import {
  type CorpusSummaryFragment,
  DeleteDocumentDocument,
  type DocumentDetailFragment,
  UnlinkDocumentsDocument,
  useDocumentPermissions,
  useFeatureAvailability,
} from "@corpusgate/frontend-fixtures";
import { useState } from "react";
import { Annotations } from "./Annotations.js";
import { Badges } from "./Badges.js";
import { Contexts } from "./Contexts.js";
import { EditDocument } from "./EditDocument.js";
import { FilePanel } from "./FilePanel.js";
import { Notes } from "./remarks.js";
import { href } from "./routes.js";
import { Sharing } from "./Sharing.js";
import { type Quote, Text } from "./Text.js";
import { Threads } from "./Threads.js";
import { denies, useAction } from "./useAction.js";

interface Props {
  document: DocumentDetailFragment;
  corpus?: CorpusSummaryFragment | null;
}

export function DocumentView({ document, corpus }: Props) {
  const { id, corpusContextId: corpusId, title } = document;
  const permissions = useDocumentPermissions(document);
  const { isAvailable } = useFeatureAvailability(document);
  const [editing, setEditing] = useState(false);
  const [quote, setQuote] = useState<Quote>();
  const [unlink] = useMutation(UnlinkDocumentsDocument);
  const [destroy] = useMutation(DeleteDocumentDocument);
  const { run, refusal } = useAction();

  async function leaveAfter(question: string, action: () => Promise<unknown>) {
    if (!confirm(question)) return;
    await run(() => action().then(() => location.assign(href({ corpus }))));
  }

  return (
    <>
      <nav aria-label="Breadcrumb">
        <a href="#/">Corpora</a>
        {corpus && <a href={href({ corpus })}>{corpus.title}</a>}
      </nav>
      <header className="heading">
        <div>
          <h1>{title}</h1>
          <p className="muted">{document.description}</p>
          <Badges of={document} />
        </div>
        <div className="row" role="toolbar" aria-label="Document" aria-busy={permissions.loading}>
          {permissions.canUpdate && !editing && (
            <button className="primary" onClick={() => setEditing(true)}>
              Edit
            </button>
          )}
          <Sharing object={document} permissions={permissions} />
          {permissions.canRemoveFromCorpus && corpusId && (
            <button
              onClick={() =>
                leaveAfter(`Take “${title}” out of this corpus?`, () =>
                  unlink({ variables: { corpusId, documentIds: [id] } }),
                )
              }
            >
              Remove from corpus
            </button>
          )}
          {permissions.canDelete && (
            <button
              className="danger"
              onClick={() =>
                leaveAfter(`Delete “${title}” everywhere?`, () => destroy({ variables: { id } }))
              }
            >
              Delete
            </button>
          )}
        </div>
      </header>
      {refusal}
      <Contexts document={document} />
      <div className="columns">
        <div>
          <article className="panel">
            {editing ? (
              <EditDocument
                document={document}
                denied={denies(permissions, "canUpdate")}
                onDone={() => setEditing(false)}
              />
            ) : (
              <Text document={document} onSelect={setQuote} />
            )}
          </article>
          {document.availableFeatures.includes("COMMENTS") && (
            <Threads
              document={document}
              canAdd={permissions.canComment}
              denied={denies(permissions, "canComment")}
            />
          )}
        </div>
        <aside>
          <FilePanel
            document={document}
            canDownload={isAvailable("DOWNLOAD")}
            canUpload={permissions.canUploadFile}
          />
          {document.availableFeatures.includes("ANNOTATIONS") && (
            <Annotations
              document={document}
              canDiscuss={permissions.canComment}
              canAdd={permissions.canAnnotate}
              denied={denies(permissions, "canAnnotate")}
              quote={quote}
              onAdded={() => setQuote(undefined)}
            />
          )}
          <Notes
            id={id}
            corpusId={corpusId}
            hidden={!isAvailable("NOTES")}
            canAdd={permissions.canKeepNotes}
            denied={denies(permissions, "canKeepNotes")}
          />
        </aside>
      </div>
    </>
  );
}

import { useMutation, useQuery } from "@apollo/client/react";
import {
  CorpusBySlugDocument,
  CreateDocumentDocument,
  useCorpusState,
} from "@corpusgate/frontend-fixtures";
import { useState } from "react";
import { Badges } from "./Badges.js";
import { Board } from "./Board.js";
import { DocumentForm } from "./DocumentForm.js";
import { DocumentList } from "./DocumentList.js";
import { Dialog } from "./forms.js";
import { Missing } from "./results.js";
import { href, type Slug } from "./routes.js";
import { Sharing } from "./Sharing.js";
import { denies } from "./useAction.js";

export function CorpusPage({ route }: { route: Slug }) {
  const query = useQuery(CorpusBySlugDocument, { variables: route });
  const corpus = query.data?.corpusBySlug;
  const state = useCorpusState(corpus?.id);
  const [create] = useMutation(CreateDocumentDocument);
  const [adding, setAdding] = useState(false);
  const [isBoard, setIsBoard] = useState(false);
  if (!corpus) return <Missing query={query} kind="corpus" />;

  return (
    <>
      <nav aria-label="Breadcrumb">
        <a href="#/">Corpora</a>
      </nav>
      <header className="heading">
        <div>
          <h1>{corpus.title}</h1>
          <p className="muted">{corpus.description}</p>
          <Badges of={corpus} />
        </div>
        <div className="row">
          {state.canAddDocuments && (
            <button className="primary" onClick={() => setAdding(true)}>
              New document
            </button>
          )}
          <button onClick={() => setIsBoard(!isBoard)}>{isBoard ? "List" : "Board"}</button>
          <Sharing object={corpus} permissions={state} />
        </div>
      </header>
      {isBoard ? <Board corpus={corpus} /> : <DocumentList title="Documents" corpus={corpus} />}
      {adding && (
        <Dialog title="New document" onClose={() => setAdding(false)}>
          <DocumentForm
            denied={denies(state, "canAddDocuments")}
            onSave={async (draft) => {
              const { data } = await create({
                variables: { corpusId: corpus.id, title: "", ...draft },
              });
              location.assign(href({ corpus, document: data?.createDocument }));
            }}
          />
        </Dialog>
      )}
    </>
  );
}

// A column for each `stage` in the documents' metadata. The live link moves the cards.

import { useMutation, useQuery } from "@apollo/client/react";
import {
  canEdit,
  type CorpusSummaryFragment,
  DocumentsDocument,
  UpdateDocumentDocument,
} from "@corpusgate/frontend-fixtures";
import { ListEnd } from "./results.js";
import { href } from "./routes.js";
import { useAction } from "./useAction.js";

const STAGES = [
  { name: "New", stage: null },
  { name: "In review", stage: "review" },
  { name: "Signed", stage: "signed" },
];

export function Board({ corpus }: { corpus: CorpusSummaryFragment }) {
  return (
    <div className="board">
      {STAGES.map((column) => (
        <Column key={column.name} corpus={corpus} {...column} />
      ))}
    </div>
  );
}

function Column({ corpus, name, stage }: { corpus: CorpusSummaryFragment } & (typeof STAGES)[0]) {
  const corpusId = corpus.id;
  const filter = stage ? { key: "stage", equals: stage } : { key: "stage", exists: false };
  const query = useQuery(DocumentsDocument, { variables: { corpusId, metadata: [filter] } });
  const documents = query.data?.documents;
  const [update] = useMutation(UpdateDocumentDocument);
  const { run, busy, refusal } = useAction();

  // A patch leaves the other keys alone, and null removes this one.
  const move = (id: string, to: number) =>
    update({ variables: { id, corpusId, metadataPatch: { stage: STAGES[to]!.stage } } });

  return (
    <section className="panel" aria-label={name}>
      <h2>
        {name} <small>{documents?.totalCount}</small>
      </h2>
      <ul className="rows">
        {documents?.nodes.map((document) => (
          <li key={document.id}>
            <a href={href({ corpus, document })}>{document.title}</a>
            {canEdit(document) && (
              <select
                aria-label={`Stage of ${document.title}`}
                value={name}
                disabled={busy}
                onChange={({ target }) => run(() => move(document.id, target.selectedIndex))}
              >
                {STAGES.map((column) => (
                  <option key={column.name}>{column.name}</option>
                ))}
              </select>
            )}
          </li>
        ))}
      </ul>
      <ListEnd query={query} list={documents} empty="Nothing here." />
      {refusal}
    </section>
  );
}

import { useQuery } from "@apollo/client/react";
import {
  DocumentCorpusesDocument,
  type DocumentSummaryFragment,
} from "@corpusgate/frontend-fixtures";
import { href } from "./routes.js";

/** Links to a personal document by each way in. An owned one is the same by all of them. */
export function Contexts({ document }: { document: DocumentSummaryFragment }) {
  const { id, corpusContextId: corpusId, ownerCorpusId, isPublic, ownPermissions } = document;
  const { data } = useQuery(DocumentCorpusesDocument, { variables: { id, corpusId } });
  return (
    <nav className="tabs" aria-label="Context">
      {!ownerCorpusId && (isPublic || ownPermissions.includes("CAN_READ")) && (
        <a href={href({ document })} aria-current={corpusId === null}>
          On its own
        </a>
      )}
      {data?.document?.corpuses.nodes.map((corpus) => (
        <a key={corpus.id} href={href({ corpus, document })} aria-current={corpus.id === corpusId}>
          In {corpus.title}
        </a>
      ))}
    </nav>
  );
}

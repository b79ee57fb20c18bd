import { skipToken, useQuery } from "@apollo/client/react";
import {
  DocumentBySlugDocument,
  DocumentInCorpusBySlugDocument,
  useCorpusState,
} from "@corpusgate/frontend-fixtures";
import { DocumentView } from "./DocumentView.js";
import { Missing } from "./results.js";
import type { Slug } from "./routes.js";

/** Resolves a route. The way in sets a personal document's context, and so its permissions. */
export function DocumentPage({ route, corpusRoute }: { route: Slug; corpusRoute?: Slug }) {
  const alone = useQuery(DocumentBySlugDocument, corpusRoute ? skipToken : { variables: route });
  const inCorpus = useQuery(
    DocumentInCorpusBySlugDocument,
    corpusRoute
      ? {
          variables: { ...route, corpusCreator: corpusRoute.creator, corpusSlug: corpusRoute.slug },
        }
      : skipToken,
  );

  const document = inCorpus.data?.documentInCorpusBySlug ?? alone.data?.documentBySlug;
  const { corpus } = useCorpusState(document?.corpusContextId);
  if (document) return <DocumentView document={document} corpus={corpus} />;
  return <Missing query={corpusRoute ? inCorpus : alone} kind="document" />;
}

import { useQuery } from "@apollo/client/react";
import { type CorpusSummaryFragment, DocumentsDocument } from "@corpusgate/frontend-fixtures";
import { useState } from "react";
import { Badges } from "./Badges.js";
import { ListEnd } from "./results.js";
import { href } from "./routes.js";

export function DocumentList({ title, corpus }: { title: string; corpus?: CorpusSummaryFragment }) {
  const [search, setSearch] = useState("");
  const query = useQuery(DocumentsDocument, {
    variables: { corpusId: corpus?.id ?? null, textSearch: search.trim() || undefined },
  });
  const documents = (query.loading ? (query.data ?? query.previousData) : query.data)?.documents;
  return (
    <section className="documents">
      <header>
        <h2>{title}</h2>
        <input
          type="search"
          aria-label="Search documents"
          placeholder="Search"
          value={search}
          onChange={(event) => setSearch(event.target.value)}
        />
      </header>
      <div className="panel">
        <ul className="rows">
          {documents?.nodes.map((document) => (
            <li key={document.id}>
              <div>
                <a href={href({ corpus, document })}>{document.title}</a>
                <p className="muted">{document.description}</p>
              </div>
              <Badges of={document} />
            </li>
          ))}
        </ul>
        <ListEnd query={query} list={documents} empty="No documents to show." />
      </div>
    </section>
  );
}

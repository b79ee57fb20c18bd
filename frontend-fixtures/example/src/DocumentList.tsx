import { skipToken, useQuery } from "@apollo/client/react";
import {
  type CorpusSummaryFragment,
  DocumentsDocument,
  type DocumentSummaryFragment,
  SearchDocumentsDocument,
} from "@corpusgate/frontend-fixtures";
import { Fragment, useState } from "react";
import { Badges } from "./Badges.js";
import { ListEnd } from "./results.js";
import { href } from "./routes.js";

const ORDERS = [
  { name: "Oldest first", orderBy: "CREATED_AT", descending: false },
  { name: "Last changed", orderBy: "UPDATED_AT", descending: true },
  { name: "By title", orderBy: "TITLE", descending: false },
] as const;

interface Snippet {
  text: string;
  marks: { start: number; end: number }[];
}

/** A list in the chosen order, or the hits of a search with the best first. */
export function DocumentList({ title, corpus }: { title: string; corpus?: CorpusSummaryFragment }) {
  const [typed, setTyped] = useState("");
  const [order, setOrder] = useState(0);
  const { orderBy, descending } = ORDERS[order]!;
  const corpusId = corpus?.id ?? null;
  const search = typed.trim();
  const all = useQuery(DocumentsDocument, { variables: { corpusId, orderBy, descending } });
  const hits = useQuery(
    SearchDocumentsDocument,
    search ? { variables: { corpusId, search } } : skipToken,
  );
  const rows: { node: DocumentSummaryFragment; snippet?: Snippet | null }[] | undefined = search
    ? latest(hits)?.documents.edges
    : latest(all)?.documents.nodes.map((node) => ({ node }));
  const query = search ? hits : all;

  return (
    <section className="documents">
      <header>
        <h2>{title}</h2>
        <input
          type="search"
          aria-label="Search documents"
          placeholder="Search"
          value={typed}
          onChange={(event) => setTyped(event.target.value)}
        />
        <select
          aria-label="Order"
          hidden={Boolean(search)}
          onChange={(event) => setOrder(event.target.selectedIndex)}
        >
          {ORDERS.map(({ name }) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </header>
      <div className="panel">
        <ul className="rows">
          {rows?.map(({ node: document, snippet }) => (
            <li key={document.id}>
              <div>
                <a href={href({ corpus, document })}>{document.title}</a>
                <p className="muted">{snippet ? <Marked {...snippet} /> : document.description}</p>
              </div>
              <Badges of={document} />
            </li>
          ))}
        </ul>
        <ListEnd query={query} list={query.data?.documents} empty="No documents to show." />
      </div>
    </section>
  );
}

/** Keeps the last rows on screen while the next are fetched. */
function latest<Data>(query: { loading: boolean; data?: Data; previousData?: Data }) {
  return query.loading ? (query.data ?? query.previousData) : query.data;
}

function Marked({ text, marks }: Snippet) {
  return (
    <>
      {marks.map(({ start, end }, index) => (
        <Fragment key={start}>
          {text.slice(marks[index - 1]?.end ?? 0, start)}
          <mark>{text.slice(start, end)}</mark>
        </Fragment>
      ))}
      {text.slice(marks.at(-1)?.end ?? 0)}
    </>
  );
}

import { useQuery } from "@apollo/client/react";
import { CorpusesDocument } from "@corpusgate/frontend-fixtures";
import { Badges } from "./Badges.js";
import { DocumentList } from "./DocumentList.js";
import { NewCorpus } from "./NewCorpus.js";
import { ListEnd } from "./results.js";
import { href } from "./routes.js";

export function HomePage() {
  const query = useQuery(CorpusesDocument);
  const corpora = query.data?.corpuses;
  return (
    <>
      <header className="heading">
        <div>
          <h1>Corpora</h1>
          <p className="muted">
            The badges show what the server lets you do. Sign in as someone else to see them change.
          </p>
        </div>
        <NewCorpus />
      </header>
      <ul className="cards">
        {corpora?.nodes.map((corpus) => (
          <li key={corpus.id} className="panel">
            <a href={href({ corpus })}>{corpus.title}</a>
            <p className="muted">{corpus.description}</p>
            <Badges of={corpus} />
          </li>
        ))}
      </ul>
      <ListEnd query={query} list={corpora} empty="No corpus is shared with you." />
      <DocumentList title="Documents" />
    </>
  );
}

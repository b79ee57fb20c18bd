import { ApolloProvider } from "@apollo/client/react";
import { Account } from "./Account.js";
import { CorpusPage } from "./CorpusPage.js";
import { DocumentPage } from "./DocumentPage.js";
import { HomePage } from "./HomePage.js";
import { useRoute } from "./routes.js";
import { useSession } from "./session.js";

export function App() {
  const { client, token } = useSession();
  const { path, corpus, document } = useRoute();
  return (
    <ApolloProvider client={client} key={token}>
      <header className="bar">
        <a className="brand" href="#/">
          Corpusgate <span>example</span>
        </a>
        <Account />
      </header>
      <main key={path}>
        {document ? (
          <DocumentPage route={document} corpusRoute={corpus} />
        ) : corpus ? (
          <CorpusPage route={corpus} />
        ) : (
          <HomePage />
        )}
      </main>
    </ApolloProvider>
  );
}

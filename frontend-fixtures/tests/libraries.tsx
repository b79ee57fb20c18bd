// One small application in each client library, with no cache code of its own.

import { ApolloProvider, useQuery as useApolloQuery } from "@apollo/client/react";
import * as apollo from "@corpusgate/frontend-fixtures/apollo";
import type { ConnectOptions } from "@corpusgate/frontend-fixtures/core";
import * as relay from "@corpusgate/frontend-fixtures/relay";
import * as urql from "@corpusgate/frontend-fixtures/urql";
import { parse } from "graphql";
import { type ReactNode, Suspense } from "react";
import { RelayEnvironmentProvider, useLazyLoadQuery } from "react-relay";
import { commitMutation, type ConcreteRequest } from "relay-runtime";
import { Provider, useQuery as useUrqlQuery } from "urql";
import { compileForRelay } from "../tools/relay.js";

/** `key` is what the README says to select on every document. */
const operations = (key: string) => ({
  Lookup: `query Lookup($id: ID!, $corpusId: ID) {
    document(id: $id, corpusId: $corpusId) { ${key} title myPermissions }
  }`,
  Search: `query Search($search: String!) {
    documents(search: $search, throughCorpora: true, orderBy: RELEVANCE) {
      edges { snippet { text } node { ${key} title } }
    }
  }`,
  Column: `query Column($corpusId: ID!, $stage: JSON!) {
    documents(inCorpusWithId: $corpusId, metadata: [{ key: "stage", equals: $stage }]) {
      nodes { ${key} title }
    }
  }`,
  Remarks: `query Remarks($id: ID!) {
    document(id: $id) {
      ${key}
      comments { nodes { id text replies { nodes { id text } } } }
      myNotes { nodes { id text } }
    }
  }`,
  Rename: `mutation Rename($id: ID!, $title: String!) {
    updateDocument(id: $id, title: $title) { ${key} title }
  }`,
  KeepNote: `mutation KeepNote($id: ID!, $text: String!) {
    createNote(documentId: $id, text: $text) { id }
  }`,
});

export type Name = keyof ReturnType<typeof operations>;
export type Variables = Record<string, string | null>;

export interface Application {
  live: { dispose(): void };
  wrapper(props: { children: ReactNode }): ReactNode;
  useData(name: Name, variables: Variables): unknown;
  mutate(name: Name, variables: Variables): Promise<unknown>;
  hooks: Pick<
    typeof apollo | typeof urql | typeof relay,
    "useDocumentPermissions" | "useCorpusState"
  >;
}

const parsed = Object.fromEntries(
  Object.entries(operations("id corpusContextId")).map(([name, text]) => [name, parse(text)]),
);
const compiled = compileForRelay(
  Object.values(operations(""))
    .map((text) => `graphql\`${text}\`;`)
    .join("\n"),
) as Record<Name, ConcreteRequest>;

export const LIBRARIES: Record<string, (options: ConnectOptions) => Application> = {
  Apollo(options) {
    const { client, live } = apollo.connect(options);
    return {
      live,
      hooks: apollo,
      wrapper: ({ children }) => <ApolloProvider client={client}>{children}</ApolloProvider>,
      useData: (name, variables) => useApolloQuery(parsed[name]!, { variables }).data,
      mutate: (name, variables) => client.mutate({ mutation: parsed[name]!, variables }),
    };
  },

  urql(options) {
    const { client, live } = urql.connect(options);
    return {
      live,
      hooks: urql,
      wrapper: ({ children }) => <Provider value={client}>{children}</Provider>,
      useData: (name, variables) => useUrqlQuery({ query: parsed[name]!, variables })[0].data,
      mutate: (name, variables) => client.mutation(parsed[name]!, variables).toPromise(),
    };
  },

  Relay(options) {
    const { environment, live } = relay.connect(options);
    return {
      live,
      hooks: relay,
      wrapper: ({ children }) => (
        <RelayEnvironmentProvider environment={environment}>
          <Suspense>{children}</Suspense>
        </RelayEnvironmentProvider>
      ),
      useData: (name, variables) => useLazyLoadQuery(compiled[name], variables),
      mutate: (name, variables) =>
        new Promise((onCompleted, onError) => {
          commitMutation(environment, {
            mutation: compiled[name],
            variables,
            onCompleted,
            onError,
          });
        }),
    };
  },
};

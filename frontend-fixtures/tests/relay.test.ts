// Paging and contexts under the README's Relay settings, with the real compiler, runtime and server.

import type { ApolloClient } from "@apollo/client";
import { LinkDocumentsDocument } from "@corpusgate/frontend-fixtures";
import { connect as connectRelay } from "@corpusgate/frontend-fixtures/relay";
import relay, {
  type ConcreteRequest,
  type ReaderFragment,
  type SingularReaderSelector,
} from "relay-runtime";
import { beforeAll, expect, test } from "vitest";
import { WebSocket } from "ws";
import { compileForRelay } from "../tools/relay.js";
import { type Server, startServer } from "../tools/server.js";
import * as demo from "./demo.js";

const SOURCE = `
  graphql\`query PageQuery($id: ID!, $corpusId: ID) {
    document(id: $id, corpusId: $corpusId) { ...Page_document }
  }\`;
  graphql\`fragment Page_document on Document
    @refetchable(queryName: "PageMoreQuery")
    @argumentDefinitions(count: { type: "Int", defaultValue: 2 }, cursor: { type: "String" }) {
    corpusContextId
    annotations(first: $count, after: $cursor) @connection(key: "Page_annotations") {
      edges { node { id text } }
    }
  }\`;
`;

interface Page {
  corpusContextId: string | null;
  annotations: { edges: { node: { text: string } }[]; pageInfo: { endCursor: string } };
}

const compiled = compileForRelay(SOURCE);
const query = compiled.PageQuery as ConcreteRequest;
const fragment = compiled.Page_document as ReaderFragment;
let server: Server;
let owner: ApolloClient;

beforeAll(async () => {
  server = await startServer("demo");
  owner = await demo.signIn(server, "owner");
  return () => server.stop();
});

async function connect() {
  const token = (await demo.credentials(server, "owner")).authorization.replace("Bearer ", "");
  const { environment, live } = connectRelay({
    url: `${server.url}/graphql`,
    token,
    webSocketImpl: WebSocket,
  });
  live.dispose();

  /** What `usePaginationFragment` does, without React. */
  return async function open(id: string, corpusId: string | null) {
    const data = await relay.fetchQuery(environment, query, { id, corpusId }).toPromise();
    const selector = relay.getSelector(fragment, (data as { document: unknown }).document);
    const read = () =>
      environment.lookup(selector as SingularReaderSelector).data as unknown as Page;

    async function loadNext() {
      const { refetchableRequest, refetchMetadata } = relay.getRefetchMetadata(fragment, "Page");
      const { identifierField, identifierQueryVariableName } = refetchMetadata.identifierInfo!;
      const variables = {
        [identifierQueryVariableName]: Reflect.get(read(), identifierField),
        cursor: read().annotations.pageInfo.endCursor,
      };
      await relay.fetchQuery(environment, refetchableRequest, variables).toPromise();
    }
    const texts = () => read().annotations.edges.map((edge) => edge.node.text);
    return { read, texts, loadNext };
  };
}

test("the second page of a document's annotations comes from the same corpus", async () => {
  const corpusId = await demo.createCorpus(owner, "Leases");
  const id = await demo.createDocument(owner, "Lease", corpusId);
  await demo.annotate(owner, id, corpusId, ["one", "two", "three"]);

  const open = await connect();
  const page = await open(id, corpusId);
  expect(page.texts()).toEqual(["one", "two"]);
  await page.loadNext();
  expect(page.texts()).toEqual(["one", "two", "three"]);
});

test("one store holds a document alone and in two corpora", async () => {
  const id = await demo.createDocument(owner, "Lease");
  const corpora: string[] = [];
  for (const title of ["Drafts", "Reviews"]) {
    const corpusId = await demo.createCorpus(owner, title);
    await owner.mutate({
      mutation: LinkDocumentsDocument,
      variables: { corpusId, documentIds: [id] },
    });
    await demo.annotate(owner, id, corpusId, [title]);
    corpora.push(corpusId);
  }

  const open = await connect();
  const pages = await Promise.all([...corpora, null].map((corpusId) => open(id, corpusId)));
  expect(pages.map((page) => [page.read().corpusContextId, page.texts()])).toEqual([
    [corpora[0], ["Drafts"]],
    [corpora[1], ["Reviews"]],
    [null, []],
  ]);
});

// LivePermissionsLink, with the real Apollo Client, graphql-ws and server.

import { setTimeout } from "node:timers/promises";
import {
  type ApolloClient,
  ApolloLink,
  type OperationVariables,
  type TypedDocumentNode,
} from "@apollo/client";
import * as api from "@corpusgate/frontend-fixtures";
import { LivePermissionsLink } from "@corpusgate/frontend-fixtures/live";
import { BehaviorSubject, delayWhen, filter, tap, throwError } from "rxjs";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { type Server, startServer } from "../tools/server.js";
import * as demo from "./demo.js";

let server: Server;
let owner: ApolloClient;

beforeAll(async () => {
  server = await startServer("demo");
  owner = await demo.signIn(server, "owner");
  return () => server.stop();
});

/** A new corpus with one document, and a live client of someone who has these permissions on it. */
async function guestWith(
  permissions: api.PermissionType[],
  { ownsDocuments }: { ownsDocuments?: false } = {},
) {
  const network = {
    sockets: [] as WebSocket[],
    /** How many answers have come over the sockets. */
    answers: 0,
    /** How many responses have come over HTTP, which reach the client only while `isFlowing`. */
    responses: 0,
    isFlowing: new BehaviorSubject(true),
    socketPath: "/graphql",
    isHttpDown: false,
  };
  const headers = await demo.credentials(server, "stranger");
  const live = new LivePermissionsLink({
    url: () => server.url.replace("http", "ws") + network.socketPath,
    connectionParams: headers,
    retryWait: () => setTimeout(20),
    webSocketImpl: class extends WebSocket {
      constructor(url: string, protocol: string) {
        super(url, protocol);
        network.sockets.push(this);
        this.on("message", (data) => (network.answers += +String(data).includes("isVisible")));
      }
    },
  });
  const gate = new ApolloLink((operation, forward) =>
    (network.isHttpDown ? throwError(() => new TypeError("offline")) : forward(operation)).pipe(
      tap(() => network.responses++),
      delayWhen(() => network.isFlowing.pipe(filter(Boolean))),
    ),
  );
  const client = demo.connect(ApolloLink.from([live, gate, demo.http(server, headers)]));
  onTestFinished(() => {
    live.dispose();
    client.stop();
  });

  /** The same session, past the link. */
  const elsewhere = demo.connect(demo.http(server, headers));
  const corpusId = await demo.createCorpus(owner, "Leases", ownsDocuments);
  const id = await demo.createDocument(owner, "Harbour lease", corpusId);
  const share = (objectId: string, held: api.PermissionType[]) =>
    demo.share(owner, objectId, elsewhere, held);
  await share(corpusId, permissions);

  /** Keeps a query active, as a mounted component does. Returns a way to read its result. */
  async function show<Data, Variables extends OperationVariables>(
    query: TypedDocumentNode<Data, Variables>,
    variables: Variables,
  ) {
    const active = client.watchQuery({ query, variables });
    active.subscribe(() => {});
    const result = () =>
      active.getCurrentResult() as { data?: Data; loading: boolean; error?: Error };
    await expect.poll(() => result().loading).toBe(false);
    return Object.assign(result, { active });
  }
  const stored = () => JSON.stringify(client.cache.extract());
  return { client, elsewhere, live, network, corpusId, id, share, show, stored };
}

test("a change updates permissions and what derives from them, with no loading state", async () => {
  const { id, corpusId, share, show } = await guestWith(["READ"], { ownsDocuments: false });
  await demo.annotate(owner, id, corpusId, ["Rent"]);
  const access = await show(api.DocumentPermissionsDocument, { id, corpusId });
  const remarks = await show(api.AnnotationsDocument, { id, corpusId });
  const loading = new Set<boolean>();
  access.active.subscribe((result) => loading.add(result.loading));

  await share(corpusId, ["READ", "UPDATE"]);
  await expect
    .poll(() => access().data?.document)
    .toMatchObject({ myPermissions: ["CAN_READ", "CAN_UPDATE"], canUploadFile: true });
  await expect
    .poll(() => remarks().data?.document?.annotations.nodes[0]?.myPermissions)
    .toContain("CAN_UPDATE");

  // The corpus already gives this, so only `ownPermissions` changes.
  await share(id, ["READ"]);
  await expect.poll(() => access().data?.document?.ownPermissions).toEqual(["CAN_READ"]);
  expect([...loading]).toEqual([false]);
});

test("a lost corpus leaves queries and the cache without any response, and comes back", async () => {
  const { id, corpusId, network, share, show, stored } = await guestWith(["READ"]);
  await demo.annotate(owner, id, corpusId, ["Rent is due"]);
  const corpus = await show(api.CorpusStateDocument, { id: corpusId });
  const corpora = await show(api.CorpusesDocument, {});
  const list = await show(api.DocumentsDocument, { corpusId });
  const remarks = await show(api.AnnotationsDocument, { id, corpusId });
  const shown = () =>
    [
      corpus().data?.corpus?.title,
      corpora().data?.corpuses.nodes.find((row) => row.id === corpusId)?.title,
      list().data?.documents.nodes[0]?.title,
      remarks().data?.document?.annotations.nodes[0]?.text,
    ].filter(Boolean);
  const everything = ["Leases", "Leases", "Harbour lease", "Rent is due"];
  expect(shown()).toEqual(everything);

  network.isFlowing.next(false);
  await share(corpusId, []);
  await expect.poll(shown).toEqual([]);
  expect(stored()).not.toMatch(/Harbour lease|Rent is due|Clause/);

  network.isFlowing.next(true);
  await expect.poll(() => list().data?.documents.totalCount).not.toBe(1);
  await share(corpusId, ["READ"]);
  await expect.poll(shown).toEqual(everything);
  expect(network.sockets).toHaveLength(1);
});

test("a document lost in one context stays in another", async () => {
  const { id, corpusId, share, show } = await guestWith(["READ"], { ownsDocuments: false });
  await share(id, ["READ"]);
  const inCorpus = await show(api.DocumentPermissionsDocument, { id, corpusId });
  const alone = await show(api.DocumentPermissionsDocument, { id, corpusId: null });
  const seen = new Set<string | undefined>();
  alone.active.subscribe(({ data }) => seen.add(data?.document?.id));
  await share(corpusId, []);
  await expect.poll(() => inCorpus().data?.document).toBeNull();
  expect([...seen]).toEqual([id]);
});

test("what a hook did not find appears when it is shared, whatever else is missing", async () => {
  const { id, corpusId, share, show } = await guestWith([]);
  await show(api.CorpusStateDocument, { id: "not an id" });
  const access = await show(api.DocumentPermissionsDocument, { id, corpusId });
  expect(access().data?.document).toBeNull();
  await share(corpusId, ["READ"]);
  await expect.poll(() => access().data?.document?.id).toBe(id);
});

test("a query that was off screen while access came back is not answered from the cache", async () => {
  const { client, id, corpusId, share, stored } = await guestWith(["READ"]);
  const read = async () => {
    const variables = { id, corpusId };
    return (await client.query({ query: api.DocumentPermissionsDocument, variables })).data
      ?.document?.id;
  };
  expect(await read()).toBe(id);
  await share(corpusId, []);
  await expect.poll(stored).not.toContain("CAN_READ");
  await share(corpusId, ["READ"]);
  await expect.poll(read).toBe(id);
});

test("a response that a revoke overtook does not bring the document back", async () => {
  const { client, corpusId, network, share, stored } = await guestWith(["READ"]);
  const fetchList = () =>
    client.query({
      query: api.DocumentsDocument,
      variables: { corpusId },
      fetchPolicy: "network-only",
    });
  await fetchList();
  await expect.poll(() => network.answers).toBe(2);

  const { responses } = network;
  network.isFlowing.next(false);
  const late = fetchList();
  await expect.poll(() => network.responses).toBe(responses + 1);
  await share(corpusId, []);
  await expect.poll(stored).not.toContain("Harbour lease");
  network.isFlowing.next(true);
  expect((await late).data?.documents.totalCount).toBe(1);
  await expect.poll(stored).not.toContain("Harbour lease");
});

test("it reconnects however often that fails, and then catches up", async () => {
  const { id, corpusId, network, share, show } = await guestWith(["READ"]);
  const access = await show(api.DocumentPermissionsDocument, { id, corpusId });
  await expect.poll(() => network.answers).toBe(2);

  network.socketPath = "/nowhere";
  // graphql-ws on its own gives up at this code.
  network.sockets[0]!.close(4500);
  await expect.poll(() => network.sockets.length).toBeGreaterThan(10);
  await share(corpusId, []);
  expect(access().data?.document?.id).toBe(id);
  network.socketPath = "/graphql";
  await expect.poll(() => access().data?.document).toBeNull();
});

test.each(["open", "down"])(
  "when the session ends with the socket %s, the cache empties and active queries fail, once",
  async (socket) => {
    const { client, elsewhere, id, corpusId, network, show, stored } = await guestWith(["READ"]);
    const access = await show(api.DocumentPermissionsDocument, { id, corpusId });
    await client.query({ query: api.DocumentsDocument, variables: { corpusId } });
    await expect.poll(() => network.answers).toBeGreaterThanOrEqual(2);
    // The refresh that follows connecting.
    await expect.poll(() => network.responses).toBe(3);
    const { responses } = network;

    if (socket === "down") {
      network.socketPath = "/nowhere";
      network.sockets[0]!.terminate();
    }
    await elsewhere.mutate({ mutation: api.SignOutDocument });
    network.socketPath = "/graphql";
    await expect
      .poll(() => access().error)
      .toMatchObject({ errors: [{ extensions: { code: "UNAUTHENTICATED" } }] });
    expect(access().data).toBeUndefined();
    expect(stored()).toBe("{}");

    const attempts = network.sockets.length;
    await expect.poll(() => network.sockets.length).toBeGreaterThan(attempts + 5);
    expect(network.responses).toBe(responses + 1);
  },
);

test("a first query that fails in an outage is fetched when that ends, as isOffline tells", async () => {
  const { id, corpusId, live, network, show } = await guestWith(["READ"]);
  Object.assign(network, { socketPath: "/nowhere", isHttpDown: true });
  const access = await show(api.DocumentPermissionsDocument, { id, corpusId });
  expect(access().error?.message).toBe("offline");
  await expect.poll(() => live.isOffline()).toBe(true);

  Object.assign(network, { socketPath: "/graphql", isHttpDown: false });
  await expect.poll(() => access().data?.document?.id).toBe(id);
  expect(live.isOffline()).toBe(false);
});

test("a refresh keeps the pages that were loaded", async () => {
  const { corpusId, show } = await guestWith(["READ"]);
  for (const title of ["B", "C", "D", "E", "F"]) await demo.createDocument(owner, title, corpusId);
  const list = await show(api.DocumentsDocument, { corpusId, first: 2, orderBy: "TITLE" });
  const titles = () =>
    list()
      .data?.documents.nodes.map((row) => row.title)
      .join("");
  const more = () =>
    list.active.fetchMore({ variables: { after: list().data!.documents.pageInfo.endCursor } });
  await more();
  await expect.poll(titles).toBe("BCDE");
  await demo.createDocument(owner, "A", corpusId);
  await expect.poll(titles).toBe("ABCD");
  await more();
  await expect.poll(titles).toBe("ABCDEF");
});

test("dispose closes the socket, and requests still pass", async () => {
  const { id, corpusId, live, network, show } = await guestWith(["READ"]);
  await show(api.DocumentPermissionsDocument, { id, corpusId });
  await expect.poll(() => network.answers).toBe(2);
  live.dispose();
  const corpus = await show(api.CorpusStateDocument, { id: corpusId });
  expect(corpus().data?.corpus?.title).toBe("Leases");
  await expect
    .poll(() => network.sockets.map((socket) => socket.readyState))
    .toEqual([WebSocket.CLOSED]);
});

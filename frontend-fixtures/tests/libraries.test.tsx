// @vitest-environment happy-dom

// Apollo, urql and Relay, each in React against the real server.

import { setTimeout } from "node:timers/promises";
import type { ApolloClient } from "@apollo/client";
import * as api from "@corpusgate/frontend-fixtures";
import { createRoot } from "react-dom/client";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { WebSocket } from "ws";
import { type Server, startServer } from "../tools/server.js";
import * as demo from "./demo.js";
import { type Application, LIBRARIES, type Name, type Variables } from "./libraries.js";

let server: Server;
let owner: ApolloClient;
let titles = 0;

beforeAll(async () => {
  server = await startServer("demo");
  owner = await demo.signIn(server, "owner");
  return () => server.stop();
});

/** Each value of a field, wherever it is in a result. */
function all(field: string, data: unknown): unknown[] {
  if (typeof data !== "object" || data === null) return [];
  return Object.entries(data).flatMap(([name, value]) =>
    name === field ? [value] : all(field, value),
  );
}

const comment = (variables: api.CreateCommentMutationVariables) =>
  owner.mutate({ mutation: api.CreateCommentDocument, variables });

const stage = (id: string, value: string) =>
  owner.mutate({
    mutation: api.UpdateDocumentDocument,
    variables: { id, metadataPatch: { stage: value } },
  });

/** A corpus with a document in review, and the application of someone with these permissions on it. */
async function open(
  connect: (options: api.ConnectOptions) => Application,
  permissions: api.PermissionType[],
  ownsDocuments?: false,
) {
  const title = `Lease${++titles}x`;
  const corpusId = await demo.createCorpus(owner, "Leases", ownsDocuments);
  const id = await demo.createDocument(owner, title, corpusId);
  await stage(id, "review");
  const guest = await demo.signIn(server, "stranger");
  const share = (objectId: string, held: api.PermissionType[]) =>
    demo.share(owner, objectId, guest, held);
  await share(corpusId, permissions);

  const headers = await demo.credentials(server, "stranger");
  const network = {
    requests: 0,
    isHeld: false,
    isDown: false,
    isOffline: false,
    isSignedOut: false,
  };
  const { fetch } = globalThis;
  const spies = [
    vi.spyOn(globalThis, "fetch").mockImplementation(async (url, init) => {
      if (new Headers(init?.headers).get("authorization") !== headers.authorization)
        return fetch(url, init);
      network.requests++;
      if (network.isDown) throw new TypeError("offline");
      await vi.waitUntil(() => !network.isHeld, 60_000);
      // happy-dom reports each aborted request on the console.
      return fetch(url, { ...init, signal: null });
    }),
  ];
  const complaints = vi.spyOn(console, "warn");
  const app = connect({
    url: `${server.url}/graphql`,
    token: headers.authorization.replace("Bearer ", ""),
    retryWait: () => setTimeout(20),
    onOffline: (isOffline) => (network.isOffline = isOffline),
    onSignedOut: () => (network.isSignedOut = true),
    webSocketImpl: class extends WebSocket {
      constructor(url: string, protocol: string) {
        super(network.isDown ? `${url}/nowhere` : url, protocol);
      }
    },
  });
  onTestFinished(() => {
    app.live.dispose();
    network.isHeld = false;
    const warnings = complaints.mock.calls.flat();
    for (const spy of [...spies, complaints]) spy.mockRestore();
    expect(warnings).toEqual([]);
  });

  /** Mounts a hook. Returns a way to read what it last returned. */
  function mount<Output>(useHook: () => Output) {
    const { wrapper: Wrapper } = app;
    const renders: Output[] = [];
    function Probe() {
      renders.push(useHook());
      return null;
    }
    const root = createRoot(document.createElement("div"));
    root.render(
      <Wrapper>
        <Probe />
      </Wrapper>,
    );
    const unmount = () => root.unmount();
    onTestFinished(unmount);
    return Object.assign(() => renders.at(-1), { renders, unmount });
  }

  /** Mounts a query. Returns a way to read one field throughout its result. */
  function show(name: Name, variables: Variables, field = "title") {
    const result = mount(() => app.useData(name, variables));
    return Object.assign(() => all(field, result()), { result });
  }

  const signOut = () =>
    demo.connect(demo.http(server, headers)).mutate({ mutation: api.SignOutDocument });
  return { app, network, title, corpusId, id, share, mount, show, signOut };
}

describe.for(Object.entries(LIBRARIES))("%s", ([, connect]) => {
  test("an owned document is one cache entry, in its corpus, alone, in a list and as a hit", async () => {
    const { app, network, title, corpusId, id, show } = await open(connect, ["UPDATE"]);
    // Otherwise a refresh would hide a second entry.
    app.live.dispose();
    const routes = [
      show("Lookup", { id, corpusId }),
      show("Lookup", { id, corpusId: null }),
      show("Column", { corpusId, stage: "review" }),
      show("Search", { search: title }),
    ];
    const shown = () => routes.flatMap((route) => route());
    await expect.poll(shown).toEqual([title, title, title, title]);

    const { requests } = network;
    await app.mutate("Rename", { id, title: "Renamed" });
    await expect.poll(shown).toEqual(["Renamed", "Renamed", "Renamed", "Renamed"]);
    expect(network.requests).toBe(requests + 1);
  });

  test("a personal document keeps its permissions in each context, and is lost in only one", async () => {
    const { corpusId, id, share, show } = await open(connect, ["UPDATE"], false);
    await share(id, ["READ"]);
    const routes = [corpusId, null].map((context) =>
      show("Lookup", { id, corpusId: context }, "myPermissions"),
    );
    const shown = () => routes.map((route) => route().flat());
    await expect.poll(shown).toEqual([["CAN_READ", "CAN_UPDATE"], ["CAN_READ"]]);
    await share(corpusId, []);
    await expect.poll(shown).toEqual([[], ["CAN_READ"]]);
  });

  test("the hooks follow a change of permissions, with no request and no loading state", async () => {
    const { app, network, corpusId, id, share, mount } = await open(connect, ["READ"]);
    const access = mount(() => app.hooks.useDocumentPermissions({ id, corpusContextId: null }));
    const corpus = mount(() => app.hooks.useCorpusState(corpusId));
    const flags = () => [access()?.canRead, access()?.canEdit, corpus()?.canUpdate];
    await expect.poll(flags).toEqual([true, false, false]);
    expect(access.renders[0]).toMatchObject({ loading: true, canRead: false });
    const loaded = access.renders.length;

    network.isHeld = true;
    await share(corpusId, ["UPDATE"]);
    await expect.poll(flags).toEqual([true, true, true]);
    network.isHeld = false;
    await expect.poll(() => access()?.canUploadFile).toBe(true);
    expect(access.renders.slice(loaded).filter((state) => !state.canRead)).toEqual([]);
  });

  test("a lost document leaves lookups and lists with no request, and comes back", async () => {
    const { network, title, corpusId, id, share, show } = await open(connect, ["READ"]);
    const routes = [
      show("Lookup", { id, corpusId: null }),
      show("Column", { corpusId, stage: "review" }),
      show("Search", { search: title }),
    ];
    const shown = () => routes.flatMap((route) => route());
    await expect.poll(shown).toEqual([title, title, title]);

    network.isHeld = true;
    await share(corpusId, []);
    await expect
      .poll(() => routes.map((route) => route.result()))
      .toMatchObject([
        { document: null },
        { documents: { nodes: [] } },
        { documents: { edges: [] } },
      ]);
    network.isHeld = false;
    await share(corpusId, ["READ"]);
    await expect.poll(shown).toEqual([title, title, title]);
  });

  test("a board follows what others create, move and delete", async () => {
    const { title, corpusId, id, show } = await open(connect, ["READ"]);
    const columns = ["review", "signed"].map((value) => show("Column", { corpusId, stage: value }));
    const board = () => columns.map((column) => column());
    await expect.poll(board).toEqual([[title], []]);

    const { data } = await owner.mutate({
      mutation: api.CreateDocumentDocument,
      variables: { corpusId, title: "Sublease", metadata: { stage: "review" } },
    });
    await expect.poll(board).toEqual([[title, "Sublease"], []]);
    await stage(id, "signed");
    await expect.poll(board).toEqual([["Sublease"], [title]]);
    await owner.mutate({
      mutation: api.DeleteDocumentDocument,
      variables: { id: data!.createDocument.id },
    });
    await expect.poll(board).toEqual([[], [title]]);
  });

  test("a list that was off screen during a change is current when it returns", async () => {
    const { title, corpusId, id, show } = await open(connect, ["READ"]);
    const review = show("Column", { corpusId, stage: "review" });
    const signed = show("Column", { corpusId, stage: "signed" }, "nodes");
    await expect.poll(() => [review(), signed()]).toEqual([[title], [[]]]);
    signed.result.unmount();
    await stage(id, "signed");
    await expect.poll(review).toEqual([]);
    await expect.poll(show("Column", { corpusId, stage: "signed" })).toEqual([title]);
  });

  test("remarks follow another's reply, and the caller's own note", async () => {
    const { app, id, show } = await open(connect, ["COMMENT"]);
    const { data } = await comment({ documentId: id, text: "Too long?" });
    const texts = show("Remarks", { id }, "text");
    await expect.poll(texts).toEqual(["Too long?"]);
    await comment({ parentId: data!.createComment.id, text: "No." });
    await expect.poll(texts).toEqual(["Too long?", "No."]);
    await app.mutate("KeepNote", { id, text: "Ask again." });
    await expect.poll(texts).toEqual(["Too long?", "No.", "Ask again."]);
  });

  test("a hook that fails in an outage allows nothing, and recovers with the socket", async () => {
    const { app, network, corpusId, mount } = await open(connect, ["READ"]);
    network.isDown = true;
    const corpus = mount(() => app.hooks.useCorpusState(corpusId));
    await expect.poll(() => corpus()?.error?.message).toContain("offline");
    expect(corpus()?.canRead).toBe(false);
    await expect.poll(() => network.isOffline).toBe(true);
    network.isDown = false;
    await expect.poll(() => [corpus()?.canRead, network.isOffline]).toEqual([true, false]);
  });

  test("when the session ends, what it fetched leaves the screen", async () => {
    const { network, title, corpusId, show, signOut } = await open(connect, ["READ"]);
    const column = show("Column", { corpusId, stage: "review" });
    await expect.poll(column).toEqual([title]);
    await signOut();
    await expect.poll(() => [column(), network.isSignedOut]).toEqual([[], true]);
  });
});

// The playground in Chromium, with GraphiQL and with the built-in runner.

import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Page, WebSocket } from "playwright-core";
import { beforeAll, describe, expect, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import { NODE_MODULES, PINS, Playground, serveCdn } from "./harness/playground.ts";
import { PASSWORD, REPOSITORY, type Server, serverForTest, startServer } from "./harness/server.ts";

const newPage = useBrowser();
/** For the tests that leave its data as they found it. */
let demo: Server;

beforeAll(async () => {
  demo = await startServer("--demo");
  return demo.stop;
});

/**
 * Opens the page, offline unless `prepare` says otherwise. Its time limit for GraphiQL is off unless
 * asked for, so that a busy machine cannot pass for a slow CDN, nor a timeout for a refused file.
 */
async function open(
  server: Server,
  prepare?: (page: Page) => Promise<unknown>,
  { timeLimit = false } = {},
) {
  const page = await newPage();
  if (!timeLimit) await page.addInitScript(dropLongTimers);
  await prepare?.(page);
  await page.goto(server.url, { waitUntil: "domcontentloaded" });
  return new Playground(page);
}

function dropLongTimers() {
  const start = window.setTimeout;
  Object.assign(window, {
    setTimeout: (...timer: Parameters<typeof start>) =>
      Number(timer[1]) >= 3000 ? 0 : start(...timer),
  });
}

describe("the pins", () => {
  test.for(PINS)("match the installed $package/$file", async (pin) => {
    const read = (file: string) => readFile(join(NODE_MODULES, pin.package, file));
    const hash = createHash("sha384").update(await read(pin.file));

    expect(pin.version).toBe(JSON.parse(String(await read("package.json"))).version);
    expect(pin.integrity).toBe(`sha384-${hash.digest("base64")}`);
  });

  test("are what the manual says to install", async () => {
    const packages = new Set(PINS.map((pin) => `${pin.package}@${pin.version}`));

    expect(await readFile(join(REPOSITORY, "docs/playground.md"), "utf8")).toContain(
      [...packages].join(" "),
    );
  });
});

describe("GraphiQL", () => {
  test("loads from the CDN and reads the schema, with no complaint from the browser", async () => {
    const complaints: string[] = [];
    const playground = await open(demo, (page) => {
      page.on(
        "console",
        (message) => message.type() === "error" && complaints.push(message.text()),
      );
      return serveCdn(page);
    });

    await playground.press("Show Documentation Explorer");
    await playground.page.getByRole("link", { name: "AccessLevel", exact: true }).waitFor();
    expect(complaints).toEqual([]);
  });

  test("loads from --playground-assets with no network", async () => {
    const playground = await open(await serverForTest("--playground-assets", NODE_MODULES));

    expect(await playground.editor()).toBe("GraphiQL");
    expect((await playground.run()).data.me).toBeNull();
  });

  test.for(PINS)("gives way to the runner if $file is tampered with", async (pin) => {
    const playground = await open(demo, (page) =>
      serveCdn(page, (content, file) =>
        file === pin.file ? `${content}\n/* changed */` : content,
      ),
    );

    expect(await playground.editor()).toBe("runner");
  });

  test("gives way to the runner while the CDN hangs, and is offered when it arrives", async () => {
    let release!: () => void;
    const held = new Promise<void>((resolve) => (release = resolve));
    const playground = await open(
      demo,
      (page) => serveCdn(page, (content) => held.then(() => content)),
      { timeLimit: true },
    );

    await playground.page.getByText("Loading GraphiQL").waitFor();
    await playground.choose("Denied");
    expect(await playground.editor()).toBe("runner");
    expect(await playground.run()).toEqual({ data: { document: null } });

    release();
    await playground.press("It has arrived: open GraphiQL");
    await expect.poll(() => playground.editor()).toBe("GraphiQL");
    expect(await playground.run()).toEqual({ data: { document: null } });
  });

  test("keeps edits over a reload, but nothing of an earlier demo", async () => {
    const earlier = await serverForTest("--demo");
    const playground = await open(earlier, serveCdn);
    const { page } = playground;
    const stored = () => page.evaluate(() => sessionStorage.getItem("graphiql:tabState"));
    await playground.editor();
    await playground.choose("Corpus override");
    await page.getByLabel("Query Editor").getByText("Inside a corpus").click();
    await page.keyboard.insertText("my edit");
    await expect.poll(stored).toContain("my edit");
    await page.reload();
    await page.getByRole("tab").first().click();
    await page.getByLabel("Query Editor").getByText("my edit").waitFor();

    await earlier.stop();
    await serverForTest("--demo", "--listen", new URL(earlier.url).host);
    await page.reload();

    await expect.poll(playground.caller).toBe("Signed in as editor");
    expect((await playground.run()).data.alone.myPermissions).toEqual(["CAN_READ"]);
    expect(await page.getByRole("tab").count()).toBe(1);
  });
});

describe.for([
  { editor: "GraphiQL", network: (page: Page) => serveCdn(page) },
  { editor: "runner", network: undefined },
])("in $editor", ({ editor, network }) => {
  async function openEditor(server: Server) {
    const playground = await open(server, network);
    expect(await playground.editor()).toBe(editor);
    return playground;
  }

  test("every example gives what it promises", async () => {
    const playground = await openEditor(await serverForTest("--demo"));
    const tried = new Set<string>();
    async function step(example: string, caller: string, reply: object) {
      await playground.choose(example);
      expect(await playground.run(), example).toMatchObject(reply);
      expect(await playground.caller(), example).toContain(caller);
      tried.add(example);
    }
    const title = "Term Sheet: Acquisition of Quillmark Analytics";
    const editing = ["CAN_CREATE", "CAN_READ", "CAN_UPDATE", "CAN_REMOVE", "CAN_COMMENT"];
    const templates = (myPermissions: string[]) => ({
      nodes: [{ myPermissions, documents: { nodes: [{ title: "Standard NDA Template" }] } }],
    });

    await step("Look around", "editor", {
      data: {
        corpuses: { nodes: [{ title: "Supplier Contracts", myPermissions: editing }, {}, {}] },
      },
    });
    await step("Denied", "stranger", { data: { document: null } });
    await step("Grant", "owner", { data: { grantPermissions: { objects: [{ title }] } } });
    await step("Allowed", "stranger", {
      data: { document: { title, myPermissions: ["CAN_READ"] } },
    });
    await step("But no more", "stranger", { errors: [{ extensions: { code: "FORBIDDEN" } }] });
    await step("Undo the grant", "owner", {
      data: { revokePermissions: { objects: [{ title }] } },
    });
    await step("Allowed", "stranger", { data: { document: null } });
    await step("Corpus override", "editor", {
      data: { alone: { myPermissions: ["CAN_READ"] }, inCorpus: { myPermissions: editing } },
    });
    const overridden = expect.objectContaining({
      permission: "CAN_UPDATE",
      removedBy: "CORPUS_OVERRIDE",
    });
    await step("Ask why", "reader", {
      data: { explainPermissions: { permissions: expect.arrayContaining([overridden]) } },
    });
    await step("Public", "stranger", { data: { corpuses: templates(["CAN_READ"]) } });
    await step("Anonymous", "Anonymous", { data: { me: null, corpuses: templates([]) } });

    const brief = { creator: { username: "editor" }, myPermissions: editing };
    await step("Owned", "editor", { data: { document: brief } });
    await step("End access", "owner", { data: { endAccess: { documentsKept: 0, remaining: [] } } });
    await step("Really gone", "editor", { data: { document: null } });
    await playground.press("owner");
    expect((await playground.run()).data.document.creator).toEqual(brief.creator);
    await step("Let them back", "owner", { data: { setCorpusMember: { ownsDocuments: true } } });
    await step("Really gone", "editor", { data: { document: brief } });

    const hidden = { data: { permissionsChanged: { isVisible: false, myPermissions: [] } } };
    await step("Watch it change", "stranger", hidden);
    await playground.press("Share");
    await expect.poll(playground.answer).toEqual({
      data: { permissionsChanged: { isVisible: true, myPermissions: ["CAN_READ"] } },
    });
    await playground.press("Revoke");
    await expect.poll(playground.answer).toEqual(hidden);
    await step("Keep a list live", "stranger", { data: { contentChanged: { kind: "RESYNC" } } });
    await playground.press("Share");
    await expect
      .poll(playground.answer)
      .toMatchObject({ data: { contentChanged: { kind: "SHARED" } } });
    await playground.press("Revoke");

    const agreement = { title: "Master Services Agreement: Fernhollow Logistics" };
    const addendum = {
      title: "Data Processing Addendum: Larkspur Cloud",
      corpusContextId: expect.any(String),
    };
    await step("Search", "editor", {
      data: {
        alone: { nodes: [agreement] },
        everywhere: { nodes: [addendum, { ...agreement, corpusContextId: null }] },
      },
    });

    await step("Delete", "editor", { data: { deleteDocument: expect.any(String) } });
    await step("In the trash", "editor", {
      data: { trash: { nodes: [{ deletedBy: brief.creator, canPurge: false }] } },
    });
    await playground.press("owner");
    expect((await playground.run()).data.trash.nodes[0].canPurge).toBe(true);
    await step("Owned", "editor", { data: { document: null } });
    await step("Restore", "owner", { data: { restore: { restoreWarnings: [] } } });
    await step("Owned", "editor", { data: { document: brief } });

    expect([...tried]).toEqual(await playground.page.locator("nav li span").allTextContents());
  });

  test("a subscription ends with Stop, another persona or another example", async () => {
    const playground = await openEditor(demo);
    const sockets: WebSocket[] = [];
    playground.page.on("websocket", (socket) => sockets.push(socket));
    await playground.choose("Watch it change");

    for (const [isVisible, end] of [
      [false, () => playground.stopButton().click()],
      [false, () => playground.press("owner")],
      [true, () => playground.choose("Denied")],
    ] as const) {
      expect((await playground.run()).data.permissionsChanged.isVisible).toBe(isVisible);
      expect(sockets.filter((socket) => !socket.isClosed())).toHaveLength(1);
      await end();
      await expect.poll(() => sockets.every((socket) => socket.isClosed())).toBe(true);
      await playground.stopButton().waitFor({ state: "hidden" });
    }
  });

  test("a subscription shows why it is refused", async () => {
    const playground = await openEditor(await serverForTest());
    await playground.choose("Watch it change");

    expect(await playground.run()).toMatchObject({
      errors: [{ extensions: { code: "BAD_USER_INPUT", argument: "objectIds" } }],
    });
    await playground.stopButton().waitFor({ state: "hidden" });
    expect(await playground.page.getByRole("button", { name: "Share" }).count()).toBe(0);
  });

  test("an open tab follows a link to an example, and the Back button", async () => {
    const playground = await openEditor(demo);
    const { page } = playground;
    const marked = () => page.locator("nav [aria-current=step] span").textContent();

    await page.goto(`${demo.url}/#denied`);
    await expect.poll(marked).toBe("Denied");
    expect(await playground.run()).toEqual({ data: { document: null } });
    expect(await playground.caller()).toBe("Signed in as stranger");

    await page.goto(`${demo.url}/#no-such-example`);
    expect(await playground.run()).toEqual({ data: { document: null } });

    await page.evaluate(() => history.go(-2));
    await expect.poll(marked).toBe("Look around");
    expect((await playground.run()).data.me.username).toBe("editor");
  });

  test("one click switches persona, for the very next run", async () => {
    const playground = await openEditor(demo);

    for (const username of ["owner", "reader", "stranger", "admin", "anonymous", "editor"]) {
      await playground.press(username);
      expect((await playground.run()).data.me?.username ?? "anonymous").toBe(username);
      expect(await playground.page.locator("#personas [aria-pressed=true]").textContent()).toBe(
        username,
      );
    }
  });

  test("the keyboard runs an example, and is not trapped in the editor", async () => {
    const { page } = await openEditor(demo);
    await page.getByRole("button", { name: "Denied" }).press("Enter");
    await page.keyboard.press("Control+Enter");
    await page.getByText(/"document": null/).waitFor();

    const query = page.locator("#editor textarea").first();
    await query.press("Tab");
    expect(await query.evaluate((element) => element === document.activeElement)).toBe(false);
  });

  test("outside the demo, the first example runs as it is, before and after signing in", async () => {
    const playground = await openEditor(await serverForTest());
    expect(await playground.run()).toMatchObject({ data: { me: null } });
    expect(await playground.page.getByRole("group", { name: "Personas" }).count()).toBe(0);

    await playground.signIn("admin", PASSWORD);

    await expect.poll(playground.caller).toBe("Signed in as admin");
    expect(await playground.run()).toMatchObject({ data: { me: { username: "admin" } } });
  });
});

describe("the caller", () => {
  const tokenOf = async ({ page }: Playground) =>
    (await page.evaluate(() => sessionStorage.getItem("corpusgate:token")))!;

  async function signedIn(server: Server, username = "admin") {
    const playground = await open(server);
    await playground.signIn(username, PASSWORD);
    await expect.poll(playground.caller).toBe(`Signed in as ${username}`);
    return playground;
  }

  test("is told of a wrong password", async () => {
    const playground = await open(await serverForTest());
    await playground.signIn("admin", "wrong");

    await expect.poll(() => playground.page.locator("#refusal").textContent()).toMatch(/password/);
    expect(await playground.caller()).toBe("Anonymous");
  });

  test("stays over a reload, until signing out ends the session", async () => {
    const server = await serverForTest();
    const playground = await signedIn(server);
    const client = server.client(await tokenOf(playground));
    await playground.page.reload();
    await expect.poll(playground.caller).toBe("Signed in as admin");

    await playground.press("Sign out");

    await expect.poll(playground.caller).toBe("Anonymous");
    expect((await client.send("{ me { id } }")).status).toBe(401);
  });

  test("can paste a token, which signing out leaves valid", async () => {
    const server = await serverForTest();
    const admin = await server.signIn("admin");
    const playground = await open(server);
    await playground.press("Sign in");
    await playground.page.getByLabel("access token").fill(admin.token!);
    await playground.press("Use token");
    await expect.poll(playground.caller).toBe("Signed in as admin");

    await playground.press("Sign out");

    await expect.poll(playground.caller).toBe("Anonymous");
    expect((await admin.send("{ me { id } }")).status).toBe(200);
  });

  test("sees the refusal of a stale token, and can go on without it", async () => {
    const server = await serverForTest();
    const playground = await signedIn(server);
    await server.client(await tokenOf(playground)).data("mutation { signOut }");

    expect(await playground.run()).toMatchObject({
      errors: [{ extensions: { code: "UNAUTHENTICATED" } }],
    });
    expect(await playground.page.getByRole("alert").textContent()).toContain("session has ended");
    expect(await playground.caller()).toBe("Anonymous");
    expect(await playground.run()).toMatchObject({ data: { me: null } });
  });

  test("sees their subscription end with their session", async () => {
    const playground = await open(demo);
    await playground.choose("Watch it change");
    await playground.run();

    await demo.client(await tokenOf(playground)).data("mutation { signOut }");

    await expect.poll(playground.caller).toBe("Anonymous");
    expect((await playground.answer()).errors[0].message).toContain("4403");
  });

  test("gets the new ids when the demo restarts under an open page", async () => {
    const earlier = await serverForTest("--demo");
    const playground = await open(earlier);
    await expect.poll(playground.caller).toBe("Signed in as editor");
    await earlier.stop();
    await serverForTest("--demo", "--listen", new URL(earlier.url).host);

    await Promise.all([playground.page.waitForEvent("load"), playground.choose("Corpus override")]);

    expect((await playground.run()).data.alone.myPermissions).toEqual(["CAN_READ"]);
  });

  test("is not the user of the console's cookie", async () => {
    const server = await serverForTest();
    const cookie = {
      name: "corpusgate_session",
      value: (await server.signIn("admin")).token!,
      url: server.url,
    };
    const playground = await open(server, (page) => page.context().addCookies([cookie]));

    expect(await playground.run()).toMatchObject({ data: { me: null } });
    await playground.choose("Watch it change");
    const init = playground.page
      .waitForEvent("websocket")
      .then((ws) => ws.waitForEvent("framesent"));
    await playground.run();
    expect(JSON.parse(String((await init).payload)).payload).toEqual({ authorization: "" });
    const withCookie = await playground.page.goto(`${server.url}/graphql?query={me{username}}`);
    expect(await withCookie!.json()).toEqual({ data: { me: { username: "admin" } } });
  });

  test("is the --dev-user without signing in", async () => {
    const playground = await open(await serverForTest("--dev-user", "dev"));

    await expect.poll(playground.caller).toBe("Signed in as dev");
  });

  test("has markup in their name shown as text", async () => {
    const username = "<img src=x><b>bold</b>";
    const server = await serverForTest();
    await (
      await server.signIn("admin")
    ).data(
      "mutation ($username: String!, $password: String) { createUser(username: $username, password: $password) { id } }",
      { username, password: PASSWORD },
    );
    const playground = await signedIn(server, username);

    expect((await playground.run()).data.me.username).toBe(username);
    expect(await playground.page.locator("img, b").count()).toBe(0);
  });
});

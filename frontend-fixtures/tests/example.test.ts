import { readFile } from "node:fs/promises";
import { gql } from "@apollo/client";
import {
  CreateCommentDocument,
  LinkDocumentsDocument,
  SetPermissionsDocument,
  SignOutDocument,
  ViewerDocument,
} from "@corpusgate/frontend-fixtures";
import { print } from "graphql";
import type { Page, WebSocketRoute } from "playwright-core";
import { expect, test } from "vitest";
import { button, panel, text, serveExample } from "./browser.js";
import { createCorpus, createDocument, share, signIn } from "./demo.js";

const SUPPLIERS = "/c/owner/supplier-contracts";
const MSA = "/d/owner/master-services-agreement-fernhollow-logistics";

const example = serveExample();

/** The document's buttons, once its permissions have loaded. */
const controls = (page: Page) => async () => {
  const toolbar = page.locator("[role=toolbar][aria-busy=false]");
  await toolbar.waitFor({ state: "attached" });
  return toolbar.getByRole("button").allInnerTexts();
};

/** Adds a user in the Share dialog of the page's corpus or document, and returns their level. */
async function addViewer(owner: Page, username: string) {
  await button(owner, "Share").click();
  await owner.getByLabel("Add a user or group").fill(username);
  await owner.getByRole("button", { name: `${username} Add this user` }).click();
  return owner.getByLabel(`Access of ${username}`);
}

/** Chooses a file that holds its own name. */
const upload = (page: Page, name: string) =>
  page
    .locator("[type=file]")
    .setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(name) });

test("with no reload, a share brings the Edit button and a revoke takes the document away", async () => {
  const owner = await example.visit("owner", SUPPLIERS);
  const access = await addViewer(owner, "stranger");
  await access.waitFor();
  const guest = await example.visit("stranger", SUPPLIERS + MSA);
  await expect.poll(controls(guest)).toEqual([]);
  const contract = await guest.locator(".text").innerText();

  await access.selectOption("Editor");
  await expect.poll(controls(guest)).toEqual(["Edit", "Remove from corpus"]);

  await button(owner, "Remove stranger").click();
  await expect.poll(text(guest.locator("main"))).toMatch(/^There is no such document[^\n]*$/);

  await button(owner, "Close").click();
  await addViewer(owner, "stranger");
  await expect.poll(text(guest.locator(".text"))).toBe(contract);
  await button(owner, "Remove stranger").click();
  await access.waitFor({ state: "detached" });
});

test("a revoke made while the socket was down arrives when it reconnects", async () => {
  const owner = await example.visit("owner", SUPPLIERS);
  const access = await addViewer(owner, "stranger");
  await access.waitFor();
  let isDown = false;
  const sockets: WebSocketRoute[] = [];
  const guest = await example.visit("stranger", SUPPLIERS + MSA, (socket) =>
    isDown ? socket.close({ code: 1013 }) : sockets.push(socket, socket.connectToServer()),
  );
  await expect.poll(controls(guest)).toEqual([]);
  await access.selectOption("Editor");
  await expect.poll(controls(guest)).toContain("Edit");

  // A refresh that is still due would bring the news too.
  await guest.route(`${example.server.url}/**`, (route) =>
    isDown ? route.abort() : route.fallback(),
  );
  isDown = true;
  for (const socket of sockets) await socket.close({ code: 1001 });
  await button(owner, "Remove stranger").click();
  await access.waitFor({ state: "detached" });
  expect(await guest.locator(".text").count()).toBe(1);

  isDown = false;
  await expect.poll(text(guest.locator("main")), { timeout: 60_000 }).toContain("no such document");
});

test("signing in closes the visitor's socket, and signing out the user's", async () => {
  const callers = new Map<WebSocketRoute, string>();
  const page = await example.visit(null, "", (socket) => {
    const upstream = socket.connectToServer();
    socket.onMessage((message) => {
      const { type, payload } = JSON.parse(String(message));
      // Any later message could find that the server has closed its end, which the browser complains of.
      if (type !== "connection_init") return;
      callers.set(socket, payload.authorization ? "user" : "visitor");
      upstream.send(message);
    });
    socket.onClose(() => callers.delete(socket));
  });
  const connected = () => [...callers.values()];
  await expect.poll(connected).toEqual(["visitor"]);
  await button(page, "Sign in").click();
  await page.getByRole("button", { name: /^editor / }).click();
  await expect.poll(connected).toEqual(["user"]);
  await button(page, "Sign out").click();
  await expect.poll(connected).toEqual(["visitor"]);
});

test("with no socket, a share shows after a reload, and after a revoke the server refuses the edit", async () => {
  const reader = await example.visit("reader", SUPPLIERS + MSA, (socket) =>
    socket.close({ code: 1013 }),
  );
  await reader.setViewportSize({ width: 1280, height: 600 });
  await expect.poll(controls(reader)).toEqual([]);

  const owner = await example.visit("owner");
  await owner.getByRole("link", { name: "Supplier Contracts" }).click();
  const access = await addViewer(owner, "reader");
  await access.selectOption("Editor");
  await expect.poll(() => access.inputValue()).toBe("Editor");

  await reader.reload();
  await expect.poll(controls(reader)).toEqual(["Edit", "Remove from corpus"]);
  await button(reader, "Edit").click();
  await reader.getByLabel("Title").fill("Allowed");
  await button(reader, "Save").click();
  await expect.poll(text(reader.locator("h1"))).toBe("Allowed");

  await button(reader, "Edit").click();
  await reader.getByLabel("Title").fill("Too late");
  await button(owner, "Remove reader").click();
  await access.waitFor({ state: "detached" });
  await expect.poll(text(owner.getByRole("status"))).toMatch(/still has access .*Legal Reviewers/);
  await reader.getByLabel("Title").press("Enter");
  const alert = reader.getByRole("alert");
  await expect.poll(text(alert)).toBe("You no longer have permission to do this.");
  const { y, height } = (await alert.boundingBox())!;
  expect(y + height).toBeLessThanOrEqual(600);
  expect(await reader.getByLabel("Title").inputValue()).toBe("Too late");

  await button(reader, "Cancel").click();
  await expect.poll(controls(reader)).toEqual([]);
  await reader.reload();
  await expect.poll(text(reader.locator("h1"))).toBe("Allowed");
});

test("controls and features follow the context", async () => {
  const editor = await example.visit("editor", SUPPLIERS + MSA);
  await expect.poll(controls(editor)).toEqual(["Edit", "Remove from corpus"]);
  await expect.poll(text(panel(editor, "Annotations"))).toContain("Payment");

  await editor.getByRole("link", { name: "On its own" }).click();
  await expect.poll(controls(editor)).toEqual([]);
  expect(await editor.getByRole("heading", { level: 2 }).allInnerTexts()).toEqual([
    "File",
    "My notes",
  ]);
});

test("an editor annotates, comments, keeps a note, and uploads and downloads a file", async () => {
  const editor = await example.visit("editor", SUPPLIERS);
  await button(editor, "New document").click();
  await editor.getByLabel("Title").fill("契約 №1");
  await editor.getByLabel("Text").fill("Rent is due monthly.");
  await button(editor, "Save").click();

  await editor.locator(".text").selectText();
  await editor.getByLabel("Label").fill("Rent");
  await button(editor, "Annotate").click();
  await expect.poll(text(editor.locator("mark[title=Rent]"))).toBe("Rent is due monthly.");

  for (const [name, submit] of [
    ["Comments", "Comment"],
    ["My notes", "Add note"],
  ] as const) {
    const remarks = panel(editor, name);
    await remarks.getByRole("textbox").fill("Check the date.");
    await button(remarks, submit).click();
    await expect.poll(text(remarks.locator(".remark p"))).toBe("Check the date.");
    await button(remarks, "Delete").click();
    await expect.poll(text(remarks)).toContain("None");
  }

  const file = {
    name: "Übersicht & co.txt",
    mimeType: "text/plain",
    buffer: Buffer.from("signed"),
  };
  const [chooser] = await Promise.all([
    editor.waitForEvent("filechooser"),
    button(editor, "Upload").click(),
  ]);
  await chooser.setFiles(file);
  const [download] = await Promise.all([
    editor.waitForEvent("download"),
    button(editor, "Download").click(),
  ]);
  expect(download.suggestedFilename()).toBe(file.name);
  expect(await readFile(await download.path(), "utf8")).toBe("signed");

  await button(editor.getByRole("toolbar"), "Delete").click();
  await expect.poll(text(editor.locator(".rows"))).toContain("Mutual NDA");
  expect(await editor.locator(".rows").innerText()).not.toContain("契約");
});

test("a document is shared with a group, and its last manager cannot leave", async () => {
  const route = "/d/owner/term-sheet-acquisition-of-quillmark-analytics";
  const owner = await example.visit("owner", route);
  await button(owner, "Share").click();
  await owner.getByLabel("Add a user or group").fill("legal");
  await owner.getByRole("button", { name: "Legal Reviewers Add this group" }).click();
  await owner.getByLabel("Access of Legal Reviewers").waitFor();
  await button(owner, "Remove owner").click();
  await expect.poll(text(owner.getByRole("alert"))).toContain("PERMISSION");

  const reader = await example.visit("reader", route);
  await expect.poll(text(reader.locator("h1"))).toContain("Term Sheet");
});

test("the Share dialog finds a user by display name, and shows their username beside it", async () => {
  const stranger = await signIn(example.server, "stranger");
  const { data } = await stranger.query({ query: ViewerDocument });
  const mutation = gql`
    mutation ($id: ID!) {
      updateUser(id: $id, displayName: "Émile Roux") {
        id
      }
    }
  `;
  await stranger.mutate({ mutation, variables: { id: data!.me!.id } });

  const owner = await example.visit("owner", SUPPLIERS);
  await button(owner, "Share").click();
  await owner.getByLabel("Add a user or group").fill("roux");
  await expect.poll(text(owner.locator(".choices"))).toMatch(/^Émile Roux stranger\n/);
});

test("a new corpus owns its documents, so a removed member loses what they added", async () => {
  const owner = await example.visit("owner");
  await button(owner, "New corpus").click();
  await owner.getByLabel("Title").fill("Tenders");
  await button(owner, "Create").click();
  const access = await addViewer(owner, "stranger");
  await access.selectOption("Editor");
  await expect.poll(() => access.inputValue()).toBe("Editor");

  const member = await example.visit("stranger", "/c/owner/tenders");
  await button(member, "New document").click();
  await member.getByLabel("Title").fill("Our bid");
  await button(member, "Save").click();
  await expect.poll(controls(member)).toEqual(["Edit", "Delete"]);

  await button(owner, "Remove stranger").click();
  await expect.poll(text(owner.getByRole("status"))).toBe("stranger no longer has access.");
  await owner.getByText("Our bid").waitFor();
  await expect.poll(text(member.locator("main"))).toContain("no such document");
});

/** A new corpus of the owner's, in which `stranger` is an editor and has created a document. */
async function team(title: string) {
  const [owner, member] = [
    await signIn(example.server, "owner"),
    await signIn(example.server, "stranger"),
  ];
  const corpusId = await createCorpus(owner, title);
  await share(owner, corpusId, member, ["CRUD", "COMMENT"]);
  const documentId = await createDocument(member, `${title} draft`, corpusId);
  return { owner, member, corpusId, documentId };
}

test("changing a level keeps an end date, even one that the dialog has not seen, until it is cleared", async () => {
  const { owner, member, corpusId } = await team("Dates");
  const page = await example.visit("owner", "/c/owner/dates");
  await button(page, "Share").click();
  const access = page.getByLabel("Access of stranger");
  await access.waitFor();
  const granteeId = (await member.query({ query: ViewerDocument })).data!.me!.id;
  await owner.mutate({
    mutation: SetPermissionsDocument,
    variables: {
      objectIds: [corpusId],
      granteeId,
      permissions: ["READ"],
      expiresAt: "2090-06-15T12:00:00Z",
    },
  });
  const row = text(page.getByRole("listitem").filter({ has: access }));

  await access.selectOption("Commenter");
  await expect.poll(() => access.inputValue()).toBe("Commenter");
  expect(await row()).toMatch(/until .*2090/);

  await button(page, "Clear the end date of stranger").click();
  await expect.poll(row).not.toContain("until");
  expect(await access.inputValue()).toBe("Commenter");
});

test("the Share dialog says when a grant gives less than it says", async () => {
  await team("Masks");
  const owner = await example.visit("owner", "/c/owner/masks/d/stranger/masks-draft");
  const access = await addViewer(owner, "stranger");
  await access.selectOption("Admin");
  await expect.poll(text(owner.getByRole("status"))).toMatch(/^Saved, but stranger gets less/);

  await access.selectOption("Editor");
  await expect.poll(() => access.inputValue()).toBe("Editor");
  expect(await owner.getByRole("status").count()).toBe(0);
});

test("removing a member names the documents that they keep", async () => {
  const { member, corpusId } = await team("Leavers");
  const documentIds = [await createDocument(member, "Own notes")];
  await member.mutate({ mutation: LinkDocumentsDocument, variables: { corpusId, documentIds } });

  const owner = await example.visit("owner", "/c/owner/leavers");
  await button(owner, "Share").click();
  await button(owner, "Remove stranger").click();
  await expect
    .poll(text(owner.getByRole("status")))
    .toBe("stranger is removed, but keeps “Own notes”.");
});

test("only its author is offered Edit on a comment", async () => {
  const { member, corpusId, documentId } = await team("Remarks");
  await member.mutate({
    mutation: CreateCommentDocument,
    variables: { corpusId, documentId, text: "Frist" },
  });
  const route = "/c/owner/remarks/d/stranger/remarks-draft";
  const manager = panel(await example.visit("owner", route), "Comments").locator(".remark");
  await expect
    .poll(() => manager.getByRole("button").allInnerTexts())
    .toEqual(["Reply", "Resolve", "Delete"]);

  const author = panel(await example.visit("stranger", route), "Comments").locator(".remark");
  await button(author, "Edit comment").click();
  await author.getByRole("textbox").fill("First");
  await button(author, "Save").click();
  await expect.poll(text(author.locator("p"))).toBe("First");
});

test("an anonymous visitor reads what is published, with no controls", async () => {
  const route = "/c/owner/contract-templates/d/owner/consulting-agreement-template-draft";
  const visitor = await example.visit(null, route);
  await expect.poll(text(visitor.locator("main"))).toContain("no such document");

  const owner = await example.visit("owner", route);
  await button(owner, "Publish").click();
  await button(owner, "Make private").waitFor();

  await visitor.reload();
  await expect.poll(controls(visitor)).toEqual([]);
  expect(await visitor.locator(".text").innerText()).toContain("[Consultant]");
  expect(await visitor.getByRole("button").allInnerTexts()).toEqual(["Sign in"]);
});

test("a session that ended elsewhere says so, and leaves the visitor anonymous", async () => {
  const editor = await example.visit("editor", SUPPLIERS + MSA);
  await expect.poll(controls(editor)).toContain("Edit");
  const token = await editor.evaluate(() => sessionStorage.getItem("corpusgate-token"));
  await fetch(`${example.server.url}/graphql`, {
    method: "POST",
    headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    body: JSON.stringify({ query: print(SignOutDocument) }),
  });
  await expect
    .poll(text(editor.locator("main")))
    .toMatch(/^Your session has ended\.\s+Sign in again to see this document\.$/);
  await editor.getByRole("link", { name: "Corpusgate" }).click();
  await expect
    .poll(() => editor.locator(".cards a").allInnerTexts())
    .toEqual(["Contract Templates"]);
  await expect.poll(() => button(editor, "Sign in").count()).toBe(1);
});

test("an outage is shown, and costs neither the controls nor a draft", async () => {
  let isDown = false;
  const sockets: WebSocketRoute[] = [];
  const editor = await example.visit("editor", SUPPLIERS + MSA, (socket) =>
    isDown ? socket.close({ code: 1013 }) : sockets.push(socket, socket.connectToServer()),
  );
  await editor.route(`${example.server.url}/**`, (route) =>
    isDown ? route.abort() : route.fallback(),
  );
  await editor.getByLabel("New comment").fill("Still here");
  isDown = true;
  for (const socket of sockets) await socket.close({ code: 1001 });

  await button(editor, "Comment").click();
  await expect.poll(text(editor.getByRole("alert"))).toMatch(/^No answer from .*--cors-origin/);
  await expect.poll(text(editor.getByRole("status"))).toMatch(/^Offline/);
  expect(await controls(editor)()).toContain("Edit");
  expect(await editor.getByRole("textbox", { name: "New comment" }).inputValue()).toBe(
    "Still here",
  );

  await editor.getByRole("link", { name: "Supplier Contracts" }).first().click();
  await expect.poll(text(editor.locator("main"))).toContain("No answer from");
  isDown = false;
  await button(editor, "New document").waitFor();
  await expect.poll(() => editor.getByRole("status").count()).toBe(0);
});

test("Save leaves alone the fields that someone else changed", async () => {
  const editor = await example.visit("editor", SUPPLIERS + MSA);
  const owner = await example.visit("owner", SUPPLIERS + MSA);
  for (const page of [editor, owner]) await button(page, "Edit").click();
  await owner.getByLabel("Title").fill("By the owner");
  await button(owner, "Save").click();
  await button(owner, "Edit").waitFor();
  await editor.getByLabel("Description").fill("By the editor");
  await button(editor, "Save").click();
  await expect.poll(text(editor.locator(".heading"))).toMatch(/^By the owner\s+By the editor/);
});

test("a save that would erase another keeps the draft, shows theirs, and can replace it", async () => {
  const route = `${SUPPLIERS}/d/owner/office-lease-third-floor-tanner-s-wharf`;
  const editor = await example.visit("editor", route);
  const owner = await example.visit("owner", route);
  for (const page of [editor, owner]) await button(page, "Edit").click();
  await owner.getByLabel("Description").fill("Their description");
  await owner.locator("article textarea").fill("Their text");
  await button(owner, "Save").click();
  await button(owner, "Edit").waitFor();
  const theirs = () => editor.locator(".theirs blockquote").allInnerTexts();

  await editor.locator("article textarea").fill("My text");
  await button(editor, "Save").click();
  await expect.poll(text(editor.getByRole("alert"))).toMatch(/^Someone else changed the text /);
  expect(await theirs()).toEqual(["Their text"]);
  expect(await editor.locator("article textarea").inputValue()).toBe("My text");

  // Having seen their text is no leave to replace their description.
  await editor.getByLabel("Description").fill("My description");
  await button(editor, "Replace theirs").click();
  await expect.poll(theirs).toEqual(["Their description", "Their text"]);
  await owner.reload();
  await expect.poll(text(owner.locator(".text"))).toBe("Their text");

  await button(editor, "Replace theirs").click();
  await expect.poll(text(editor.locator(".text"))).toBe("My text");
});

test("an upload does not replace a file that its sender has not seen", async () => {
  const route = `${SUPPLIERS}/d/owner/mutual-nda-quillmark-analytics`;
  // With a socket, they would see it.
  const editor = await example.visit("editor", route, (socket) => socket.close({ code: 1013 }));
  const owner = await example.visit("owner", route);
  for (const page of [editor, owner]) await button(page, "Upload").waitFor();
  await upload(owner, "theirs.txt");
  await button(owner, "Replace").waitFor();

  await upload(editor, "mine.txt");
  await expect.poll(text(panel(editor, "File"))).toMatch(/theirs\.txt.*Someone else changed/s);
  await upload(editor, "mine.txt");
  await expect.poll(text(panel(editor, "File"))).toContain("mine.txt");
});

test("the list is sorted, and searched by words in any order", async () => {
  const owner = await example.visit("owner", "/c/owner/contract-templates");
  const titles = () => owner.locator(".rows a").allInnerTexts();
  const [nda, draft] = ["Standard NDA Template", "Consulting Agreement Template (draft)"];
  await expect.poll(titles).toEqual([nda, draft]);
  await owner.getByLabel("Order").selectOption("By title");
  await expect.poll(titles).toEqual([draft, nda]);
  await owner.getByLabel("Search documents").fill("template standard");
  await expect.poll(titles).toEqual([nda]);
});

test("a demotion keeps each open form's draft, disables it and says why", async () => {
  const owner = await example.visit("owner", SUPPLIERS);
  const access = await addViewer(owner, "stranger");
  await access.selectOption("Admin");
  const reading = await example.visit("stranger", SUPPLIERS + MSA);
  await reading.getByLabel("New comment").fill("Draft");
  await reading.locator(".text").selectText();
  await reading.getByLabel("Label").fill("Draft");
  await button(reading, "Edit").click();
  await reading.getByLabel("Title").fill("Draft");
  const adding = await example.visit("stranger", SUPPLIERS);
  await button(adding, "New document").click();
  await adding.getByLabel("Title").fill("Draft");
  const sharing = await example.visit("stranger", SUPPLIERS);
  await button(sharing, "Share").click();

  await access.selectOption("Viewer");
  const why = "You no longer have permission to do this.";
  await expect.poll(() => reading.getByRole("alert").allInnerTexts()).toEqual([why, why, why]);
  for (const page of [adding, sharing]) await expect.poll(text(page.getByRole("alert"))).toBe(why);
  expect(await sharing.getByRole("dialog").innerText()).not.toContain("No grants");
  const forms = [
    [reading, "Title", "Save"],
    [reading, "New comment", "Comment"],
    [reading, "Label", "Annotate"],
    [adding, "Title", "Save"],
  ] as const;
  for (const [page, field, submit] of forms) {
    expect(await page.getByLabel(field).inputValue()).toBe("Draft");
    expect(await button(page, submit).isDisabled()).toBe(true);
  }

  await access.selectOption("Editor");
  await expect.poll(() => button(reading, "Save").isEnabled()).toBe(true);
});

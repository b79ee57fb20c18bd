// Corpora and documents in the console, in Chromium: uploading, editing, and the trash.

import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import { field, fill, follow, press, said } from "./harness/console.ts";
import { serverForTest } from "./harness/server.ts";

const newPage = useBrowser();

test("on a phone, files are uploaded and downloaded, and one is deleted and restored", async () => {
  const server = await serverForTest("--dev-user", "admin");
  const page = await newPage({ viewport: { width: 390, height: 800 }, javaScriptEnabled: false });
  await page.goto(`${server.url}/home`);
  await follow(page, "New corpus");
  await fill(page, { Title: "Leases" });
  await press(page, "Create corpus");

  await follow(page, "Upload files");
  const scan = { name: `Bail "été"; 1.pdf`, mimeType: "", buffer: Buffer.from([0, 13, 10, 255]) };
  const notes = { name: "notes.txt", mimeType: "", buffer: Buffer.from("A late fee") };
  await field(page, "Files").setInputFiles({ ...scan, buffer: Buffer.alloc(33 << 20) });
  await press(page, "Upload");
  expect(await said(page, "alert")).toContain("fileSize");
  await field(page, "Files").setInputFiles([scan, notes]);
  await press(page, "Upload");
  expect(await said(page, "status")).toBe("2 files are uploaded.");
  await follow(page, "Title");
  expect(await page.getByRole("rowheader").allInnerTexts()).toEqual([`Bail "été"; 1`, "notes"]);
  const download = page.waitForEvent("download");
  await page.getByRole("link", { name: scan.name }).click();
  expect(await readFile(await (await download).path())).toEqual(scan.buffer);

  await follow(page, "notes");
  await press(page, "Delete…");
  await press(page, "Delete");
  expect(await page.getByRole("link", { name: "Trash" }).isVisible()).toBe(false);
  await press(page, "Menu");
  await follow(page, "Trash");
  await press(page, "Restore");
  expect(await page.locator(".text").innerText()).toBe("A late fee");
});

test("an untouched text stays as it is, and of two saves the later is asked first", async () => {
  const server = await serverForTest("--dev-user", "admin");
  const text = "\nOne\r\nTwo\rThree\u0085 &amp; </textarea>\n";
  const { made } = await server
    .client()
    .data(`mutation ($text: String) { made: createDocument(title: "Memo", text: $text) { id } }`, {
      text,
    });
  const stored = async () =>
    (await server.client().data(`{ document(id: "${made.id}") { title text } }`)).document;
  const [early, late] = [await newPage(), await newPage()];
  for (const page of [early, late]) await page.goto(`${server.url}/documents/${made.id}/edit`);

  await fill(early, { Title: "Minutes" });
  await press(early, "Save");
  expect(await stored()).toEqual({ title: "Minutes", text });

  await fill(late, { Text: "Mine\n" });
  await press(late, "Save");
  expect(await said(late, "alert")).toContain("Someone else saved a change");
  expect(await field(late, "Text").inputValue()).toBe("Mine\n");
  const theirs = late.getByRole("region", { name: "What is there now" });
  expect(await theirs.innerText()).toContain("Three");
  expect(await field(late, "Title").inputValue()).toBe("Minutes");
  await press(late, "Save mine over theirs");
  expect(await stored()).toEqual({ title: "Minutes", text: "Mine\n" });
});

test("on a phone, two versions are compared, and one is restored and another purged", async () => {
  const server = await serverForTest("--dev-user", "admin");
  const client = server.client();
  const { made } = await client.data(
    `mutation { made: createDocument(title: "Lease", text: "Term: 2 years\\nRent: 10 a month") { id } }`,
  );
  for (const edit of [`text: "Term: 2 years\\nRent: 12 a month"`, `title: "Old lease"`]) {
    await client.data(`mutation { updateDocument(id: "${made.id}", ${edit}) { id } }`);
  }
  const page = await newPage({ viewport: { width: 390, height: 800 }, javaScriptEnabled: false });
  await page.goto(`${server.url}/documents/${made.id}`);

  await follow(page, "Revisions");
  expect(await page.locator("html").evaluate((html) => html.scrollWidth)).toBe(390);
  await field(page, "From version 1").check();
  await field(page, "To version 2").check();
  await press(page, "Compare");
  expect(await page.locator("del mark").allInnerTexts()).toEqual(["10"]);
  expect(await page.locator("ins mark").allInnerTexts()).toEqual(["12"]);

  await follow(page, "Back to the revisions");
  await press(page, "Restore version 1");
  expect(await page.locator(".text").innerText()).toBe("Term: 2 years\nRent: 10 a month");
  await follow(page, "Revisions");
  await page.getByRole("button", { name: "Purge…" }).first().click();
  await press(page, "Purge");
  expect(await page.locator(".rows b").allInnerTexts()).toEqual(["Version 2", "Version 1"]);
});

test("on a phone, several documents are copied, moved, deleted and restored", async () => {
  const server = await serverForTest("--dev-user", "admin");
  const client = server.client();
  const { drafts, signed, shelf, ann } = await client.data(`mutation {
    drafts: createCorpus(title: "Drafts") { id } signed: createCorpus(title: "Signed") { id }
    shelf: createCorpus(title: "Shelf", ownsDocuments: false) { id } ann: createUser(username: "ann") { id } }`);
  await client.data(`mutation {
    a: createDocument(title: "Lease", corpusId: "${drafts.id}") { id }
    b: createDocument(title: "Memo", corpusId: "${drafts.id}") { id }
    c: createDocument(title: "Plan", corpusId: "${shelf.id}") { id }
    setPermissions(objectIds: ["${signed.id}"], granteeId: "${ann.id}", permissions: [CAN_READ]) { changedIds } }`);
  const page = await newPage({ viewport: { width: 390, height: 800 }, javaScriptEnabled: false });
  const titles = async () => (await page.locator("tbody th > a").allInnerTexts()).toSorted();
  const choose = async (action: string, ...documents: string[]) => {
    for (const title of documents) await field(page, `Select ${title}`).check();
    await press(page, action);
    expect(await page.locator("html").evaluate((html) => html.scrollWidth)).toBe(390);
  };

  await page.goto(`${server.url}/documents`);
  await choose("Move selected…", "Lease", "Plan");
  expect(await page.getByRole("radio", { name: /Shelf/ }).count()).toBe(0);
  await page.getByRole("radio", { name: /Signed/ }).check();
  await press(page, "Review the move");
  expect(await said(page, "alert")).toMatch(/^Nothing was changed.\s+Plan: It is in other corpora/);

  await page.goto(`${server.url}/corpora/${drafts.id}`);
  await choose("Move selected…", "Lease", "Memo");
  await page.getByRole("radio", { name: /Signed/ }).check();
  await press(page, "Review the move");
  expect(await page.getByRole("row", { name: /ann/ }).innerText()).toContain("Read");
  await press(page, "Save the change");
  expect(await said(page, "status")).toBe("2 documents are moved.");

  await choose("Copy selected…", "Lease", "Memo");
  await fill(page.getByRole("search"), { "Find a corpus": "shelf" });
  await press(page, "Search");
  await page.getByRole("radio").check();
  await press(page, "Copy");
  expect(await titles()).toEqual(["Lease", "Memo", "Plan"]);

  await choose("Delete selected…", "Memo", "Plan");
  await press(page, "Delete");
  expect(await titles()).toEqual(["Lease"]);
  await page.goto(`${server.url}/trash`);
  await choose("Restore selected", "Memo", "Plan");
  expect(await said(page, "status")).toBe("All 2 are restored.");
  await page.goto(`${server.url}/corpora/${shelf.id}`);
  expect(await titles()).toEqual(["Lease", "Memo", "Plan"]);
});

// The console in Chromium: its main tasks, and what must hold on every page.

import { readFile } from "node:fs/promises";
import axe from "axe-core";
import type { BrowserContextOptions, Page } from "playwright-core";
import { expect, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import type { Client } from "./harness/client.ts";
import { button, field, fill, follow, form, press, said } from "./harness/console.ts";
import { PASSWORD, type Server, serverForTest } from "./harness/server.ts";

const MARKUP = `<img src=x>"'</b>`;
const newPage = useBrowser();

const row = (page: Page, text: string) => page.getByRole("row").filter({ hasText: text });
const cells = async (page: Page, text: string) =>
  (await row(page, text).getByRole("cell").allInnerTexts()).map((cell) => cell.trim());

async function signIn(server: Server, persona: string, options?: BrowserContextOptions) {
  const page = await newPage(options);
  await page.goto(`${server.url}/login`);
  await page.locator(`button[value=${persona}]`).click();
  await button(page, "Sign out").waitFor();
  return page;
}

test("a user signs in, makes a token that works, and revokes it", async () => {
  const server = await serverForTest();
  const page = await newPage({ javaScriptEnabled: false });
  await page.goto(`${server.url}/profile`);
  await fill(page, { "Username or email": "admin", Password: "mistaken" });
  await press(page, "Sign in");
  expect(await said(page, "alert")).toBe("The username or password is wrong.");
  await fill(page, { Password: PASSWORD });
  await press(page, "Sign in");
  expect(await cells(page, "core.viewer")).toEqual(["Implied by core.author", "Never"]);

  await fill(page, { "Token name": "Backups" });
  await press(page, "Create token");
  const script = server.client(await page.locator(".secret").innerText());
  expect(await script.data("{ me { username } }")).toEqual({ me: { username: "admin" } });
  await follow(page, "Done");
  await press(page, "Revoke…");
  await press(page, "Revoke");
  expect(await said(page, "status")).toBe("The token is revoked.");
  expect((await script.send("{ me { username } }")).status).toBe(401);
});

test("someone is invited and shared with, signs in by the link, and opens the document", async () => {
  const server = await serverForTest("--demo");
  const admin = await signIn(server, "admin");
  await follow(admin, "Users");
  await fill(form(admin, "Invite someone"), {
    Username: "zoe",
    "Display name (optional)": "Zoë Adler",
    "Email (optional)": "zoe@example.com",
  });
  await press(admin, "Invite");
  const link = await admin.locator(".secret").innerText();

  const owner = await signIn(server, "owner");
  await follow(owner, "Corpora", "Supplier Contracts", "Share");
  await fill(owner, { Name: "zoe@example.com", "Expires (UTC)": "2090-01-31" });
  await press(owner, "Review and add");
  expect(await cells(owner, "Zoë Adler (zoe)")).toEqual(["Read", ""]);
  await press(owner, "Save the change");

  const zoe = await newPage();
  const referrers = new Set<string | undefined>();
  zoe.on("request", (request) => referrers.add(request.headers().referer));
  await zoe.goto(link);
  await zoe.reload();
  await fill(zoe, { Password: "grüne Wiese 7", "Repeat the password": "grüne Wiese 7" });
  await press(zoe, "Set password and sign in");
  expect(await said(zoe, "status")).toBe("Your password is set, and you are signed in.");
  expect([...referrers].filter(Boolean)).toEqual([`${server.url}/`]);

  await follow(zoe, "Why?", "Supplier Contracts");
  await follow(zoe, "Master Services Agreement: Fernhollow Logistics");
  expect((await cells(zoe, "until 2090-02-01 00:00 UTC"))[0]).toBe("given");
  const chosen = new URL(zoe.url()).searchParams;
  const file = `/api/documents/${chosen.get("object")}/file?corpusId=${chosen.get("context")}`;
  const [download] = await Promise.all([
    zoe.waitForEvent("download"),
    zoe.evaluate(`location.assign("${file}")`),
  ]);
  expect(await readFile(await download.path(), "utf8")).toContain("1. Services.");

  await zoe.goto(link);
  expect(await said(zoe, "alert")).toContain("Ask for a new link.");
});

test("a request for access is approved by a manager who is no administrator", async () => {
  const server = await serverForTest("--demo");
  const stranger = await signIn(server, "stranger");
  await follow(stranger, "Profile", "Request access", "Contract Templates");
  await stranger.getByRole("checkbox", { name: "Edit" }).check();
  await fill(stranger, { "Why do you need it?": "To fix a typo." });
  await press(stranger, "Request permissions");

  const owner = await signIn(server, "owner");
  await owner.getByRole("link", { name: "waiting for you" }).click();
  const request = owner.getByRole("article").filter({ hasText: "To fix a typo." });
  await request.getByRole("button", { name: "Approve" }).click();
  expect(await said(owner, "status")).toBe("The request is approved.");
  await follow(stranger, "Why?", "Contract Templates");
  expect((await cells(stranger, "Result"))[3]).toBe("held");
});

test("an administrator creates a user, a group, a role and a mapping", async () => {
  const server = await serverForTest("--dev-user", "admin", "--dev-groups", "Legal & Tax");
  const page = await newPage();
  await page.goto(`${server.url}/admin/groups`);
  await fill(page, { Name: "Clerks" });
  await press(page, "Create group");

  await follow(page, "Capabilities");
  await fill(page, { Name: "case.file" });
  await press(page, "Create capability");
  await follow(page, "Roles", "New role");
  await fill(page, { Key: "legal.clerk", Name: "Clerk" });
  await field(page, "On documents: Read, any").check();
  await field(page, "In applications: case.file, yes").check();
  await press(page, "Save role");
  await follow(page, "Clerk");
  await press(page, "Save role");
  expect(await field(page, "In applications: case.file, yes").isChecked()).toBe(true);
  await follow(page, "Roles");
  expect(await page.locator("svg.hierarchy").textContent()).toContain("legal.clerk");

  await follow(page, "Role mapping", "Legal & Tax · 1 user");
  await field(page, "Role").selectOption("legal.clerk");
  await press(page, "Create mapping");
  await follow(page, "Profile");
  expect(await cells(page, "legal.clerk")).toContain("Mapped from the external group Legal & Tax");

  await follow(page, "Users");
  await fill(form(page, "New user"), { Username: "newcomer" });
  await field(page, "Service account").check();
  await press(page, "Create user");
  await field(page, "Role to grant").selectOption("legal.clerk");
  await press(page, "Grant role");
  expect(await cells(page, "legal.clerk")).toContain("Granted directly");
  await press(page, "Add");
  await press(page, "Deactivate…");
  await press(page, "Deactivate");
  expect(await said(page, "status")).toBe("The account is deactivated.");

  await follow(page, "Audit log");
  await field(page, "Action").selectOption("group.add_member");
  await press(page, "Filter");
  expect(await page.locator(".log p").allInnerTexts()).toEqual([
    "admin added newcomer to the group Clerks.",
  ]);
});

test("a manager changes the roster, the matrix and the policy, each after a preview", async () => {
  const page = await signIn(await serverForTest("--demo"), "owner");
  await follow(page, "Corpora", "Supplier Contracts", "Share");
  await fill(page, { Name: "stranger" });
  await press(page, "Review and add");
  expect(await cells(page, "stranger")).toEqual(["Read", ""]);
  await press(page, "Save the change");
  expect(await field(page, "Role of stranger").inputValue()).toBe("Viewer");

  await follow(page, "Permissions");
  await field(page, "Delete for editor").uncheck();
  await field(page, "Publish for editor").check();
  await press(page, "Review editor");
  expect(await cells(page, "editor")).toEqual(["Publish", "Delete"]);
  await press(page, "Save the change");
  expect(await field(page, "Delete for editor").isChecked()).toBe(false);

  await field(page, "Manage for owner").uncheck();
  await press(page, "Review owner");
  expect(await said(page, "alert")).toContain("without a manager");
  expect(await field(page, "Manage for owner").isChecked()).toBe(false);

  await follow(page, "Settings");
  await page.getByRole("radio", { name: "The corpus only adds" }).check();
  await press(page, "Review the change");
  await press(page, "Mutual NDA: Quillmark Analytics");
  expect(await cells(page, "reader")).toEqual(["Edit", ""]);
  await press(page, "Save the change");
  await follow(page, "History");
  expect(await page.locator(".log li").first().innerText()).toContain(
    "The corpus decides → The corpus only adds",
  );
});

test("a member is removed, and what they alone manage is handed over", async () => {
  const server = await serverForTest("--dev-user", "admin");
  const admin = await server.signIn("admin");
  const { createGroup, createCorpus } = await admin.data(
    `mutation ($name: String!, $password: String!) {
      createUser(username: $name, password: $password) { id }
      createGroup(name: "Legal") { id }
      createCorpus(title: "Leases", ownsDocuments: false) { id }
    }`,
    { name: MARKUP, password: PASSWORD },
  );
  const { me } = await admin.data("{ me { id } }");
  await admin.data(
    `mutation { addGroupMember(groupId: "${createGroup.id}", userId: "${me.id}") { id } }`,
  );
  const page = await newPage();
  await page.goto(`${server.url}/admin/corpora/${createCorpus.id}`);
  await fill(page, { Name: MARKUP });
  await field(page, "Role").selectOption("Editor");
  await press(page, "Review and add");
  await press(page, "Save the change");
  const member = await server.signIn(MARKUP);
  await member.data(
    `mutation ($id: ID!) { createDocument(title: "Lease", corpusId: $id) { id } }`,
    {
      id: createCorpus.id,
    },
  );

  const main = () => page.locator("main").innerText();
  await field(page, `Role of ${MARKUP}`).selectOption("Remove from the corpus");
  await press(page, `Review ${MARKUP}`);
  expect(await main()).toContain("They keep access to 1 document,");
  await press(page, "Save the change");
  expect(await said(page, "status")).toBe(`${MARKUP} holds no direct grant on Leases now.`);
  expect(await main()).toContain(`What ${MARKUP} keeps`);

  await follow(page, "Done", "Users", MARKUP);
  await press(page, "Deactivate…");
  expect(await page.getByRole("alertdialog").innerText()).toContain(
    "1 corpus or document would be left without a manager.",
  );
  await press(page, "Deactivate");
  await fill(page, { Name: "Legal" });
  await press(page, "Hand over");
  expect(await said(page, "status")).toBe(
    "Their grants on 0 corpora and 1 document are handed over to Legal.",
  );
});

test("a token's secret is rotated, which ends the old one and a token made with it", async () => {
  const server = await serverForTest("--demo");
  const tokenOf = async (maker: Client, name: string) =>
    server.client(
      (await maker.data(`mutation { made: createToken(name: "${name}") { token } }`)).made.token,
    );
  const old = await tokenOf(await server.signIn("editor"), "Backups");
  const derived = await tokenOf(old, "Derived");

  const page = await signIn(server, "editor");
  await follow(page, "Profile");
  await page
    .getByRole("listitem")
    .filter({ hasText: "Backups" })
    .getByRole("button", { name: "Rotate…" })
    .click();
  await press(page, "Rotate");
  const fresh = server.client(await page.locator(".secret").innerText());

  const replies = await Promise.all([fresh, old, derived].map((one) => one.send("{ me { id } }")));
  expect(replies.map(({ status }) => status)).toEqual([200, 401, 401]);
});

test("a removal names the documents that the member keeps, and a takeover leaves them fewer", async () => {
  const server = await serverForTest("--demo");
  const [admin, editor] = [await server.signIn("admin"), await server.signIn("editor")];
  const made = async (maker: Client, call: string) =>
    (await maker.data(`mutation { made: ${call} { id } }`)).made.id;
  const { me } = await editor.data("{ me { id } }");
  const leases = await made(admin, `createCorpus(title: "Leases", ownsDocuments: false)`);
  await made(admin, `setCorpusMember(corpusId: "${leases}", granteeId: "${me.id}", role: EDITOR)`);
  await made(editor, `createDocument(title: "Wharf", corpusId: "${leases}")`);
  const shared = await made(editor, `createDocument(title: "Depot", corpusId: "${leases}")`);
  const other = await made(editor, `createCorpus(title: "Sites")`);
  await made(editor, `linkDocumentsToCorpus(corpusId: "${other}", documentIds: ["${shared}"])`);

  const page = await signIn(server, "admin");
  const named = (heading: string) =>
    page
      .locator("section", { has: page.getByRole("heading", { name: heading }) })
      .locator(".rows > li > span > a")
      .allInnerTexts();
  const keptOnRemoval = async () => {
    await page.goto(`${server.url}/admin/corpora/${leases}`);
    await field(page, "Role of editor").selectOption("Remove from the corpus");
    await press(page, "Review editor");
    return named("What editor keeps");
  };
  expect(await keptOnRemoval()).toEqual(["Wharf", "Depot"]);

  await follow(page, "Cancel", "Settings");
  await press(page, "Take over…");
  await press(page, "Take over");
  expect(await said(page, "status")).toBe(
    "Leases took over 1 document, and will own each new one.",
  );
  expect(await named("Still personal")).toEqual(["Depot"]);
  expect(await page.locator("main").innerText()).toContain("It is also in other corpora.");

  expect(await keptOnRemoval()).toEqual(["Depot"]);
});

test("“Why?” shows a permission being given and then taken away", async () => {
  const page = await signIn(await serverForTest("--demo"), "owner");
  await follow(page, "Why?");
  await page.getByRole("searchbox", { name: "Find a user" }).fill("READ");
  await page.getByRole("search", { name: "Find a user" }).getByRole("button").click();
  await follow(page, "reader", "Mutual NDA: Quillmark Analytics", "Supplier Contracts");

  const edit = async (step: string) => (await cells(page, step))[3];
  expect([await edit("A direct grant"), await edit("override"), await edit("Result")]).toEqual([
    "given",
    "taken away",
    "not held",
  ]);
});

/** One address of each kind that links lead to from `start`. */
async function crawl(page: Page, start: string, visit: () => Promise<void>) {
  const queue = new Map([["", start]]);
  for (const address of queue.values()) {
    await page.goto(address);
    await visit();
    for (const link of await page.locator("a").evaluateAll((all) => all.map((a: any) => a.href))) {
      const { pathname, searchParams } = new URL(link);
      const path = pathname.replace(/_[0-9a-f]{15}|\w+\.\w+$/, "");
      const kind = `${path} ${searchParams.has("object")}`;
      if (/^\/(admin|profile|home|corpora|documents|trash)/.test(path) && !queue.has(kind))
        queue.set(kind, link);
    }
  }
  return queue.size;
}

test("every page is accessible, fits a phone, obeys its policy and shows markup as text", async () => {
  const server = await serverForTest("--demo");
  const admin = await server.signIn("admin");
  await admin.data(
    `mutation ($name: String!) {
      createUser(username: $name) { id }
      createGroup(name: $name) { id }
      createCorpus(title: $name, description: $name) { id }
      createDocument(title: $name) { id }
      createRole(key: "a.marked", name: $name) { key }
      createCapability(name: "a.marked", description: $name) { name }
    }`,
    { name: MARKUP },
  );
  const { made } = await admin.data(
    `mutation ($name: String!) { made: createDocument(title: $name) { id } }`,
    { name: MARKUP },
  );
  await admin.data(`mutation { deleteDocument(id: "${made.id}") }`);
  const page = await newPage();
  const faults: string[] = [];
  let marked = 0;
  page.on("console", (message) => {
    if (message.text().includes("Content Security Policy")) faults.push(message.text());
  });

  const inspect = async () => {
    const report = (fault: string) => faults.push(`${page.url()}: ${fault}`);
    if (await page.locator("img[src=x]").count()) report("markup was obeyed");
    if ((await page.locator("main").innerText()).includes(MARKUP)) marked += 1;
    await page.evaluate(axe.source);
    for (const [colorScheme, width] of [
      ["dark", 375],
      ["light", 1280],
    ] as const) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height: 800 });
      const { violations } = await page.evaluate<axe.AxeResults>(
        `axe.run({ preload: false, resultTypes: ["violations"] })`,
      );
      for (const { id, impact, nodes } of violations) {
        if (impact === "serious" || impact === "critical") report(`${id} ${nodes[0]?.html}`);
      }
      if (await page.evaluate(`document.documentElement.scrollWidth > ${width}`))
        report("too wide");
      const isClipped = `[...document.querySelectorAll(".scroll:has(.grants)")].some((box) => box.scrollWidth > box.clientWidth)`;
      if (await page.evaluate(isClipped)) report(`the grants are clipped at ${width}`);
    }
  };

  await page.goto(`${server.url}/login`);
  await inspect();
  await page.locator("button[value=admin]").click();
  await button(page, "Sign out").waitFor();
  await page.goto(`${server.url}/admin/nowhere`);
  expect(await page.title()).toContain("Not found");
  await inspect();
  expect(await crawl(page, `${server.url}/admin/why`, inspect)).toBeGreaterThan(32);
  // The pages that only a form leads to: a refusal, a preview, a new token and an invitation.
  await follow(page, "Corpora", MARKUP, "Share");
  for (const name of ["nobody", MARKUP]) {
    await fill(page, { Name: name });
    await press(page, "Review and add");
    await inspect();
  }
  await follow(page, "Documents");
  for (const box of await page.getByRole("checkbox").all()) await box.check();
  await press(page, "Move selected…");
  await page.getByRole("radio").first().check();
  await press(page, "Review the move");
  expect(await said(page, "alert")).toContain("Nothing was changed");
  await inspect();
  await follow(page, "Profile");
  await fill(page, { "Token name": MARKUP });
  await press(page, "Create token");
  await inspect();
  await follow(page, "Users");
  await fill(form(page, "Invite someone"), { Username: "new", "Display name (optional)": MARKUP });
  await press(page, "Invite");
  await inspect();
  for (const link of [await page.locator(".secret").innerText(), `${server.url}/invitation`]) {
    await page.goto(link);
    await inspect();
  }

  expect(faults).toEqual([]);
  expect(marked).toBeGreaterThan(10);
}, 300_000);

// Chromium against `oidc-provider`, a certified provider. It is given a client and one account, and
// is otherwise in its default configuration, which keeps names and groups out of the ID token.

import Provider from "oidc-provider";
import type { Page } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import { listen } from "./harness/loopback.ts";
import { CLIENT_ID } from "./harness/provider.ts";
import { PASSWORD, type Server, serverForTest } from "./harness/server.ts";

const SECRET = "a secret: 100% + more";
const JANE = {
  name: "Jane Doe",
  preferred_username: "jdoe",
  email: "jane@example.com",
  email_verified: true,
  groups: ["legal"],
};

const newPage = useBrowser();

async function start() {
  const { url: issuer, stop } = await listen(
    (request, response): void => void handle(request, response),
  );
  onTestFinished(stop);
  const client = ["--oidc-client-id", CLIENT_ID, "--oidc-client-secret", SECRET];
  const admission = ["--oidc-email-domains", "example.com"];
  const server = await serverForTest("--oidc-issuer", issuer, ...client, ...admission);
  const handle = new Provider(issuer, {
    clients: [
      {
        client_id: CLIENT_ID,
        client_secret: SECRET,
        redirect_uris: [`${server.url}/auth/callback`],
        post_logout_redirect_uris: [`${server.url}/login`],
      },
    ],
    claims: {
      profile: ["name", "preferred_username", "groups"],
      email: ["email", "email_verified"],
    },
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, ...JANE }) }),
  }).callback();
  return server;
}

const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();
const chooseProvider = (page: Page) => page.locator('a[href^="/auth/login"]').click();

/** Opens a page that is not public, by way of the provider's sign-in and consent. */
async function openAsJane(server: Server, path: string) {
  const page = await newPage();
  await page.goto(server.url + path);
  await chooseProvider(page);
  await page.getByPlaceholder("Enter any login").fill("6f1c0c1e");
  await page.getByPlaceholder("and password").fill("any");
  await press(page, "Sign-in");
  await press(page, "Continue");
  await page.waitForURL(server.url + path);
  return page;
}

test("a first sign-in gets the name, email and groups from UserInfo", async () => {
  const server = await start();
  const page = await openAsJane(server, "/profile");

  const data = { query: "{ me { username displayName email externalGroups } }" };
  const reply = await page.request.post(`${server.url}/graphql`, { data });
  expect((await reply.json()).data.me).toEqual({
    username: "jdoe",
    displayName: JANE.name,
    email: JANE.email,
    externalGroups: JANE.groups,
  });
});

test("someone is invited, shared with, signs in for the first time and opens the corpus", async () => {
  const server = await start();
  const api = await server.signIn("admin");
  const { corpus } = await api.data(`mutation { corpus: createCorpus(title: "Leases") { id } }`);
  const path = `/admin/corpora/${corpus.id}`;
  const admin = await newPage();
  await admin.goto(`${server.url}/admin/users`);
  await admin.getByLabel("Username").fill("admin");
  await admin.getByLabel("Password").fill(PASSWORD);
  await press(admin, "Sign in");
  const invitation = admin.getByRole("form", { name: "Invite someone" });
  await invitation.getByLabel("Username").fill("jane");
  await invitation.getByLabel("Email").fill(JANE.email);
  await press(admin, "Invite");
  const link = await admin.locator(".secret").innerText();
  await admin.goto(server.url + path);
  await admin.getByLabel("Name", { exact: true }).fill(JANE.email);
  await admin.getByLabel("Role", { exact: true }).selectOption({ label: "Admin" });
  await press(admin, "Review and add");
  await press(admin, "Save the change");
  await admin.getByRole("status").waitFor();

  const jane = await openAsJane(server, path);

  expect(await jane.locator("h1").innerText()).toContain("Leases");
  expect((await fetch(link)).ok).toBe(false);
});

test("signing out ends the provider's session only when asked to", async () => {
  const server = await start();
  const page = await openAsJane(server, "/profile");

  await press(page, "Sign out");
  await chooseProvider(page);
  await page.getByRole("link", { name: "Profile" }).click();
  await press(page, "End both sessions");
  await press(page, "Yes, sign me out");
  await page.waitForURL(`${server.url}/login`);
  await chooseProvider(page);

  await expect.poll(() => page.getByPlaceholder("Enter any login").count()).toBe(1);
});

test("another site cannot end either session", async () => {
  const server = await start();
  const page = await openAsJane(server, "/profile");
  const form = `<form method="post" action="${server.url}/profile">
    <button name="form" value="sign-out-at-provider">Go</button></form>`;
  const other = await listen((_, response) =>
    response.setHeader("content-type", "text/html").end(form),
  );
  onTestFinished(other.stop);

  await page.goto(other.url);
  const answer = page.waitForResponse(`${server.url}/profile`);
  await press(page, "Go");

  expect((await answer).status()).toBe(403);
  await page.goto(`${server.url}/profile?form=sign-out-at-provider`);
  expect(await page.locator("h1").innerText()).toBe("Your profile");
});

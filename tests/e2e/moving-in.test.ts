// The first ten minutes of a team that writes no GraphQL.

import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import { fill, follow, form, press } from "./harness/console.ts";
import { PASSWORD, serverForTest } from "./harness/server.ts";

const newPage = useBrowser();

/** A folder of PDF files that Chromium has printed, from each one's name and text. */
async function printed(texts: Record<string, string>) {
  const folder = await mkdtemp(join(tmpdir(), "corpusgate-e2e-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  const printer = await newPage();
  for (const [name, text] of Object.entries(texts)) {
    await printer.setContent(`<p>${text}</p>`);
    await printer.pdf({ path: join(folder, name) });
  }
  return folder;
}

async function search(page: Page, words: string) {
  await page.getByRole("searchbox").fill(words);
  await press(page, "Search");
  return page.getByRole("rowheader").getByRole("link").allInnerTexts();
}

test("from an empty server to a colleague finding a shared PDF by a word in it", async () => {
  const server = await serverForTest();
  const admin = await newPage();
  await admin.goto(`${server.url}/home`);
  await fill(admin, { "Username or email": "admin", Password: PASSWORD });
  await press(admin, "Sign in");
  expect(await admin.locator("main").innerText()).toContain("This server holds nothing yet.");
  await follow(admin, "New corpus");
  await fill(admin, { Title: "Leases" });
  await press(admin, "Create corpus");

  const leases = await printed({
    "Office.pdf": "The tenant may moor one dinghy at the quay.",
    "Garage.pdf": "The tenant may park two cars.",
  });
  const secrets = await printed({ "Bonus.pdf": "The director gets a dinghy." });
  server.command(["login", "admin"], PASSWORD);
  server.command(["import", "files", leases, "--corpus", "Leases"]);
  server.command(["import", "files", secrets, "--corpus", "Payroll", "--create"]);

  await follow(admin, "Users");
  await fill(form(admin, "Invite someone"), { Username: "bea" });
  await press(admin, "Invite");
  const invitation = await admin.locator(".secret").innerText();
  const bea = await newPage();
  await bea.goto(invitation);
  await fill(bea, { Password: "a long password", "Repeat the password": "a long password" });
  await press(bea, "Set password and sign in");
  expect(await bea.locator("main").innerText()).toContain("Nothing is shared with you yet.");

  await follow(admin, "Corpora", "Leases", "Share");
  await fill(admin, { Name: "bea" });
  await press(admin, "Review and add");
  await press(admin, "Save the change");
  await follow(admin, "Home");
  // The server reads the files in the background.
  await expect
    .poll(async () => (await search(admin, "dinghy")).sort(), { timeout: 30_000 })
    .toEqual(["Bonus", "Office"]);

  await bea.reload();
  expect(await search(bea, "dinghy")).toEqual(["Office"]);
  expect(await bea.locator(".snippet").innerText()).toContain("may moor one dinghy at");
  expect(await bea.locator(".snippet mark").allInnerTexts()).toEqual(["dinghy"]);
  await follow(bea, "Office");
  expect(await bea.locator(".text").innerText()).toContain("moor one dinghy");
  const download = bea.waitForEvent("download");
  await bea.getByRole("link", { name: "Download" }).click();
  const saved = await readFile(await (await download).path());
  expect(saved).toEqual(await readFile(join(leases, "Office.pdf")));
});

// Comments on a document's page, in Chromium: a team and a reviewer from outside it.

import { expect, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import { field, fill, follow, press, said } from "./harness/console.ts";
import { PASSWORD, serverForTest } from "./harness/server.ts";

const newPage = useBrowser();

test("an outside reviewer reads and answers only the threads that are meant for them", async () => {
  const server = await serverForTest();
  const admin = await server.signIn("admin");
  const made = async (call: string) => (await admin.data(`mutation { it: ${call} { id } }`)).it.id;
  const corpus = await made(`createCorpus(title: "Project Heron")`);
  const id = await made(`createDocument(title: "Lease", corpusId: "${corpus}")`);
  const counsel = await made(`createUser(username: "counsel", password: "${PASSWORD}")`);
  const grant = (permissions: string) =>
    admin.data(`mutation { setPermissions(objectIds: ["${id}"], granteeId: "${counsel}",
      permissions: [${permissions}]) { __typename } }`);
  await grant("COMMENT");
  const open = async (username: string) => {
    const page = await newPage({ viewport: { width: 390, height: 800 }, javaScriptEnabled: false });
    await page.goto(`${server.url}/documents/${id}`);
    await fill(page, { "Username or email": username, Password: PASSWORD });
    await press(page, "Sign in");
    return page;
  };

  const team = await open("admin");
  await fill(team, { "New comment": "Our limit is 12." });
  await press(team, "Post comment");
  await fill(team, { "New comment": "Is <b>clause 4</b>\nsound?" });
  await team.getByLabel("Everyone this document is shared with").check();
  await press(team, "Post comment");
  expect(await team.locator("article .chip").allInnerTexts()).toEqual([
    "Only readers of Project Heron",
    "Everyone this document is shared with",
  ]);

  const outside = await open("counsel");
  const words = (page = outside) => page.locator(".words").allInnerTexts();
  const reply = async (text: string) => {
    await outside.getByText("Reply", { exact: true }).click();
    await fill(outside, { "Your reply": text });
    await press(outside, "Post reply");
  };
  expect(await words()).toEqual(["Is <b>clause 4</b>\nsound?"]);
  expect(await outside.content()).not.toMatch(new RegExp(`Heron|${corpus}`));
  expect(await outside.getByRole("radio").count()).toBe(0);
  await reply(" ");
  expect(await field(outside, "Your reply").isVisible()).toBe(true);
  await fill(outside, { "Your reply": "1" });
  await press(outside, "Post reply");
  expect(await said(outside, "status")).toBe("Your reply is posted.");
  for (const text of ["2", "3", "4", "5", "6"]) await reply(text);
  expect((await words()).slice(1)).toEqual(["2", "3", "4", "5", "6"]);
  await follow(outside, "Show earlier replies");
  expect((await words()).slice(1)).toEqual(["1", "2", "3", "4", "5", "6"]);
  await press(outside, "Resolve");
  expect(await outside.locator("html").evaluate((html) => html.scrollWidth)).toBe(390);

  await team.reload();
  expect(await words(team)).toHaveLength(7);
  expect(await team.locator("article").last().innerText()).toContain("Resolved");
  await press(team, "Reopen");
  expect(await team.getByText("Resolved", { exact: true }).count()).toBe(0);

  await grant("READ");
  await reply("Too late");
  expect(await outside.locator(".text").innerText()).toBe("Too late");
});

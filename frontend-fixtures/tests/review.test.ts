// The example as a contract review tool: threads, a board and search, with no reload.

import * as api from "@corpusgate/frontend-fixtures";
import type { Locator, Page } from "playwright-core";
import { expect, test } from "vitest";
import { button, panel, text, serveExample } from "./browser.js";
import * as demo from "./demo.js";

const example = serveExample();

/** A new corpus of the owner's with one contract, in which `editor` is an editor. */
async function team(slug: string) {
  const owner = await demo.signIn(example.server, "owner");
  const corpusId = await demo.createCorpus(owner, slug);
  await demo.share(owner, corpusId, await demo.signIn(example.server, "editor"), [
    "CRUD",
    "COMMENT",
  ]);
  async function add(title: string, more?: Partial<api.CreateDocumentMutationVariables>) {
    const variables = { corpusId, title, ...more };
    const { data } = await owner.mutate({ mutation: api.CreateDocumentDocument, variables });
    return data!.createDocument.id;
  }
  const id = await add(`${slug} lease`, { text: "Rent is due monthly.", metadata: { value: 7 } });
  return { owner, id, add, corpus: `/c/owner/${slug}`, contract: `/d/owner/${slug}-lease` };
}

const threads = (page: Page) => async () =>
  Promise.all(
    (await page.locator(".thread").all()).map((one) => one.locator(".remark p").allInnerTexts()),
  );
const thread = (page: Page, words: string) => page.locator(".thread").filter({ hasText: words });

async function start(page: Page, words: string, audience?: string) {
  await page.getByLabel("New comment").fill(words);
  if (audience) await panel(page, "Comments").getByLabel("Audience").selectOption(audience);
  await button(page, "Comment").click();
  await thread(page, words).locator(".remark").waitFor();
}

async function answer(within: Locator, action: string, words: string) {
  await button(within, action).click();
  await within.getByLabel("Your answer").fill(words);
  await button(within, "Send").click();
  await within.getByLabel("Your answer").waitFor({ state: "detached" });
}

test("a team annotates a contract, discusses the annotation and resolves the thread", async () => {
  const { corpus, contract } = await team("talks");
  const editor = await example.visit("editor", corpus + contract);
  // By this route too, it is the team's document.
  const owner = await example.visit("owner", contract);
  await owner.getByLabel("Breadcrumb").getByText("talks").waitFor();

  await editor.locator(".text").selectText();
  await editor.getByLabel("Label").fill("Rent");
  await button(editor, "Annotate").click();
  await expect.poll(text(owner.locator("mark[title=Rent]"))).toBe("Rent is due monthly.");

  await answer(panel(owner, "Annotations"), "Discuss", "Quarterly?");
  await expect.poll(text(editor.locator(".thread blockquote"))).toBe("Rent is due monthly.");
  await answer(thread(editor, "Quarterly?"), "Reply", "They refused.");
  await expect.poll(threads(owner)).toEqual([["Quarterly?", "They refused."]]);

  await button(owner, "Resolve").click();
  await expect.poll(text(editor.locator(".thread"))).toContain("resolved");
  await button(editor, "Reopen").click();
  await expect.poll(text(owner.locator(".thread"))).not.toContain("resolved");
});

test("an outside reviewer sees and answers only their own thread", async () => {
  const { owner, id, corpus, contract } = await team("counsel");
  await demo.share(owner, id, await demo.signIn(example.server, "stranger"), ["COMMENT"]);
  const member = await example.visit("editor", corpus + contract);
  await start(member, "We would settle for less.");

  const outsider = await example.visit("stranger", contract);
  await start(outsider, "Is the rent fixed?");
  expect(await outsider.getByLabel("Audience").count()).toBe(0);
  await expect.poll(text(thread(member, "fixed?"))).toContain("outside reviewers see this");
  await answer(thread(member, "settle"), "Reply", "Much less.");
  await answer(thread(member, "fixed?"), "Reply", "For a year.");
  await expect.poll(threads(outsider)).toEqual([["Is the rent fixed?", "For a year."]]);

  await answer(thread(outsider, "fixed?"), "Reply", "Thank you.");
  await start(member, "Please sign.", "Outside reviewers too");
  const open = [["Is the rent fixed?", "For a year.", "Thank you."], ["Please sign."]];
  await expect.poll(threads(outsider)).toEqual(open);
  await expect
    .poll(threads(member))
    .toEqual([["We would settle for less.", "Much less."], ...open]);
});

test("a board by stage follows a colleague's move and a new document, and keeps other metadata", async () => {
  const { owner, id, add, corpus } = await team("board");
  const [mover, watcher] = [
    await example.visit("editor", corpus),
    await example.visit("owner", corpus),
  ];
  for (const page of [mover, watcher]) await button(page, "Board").click();
  const board = () =>
    Promise.all(
      ["New", "In review", "Signed"].map((name) =>
        panel(watcher, name).getByRole("link").allInnerTexts(),
      ),
    );
  await expect.poll(board).toEqual([["board lease"], [], []]);

  await mover.getByLabel("Stage of board lease").selectOption("In review");
  await expect.poll(board).toEqual([[], ["board lease"], []]);
  await add("Annex", { metadata: { stage: "signed" } });
  await expect.poll(board).toEqual([[], ["board lease"], ["Annex"]]);

  await panel(mover, "In review").getByLabel("Stage of board lease").selectOption("New");
  await expect.poll(board).toEqual([["board lease"], [], ["Annex"]]);
  const { data } = await owner.query({
    query: api.DocumentByIdDocument,
    variables: { id },
    fetchPolicy: "no-cache",
  });
  expect(data?.document?.metadata).toEqual({ value: 7 });
});

test("search puts the best hit first, marks the words as text, and gains a new hit", async () => {
  const { add, corpus } = await team("hits");
  await add("Annex", { text: "😀 <b>Indemnity</b> is capped." });
  const page = await example.visit("editor", corpus);
  const titles = () => page.locator(".rows a").allInnerTexts();
  await page.getByLabel("Search documents").fill("indemnity");
  await expect.poll(() => page.locator(".rows mark").allInnerTexts()).toEqual(["Indemnity"]);
  expect(await page.locator(".rows p").innerText()).toContain("<b>Indemnity</b> is capped");

  await add("Indemnity", { text: "Indemnity, and more indemnity." });
  await expect.poll(titles).toEqual(["Indemnity", "Annex"]);
});

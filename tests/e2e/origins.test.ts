// What a page on another origin can do with the server, as a real browser enforces it.

import type { Page } from "playwright-core";
import { beforeAll, expect, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import { listen, type Listener } from "./harness/loopback.ts";
import { type Server, serverForTest } from "./harness/server.ts";

const newPage = useBrowser();
let elsewhere: Listener;

beforeAll(async () => {
  elsewhere = await listen((_request, response) =>
    response.setHeader("content-type", "text/html").end("<title>Another site</title>"),
  );
  return elsewhere.stop;
});

async function pageAt(url: string): Promise<Page> {
  const page = await newPage();
  await page.goto(url);
  return page;
}

/** The username that the page's script is told, or "blocked" if the browser withholds the reply. */
function whoAmI(page: Page, server: Server, token?: string, credentials?: RequestCredentials) {
  const init: RequestInit = {
    method: "POST",
    credentials,
    headers: {
      "content-type": "application/json",
      ...(token && { authorization: `Bearer ${token}` }),
    },
    body: JSON.stringify({ query: "{ me { username } }" }),
  };
  return page.evaluate(
    ([url, options]) =>
      fetch(url, options).then(
        async (response) => (await response.json()).data.me?.username,
        () => "blocked",
      ),
    [`${server.url}/graphql`, init] as const,
  );
}

test("by default, only the server's own pages can call it", async () => {
  const server = await serverForTest();
  const { token } = await server.signIn("admin");

  expect(await whoAmI(await pageAt(`${server.url}/healthz`), server, token)).toBe("admin");
  expect(await whoAmI(await pageAt(elsewhere.url), server, token)).toBe("blocked");
});

test("--cors-origin admits that origin alone, and never with cookies", async () => {
  const server = await serverForTest("--cors-origin", elsewhere.url);
  const { token } = await server.signIn("admin");
  const named = await pageAt(elsewhere.url);
  const other = await pageAt(elsewhere.url.replace("127.0.0.1", "localhost"));

  expect(await whoAmI(named, server, token)).toBe("admin");
  expect(await whoAmI(named, server, token, "include")).toBe("blocked");
  expect(await whoAmI(other, server, token)).toBe("blocked");
});

test("the demo admits a loopback origin", async () => {
  const server = await serverForTest("--demo");
  const { token } = await server.signIn("editor");

  expect(await whoAmI(await pageAt(elsewhere.url), server, token)).toBe("editor");
});

test.for([[[]], [["--demo"]]])(
  "another origin cannot be the --dev-user, with flags %j",
  async ([flags]) => {
    const server = await serverForTest("--dev-user", "dev", ...flags!);
    const page = await pageAt(elsewhere.url);

    expect(await whoAmI(await pageAt(`${server.url}/healthz`), server)).toBe("dev");
    expect(await whoAmI(page, server)).toBe("blocked");

    // CORS does not stop a request that needs no preflight, so the server has to.
    const url = `${server.url}/graphql?query=%7Bme%7Bid%7D%7D`;
    const response = page.waitForResponse(url);
    await page.evaluate((target) => location.assign(target), url);
    expect((await response).status()).toBe(403);
  },
);

test("an origin that --cors-origin names can be the --dev-user", async () => {
  const server = await serverForTest("--dev-user", "dev", "--cors-origin", elsewhere.url);

  expect(await whoAmI(await pageAt(elsewhere.url), server)).toBe("dev");
});

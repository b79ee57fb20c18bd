// The example, served by Vite against a demo server, in Chromium.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium, type Locator, type Page, type WebSocketRoute } from "playwright-core";
import { createServer } from "vite";
import { afterEach, beforeAll } from "vitest";
import { type Server, startServer } from "../tools/server.js";

/** Stands between a page and the server's WebSocket. */
type OnSocket = (socket: WebSocketRoute) => unknown;

/** Chromium, in which no address but 127.0.0.1 resolves. */
export const launchChromium = () =>
  chromium.launch({
    executablePath: findChromium(),
    args: [
      "--disable-quic",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });

export const button = (within: Page | Locator, name: string) =>
  within.getByRole("button", { name, exact: true });
export const panel = (page: Page, name: string) => page.getByRole("region", { name });
export const text = (locator: Locator) => () => locator.innerText();

/** Serves the example to a file's tests, each of which fails if a page complains. */
export function serveExample() {
  const example = {} as { server: Server } & Awaited<ReturnType<typeof openExample>>;
  beforeAll(async () => {
    example.server = await startServer("demo");
    return () => example.server.stop();
  });
  beforeAll(async () => {
    Object.assign(example, await openExample(example.server));
    return () => example.close();
  });
  afterEach(async () => {
    const complaints = example.complaints.splice(0);
    await example.closePages();
    if (complaints.length > 0) throw new Error(complaints.join("\n"));
  });
  return example;
}

async function openExample(server: Server) {
  const browser = await launchChromium();
  const vite = await createServer({
    root: join(import.meta.dirname, "../example"),
    define: { "import.meta.env.VITE_CORPUSGATE_URL": JSON.stringify(server.url) },
    server: { host: "127.0.0.1", port: 0, watch: null },
    logLevel: "warn",
  });
  await vite.listen();
  /** Uncaught exceptions, and what React and Apollo warn of. */
  const complaints: string[] = [];

  /** A fresh browser profile, signed in as a persona unless that is null. */
  async function visit(persona: string | null, route = "", onSocket?: OnSocket): Promise<Page> {
    const page = await browser.newPage();
    await page.routeWebSocket(
      (url) => url.hostname !== "127.0.0.1",
      (socket) => socket.close(),
    );
    if (onSocket) await page.routeWebSocket(/\/graphql$/, onSocket);
    await page.route(
      (url) => url.hostname !== "127.0.0.1",
      (request) => request.abort(),
    );
    page.on("dialog", (dialog) => dialog.accept());
    page.on("pageerror", (error) => complaints.push(error.message));
    page.on("console", (message) => {
      const isComplaint = ["warning", "error"].includes(message.type());
      // Chromium also logs every response with an error status.
      if (isComplaint && !message.text().startsWith("Failed to load"))
        complaints.push(message.text());
    });
    await page.goto(`${vite.resolvedUrls!.local[0]}#${route}`);
    if (persona) {
      await page.getByRole("button", { name: "Sign in" }).click();
      await page.getByRole("button", { name: new RegExp(`^${persona} `) }).click();
      await page.getByRole("button", { name: "Sign out" }).waitFor();
    }
    return page;
  }

  async function close() {
    await browser.close();
    await vite.close();
  }
  const closePages = () => Promise.all(browser.contexts().map((context) => context.close()));
  return { visit, complaints, closePages, close };
}

function findChromium(): string {
  const onPath = (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)));
  const found = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
  if (!found) throw new Error("no `chromium` on PATH: install it, or set CHROMIUM");
  return found;
}

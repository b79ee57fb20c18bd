// Chromium, cut off from everything but loopback.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { beforeAll, expect, onTestFinished } from "vitest";

// Blocked in the resolver, because Playwright's routes miss redirects and answer CORS preflights
// themselves. A test can still answer an outside URL with `page.route`.
const LOOPBACK_ONLY = [
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
  "--no-proxy-server",
  "--disable-quic",
];

function findChromium(): string {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const folders = (process.env.PATH ?? "").split(delimiter);
  const candidates = names.flatMap((name) => folders.map((folder) => join(folder, name)));
  const found = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
  if (!found) throw new Error("Chromium is not on PATH. Install it, or set CHROMIUM.");
  return found;
}

/**
 * Runs a browser for the calling file or suite. The returned function opens a page with cookies and
 * storage of its own, which closes with the test and fails it on an uncaught exception.
 */
export function useBrowser(): (options?: BrowserContextOptions) => Promise<Page> {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium(), args: LOOPBACK_ONLY });
    return () => browser.close();
  });

  return async (options) => {
    const context = await browser.newContext(options);
    const uncaught: Error[] = [];
    context.on("weberror", (event) => uncaught.push(event.error()));
    onTestFinished(async () => {
      await context.close();
      expect(uncaught).toEqual([]);
    });
    return context.newPage();
  };
}

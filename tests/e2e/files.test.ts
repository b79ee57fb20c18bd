// A document's file from a page of another origin, used as a PDF viewer and an editor would.

import { createHash, randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import { listen } from "./harness/loopback.ts";
import { serverForTest } from "./harness/server.ts";

const newPage = useBrowser();

const sha256 = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex");

/** Stores `content`, and opens a page of another origin that may fetch it. */
async function store(content: Buffer<ArrayBuffer>, headers: Record<string, string> = {}) {
  const site = await listen((_request, response) =>
    response.setHeader("content-type", "text/html").end("<title>A viewer</title>"),
  );
  onTestFinished(site.stop);
  const server = await serverForTest("--cors-origin", site.url);
  const admin = await server.signIn("admin");
  const { createDocument } = await admin.data('mutation { createDocument(title: "d") { id } }');
  const url = `${server.url}/api/documents/${createDocument.id}/file?name=a.pdf`;
  const authorization = `Bearer ${admin.token}`;
  await fetch(url, { method: "PUT", headers: { ...headers, authorization }, body: content });

  const page = await newPage();
  await page.goto(site.url);
  return { page, url, authorization };
}

/** Stores `content`, and returns a way to request it that shows only what the page's script sees. */
async function storedElsewhere(content: Buffer<ArrayBuffer>) {
  const { page, url, authorization } = await store(content);
  return (method: string, headers: Record<string, string> = {}, body?: string) =>
    page.evaluate(
      async ([target, init]) => {
        const response = await fetch(target, init);
        const hash = await crypto.subtle.digest("SHA-256", await response.arrayBuffer());
        const hex = Array.from(new Uint8Array(hash), (byte) => byte.toString(16).padStart(2, "0"));
        return {
          status: response.status,
          headers: Object.fromEntries(response.headers),
          sha256: hex.join(""),
        };
      },
      [url, { method, headers: { ...headers, authorization }, body }] as const,
    );
}

test("a page of another origin loads a large file in parts", async () => {
  const content = randomBytes(3_000_000);
  const request = await storedElsewhere(content);
  const etag = `"${sha256(content)}"`;

  // PDF.js asks for ranges only if it can read the first two.
  expect((await request("HEAD")).headers).toMatchObject({
    "accept-ranges": "bytes",
    "content-length": "3000000",
    etag,
  });
  for (const [range, start, end] of [
    ["0-65535", 0, 65_536],
    ["1000000-2199999", 1_000_000, 2_200_000],
    ["-1024", 2_998_976, 3_000_000],
  ] as const) {
    expect(await request("GET", { range: `bytes=${range}`, "if-range": etag })).toMatchObject({
      status: 206,
      headers: { "content-range": `bytes ${start}-${end - 1}/3000000` },
      sha256: sha256(content.subarray(start, end)),
    });
  }
  expect(await request("GET", { range: "bytes=3000000-" })).toMatchObject({
    status: 416,
    headers: { "content-range": "bytes */3000000" },
  });
});

test("a page of another origin replaces only the file that it knows", async () => {
  const request = await storedElsewhere(Buffer.from("first"));
  const first = (await request("GET")).headers.etag!;
  expect((await request("GET", { "if-none-match": first })).status).toBe(304);

  const second = (await request("PUT", { "if-match": first }, "second")).headers.etag!;
  expect((await request("PUT", { "if-match": first }, "third")).status).toBe(412);
  expect((await request("DELETE", { "if-match": second })).status).toBe(204);
});

test("a file whose type hides a second one runs no script when it is opened as a blob", async () => {
  const html = `<script>parent.document.title = "The script ran"</script>`;
  const type = String.raw`text/plain;a="x\";b=",text/html;c="`;
  const { page, url, authorization } = await store(Buffer.from(html), { "content-type": type });

  const shown = await page.evaluate(
    async ([target, headers]) => {
      const frame = document.createElement("iframe");
      frame.src = URL.createObjectURL(await (await fetch(target, { headers })).blob());
      await new Promise((done) => document.body.appendChild(frame).addEventListener("load", done));
      return { title: document.title, text: frame.contentDocument!.body.textContent };
    },
    [url, { authorization }] as const,
  );
  expect(shown).toEqual({ title: "A viewer", text: html });
});

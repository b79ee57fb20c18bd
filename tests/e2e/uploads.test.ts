// `uploadFile` with apollo-upload-client, and with the forms that a browser makes.

import { createHash, randomBytes } from "node:crypto";
import { ApolloClient, gql, InMemoryCache } from "@apollo/client";
// @ts-expect-error Its types are JSDoc comments, which TypeScript does not read in a package.
import UploadHttpLink from "apollo-upload-client/UploadHttpLink.mjs";
import { expect, onTestFinished, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import { listen } from "./harness/loopback.ts";
import { serverForTest } from "./harness/server.ts";

const newPage = useBrowser();

const UPLOAD = `mutation ($documentId: ID!, $file: Upload!) {
  uploadFile(documentId: $documentId, file: $file) { id file { name contentType size sha256 } }
}`;
const NAME = 'Übergabe "契約" 100%.pdf';

async function start(...flags: string[]) {
  const server = await serverForTest(...flags);
  const admin = await server.signIn("admin");
  const { createDocument } = await admin.data('mutation { createDocument(title: "d") { id } }');
  return { uri: `${server.url}/graphql`, admin, documentId: createDocument.id as string };
}

function apollo(uri: string, headers: Record<string, string>) {
  const client = new ApolloClient({
    link: new UploadHttpLink({ uri, headers }),
    cache: new InMemoryCache(),
  });
  return async (mutation: string, variables: object) =>
    (await client.mutate<any>({ mutation: gql(mutation), variables })).data;
}

test("apollo-upload-client puts a file with its name and type", async () => {
  const { uri, admin, documentId } = await start();
  const mutate = apollo(uri, { authorization: `Bearer ${admin.token}` });
  for (const content of [randomBytes(3_000_000), Buffer.alloc(0)]) {
    const file = new File([content], NAME, { type: "application/pdf" });
    expect((await mutate(UPLOAD, { documentId, file })).uploadFile.file).toMatchObject({
      name: NAME,
      contentType: "application/pdf",
      size: content.length,
      sha256: createHash("sha256").update(content).digest("hex"),
    });
  }
});

test("apollo-upload-client sends one file for two variables", async () => {
  const { uri, admin, documentId } = await start();
  const { createDocument } = await admin.data('mutation { createDocument(title: "e") { id } }');
  const twice = `mutation ($one: ID!, $two: ID!, $a: Upload!, $b: Upload!) {
    a: uploadFile(documentId: $one, file: $a) { file { size } }
    b: uploadFile(documentId: $two, file: $b) { file { size } }
  }`;
  const file = new File(["words"], "a.txt");
  const mutate = apollo(uri, { authorization: `Bearer ${admin.token}` });
  expect(
    await mutate(twice, { one: documentId, two: createDocument.id, a: file, b: file }),
  ).toMatchObject({ a: { file: { size: 5 } }, b: { file: { size: 5 } } });
});

test("with a cookie, apollo-upload-client needs the preflight header", async () => {
  const { uri, admin, documentId } = await start();
  const cookie = `corpusgate_session=${admin.token}`;
  const variables = { documentId, file: new File(["words"], "a.txt") };

  await expect(apollo(uri, { cookie })(UPLOAD, variables)).rejects.toThrow(
    "Apollo-Require-Preflight",
  );
  const mutate = apollo(uri, { cookie, "Apollo-Require-Preflight": "true" });
  expect((await mutate(UPLOAD, variables)).uploadFile.file.size).toBe(5);
});

test("a page of an allowed origin uploads a file under its own name", async () => {
  const site = await listen((_request, response) =>
    response.setHeader("content-type", "text/html").end("<title>An application</title>"),
  );
  onTestFinished(site.stop);
  const { uri, admin, documentId } = await start("--cors-origin", site.url);
  const page = await newPage();
  await page.goto(site.url);

  const operations = JSON.stringify({ query: UPLOAD, variables: { documentId, file: null } });
  const headers = { authorization: `Bearer ${admin.token}`, "Apollo-Require-Preflight": "true" };
  const reply = await page.evaluate(
    async (given) => {
      const body = new FormData();
      body.append("operations", given.operations);
      body.append("map", '{"1": ["variables.file"]}');
      body.append("1", new File(["words"], given.name));
      return (await fetch(given.uri, { method: "POST", headers: given.headers, body })).json();
    },
    { uri, operations, headers, name: NAME },
  );
  expect(reply.data.uploadFile.file).toMatchObject({ name: NAME, size: 5 });
});

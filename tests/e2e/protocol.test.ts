// The server as the GraphQL ecosystem's own tools see it.

import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { ApolloClient, type ApolloLink, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { BatchHttpLink } from "@apollo/client/link/batch-http";
import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";
import {
  buildClientSchema,
  buildSchema,
  getIntrospectionQuery,
  type GraphQLSchema,
  type IntrospectionOptions,
  lexicographicSortSchema,
  printSchema,
  validateSchema,
} from "graphql";
import { serverAudits } from "graphql-http";
import { beforeAll, describe, expect, test } from "vitest";
import { REPOSITORY, type Server, startServer } from "./harness/server.ts";

let server: Server;
let token: string | undefined;
const endpoint = () => `${server.url}/graphql`;

beforeAll(async () => {
  server = await startServer();
  ({ token } = await server.signIn("admin"));
  return server.stop;
});

describe("the GraphQL over HTTP audits", () => {
  const audits = serverAudits({ url: endpoint });

  test("are all here", () => expect(audits).toHaveLength(61));

  test.for(audits)("$id $name", async (audit) => {
    const result = await audit.fn();
    expect(result.status, "reason" in result ? result.reason : undefined).toBe("ok");
  });
});

describe("introspection with every option", () => {
  const options: IntrospectionOptions = {
    descriptions: true,
    specifiedByUrl: true,
    directiveIsRepeatable: true,
    schemaDescription: true,
    inputValueDeprecation: true,
    oneOf: true,
  };
  const introspect = async () =>
    buildClientSchema(await server.client().data(getIntrospectionQuery(options)));
  const print = (schema: GraphQLSchema) => printSchema(lexicographicSortSchema(schema));

  test("gives a valid schema", async () => {
    expect(validateSchema(await introspect())).toEqual([]);
  });

  test("gives schema.graphql", async () => {
    const file = await readFile(join(REPOSITORY, "schema.graphql"), "utf8");
    const served = await introspect();
    // The server's library describes every schema with the same stock sentence.
    served.description = undefined;
    expect(print(served)).toBe(print(buildSchema(file)));
  });
});

describe("Apollo Client", () => {
  /** A link's options, and the requests that it has sent. */
  function transport() {
    const sent: { method?: string; payload: any }[] = [];
    const record: typeof fetch = (url, init) => {
      const payload = init?.body
        ? JSON.parse(init.body as string)
        : Object.fromEntries(new URL(url as string).searchParams);
      sent.push({ method: init?.method, payload });
      return fetch(url, init);
    };
    const headers = { authorization: `Bearer ${token}` };
    return { sent, options: { uri: endpoint(), headers, fetch: record } };
  }

  function apollo(link: ApolloLink) {
    const client = new ApolloClient({ link, cache: new InMemoryCache() });
    return (text: string) => client.query({ query: gql(text), fetchPolicy: "no-cache" });
  }

  test("gets an answer to each operation of a batch, even beside a bad one", async () => {
    const { sent, options } = transport();
    const query = apollo(new BatchHttpLink(options));

    const answers = await Promise.allSettled([
      query("{ me { username } }"),
      query("{ nonsense }"),
      query("{ corpuses { totalCount } }"),
    ]);

    expect(sent.map(({ payload }) => payload.length)).toEqual([3]);
    expect(answers).toMatchObject([
      { value: { data: { me: { username: "admin" } } } },
      { reason: { message: expect.stringContaining("nonsense") } },
      { value: { data: { corpuses: { totalCount: 0 } } } },
    ]);
  });

  test.for(["POST", "GET"])("sends a persisted query's text only once, by %s", async (method) => {
    const { sent, options } = transport();
    const persisted = new PersistedQueryLink({
      sha256: (text) => createHash("sha256").update(text).digest("hex"),
      useGETForHashedQueries: method === "GET",
    });
    const query = apollo(persisted.concat(new HttpLink(options)));
    const text = `query By${method} { me { username } }`;

    const answer = { data: { me: { username: "admin" } } };
    expect([await query(text), await query(text)]).toMatchObject([answer, answer]);
    expect(sent.map((request) => [request.method, "query" in request.payload])).toEqual([
      [method, false],
      ["POST", true],
      [method, false],
    ]);
  });
});

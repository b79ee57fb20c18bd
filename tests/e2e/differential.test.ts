// The server beside graphql-js, on seeded random operations. `DIFFERENTIAL_SEEDS=20` tries more.

import { parse, parseValue, type StringValueNode, validate } from "graphql";
import { beforeAll, describe, expect, test } from "vitest";
import { generate, mutate, print, stringLiteral } from "./differential/generate.ts";
import { Random } from "./differential/random.ts";
import { LENIENCIES, objections, type Request, schema } from "./differential/reference.ts";
import type { Client, Reply } from "./harness/client.ts";
import { startServer } from "./harness/server.ts";

const SEEDS = Array.from({ length: Number(process.env.DIFFERENTIAL_SEEDS ?? 2) }, (_, n) => n);
const OPERATIONS = 1_000;
const STRINGS = 300;

let admin: Client;
let visitor: Client;

beforeAll(async () => {
  const server = await startServer();
  [admin, visitor] = [await server.signIn("admin"), server.client()];
  return server.stop;
});

/** Anonymously, so that no mutation changes what the next one meets. */
async function send(request: Request): Promise<Omit<Reply, "status">> {
  const response = await fetch(`${visitor.url}/graphql`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    // As Python writes a float that is whole.
    body: JSON.stringify(request).replaceAll(/("v\d+":3)(?=[,}])/g, "$1.0"),
  });
  return response.json();
}

/** A resolver's errors are its own business, but it must have been given what its types promise. */
function outcome(reply: Omit<Reply, "status">): "ran" | "refused" | "broke" {
  const details = (reply.errors ?? []).map((error) => error.extensions ?? {});
  if (!("data" in reply)) return details[0]?.code === "BAD_USER_INPUT" ? "refused" : "broke";
  const isFault = (one: { code?: string }) =>
    one.code === "INTERNAL" || (one.code === "BAD_USER_INPUT" && !("argument" in one));
  return details.some(isFault) ? "broke" : "ran";
}

describe.for(SEEDS)("with seed %i", (seed) => {
  test("what graphql-js accepts runs, and what it refuses is refused", async () => {
    const disagreements = [];
    let accepted = 0;
    for (let index = 0; index < OPERATIONS; index++) {
      const random = new Random(`operation ${seed} ${index}`);
      const draft = generate(schema, random);
      random.some(0, 2, () => mutate(draft, random));
      const { tokens, ...rest } = draft;
      // Through JSON, which drops a variable that a mutation has unset.
      const request: Request = JSON.parse(
        JSON.stringify({ query: print(tokens, random), ...rest }),
      );

      const found = objections(request);
      const isExcused = found.every((one) => Object.values(LENIENCIES).some((is) => is(one)));
      const allowed = found.length === 0 ? ["ran"] : isExcused ? ["ran", "refused"] : ["refused"];
      accepted += Number(found.length === 0);
      const reply = await send(request);
      if (!allowed.includes(outcome(reply))) {
        const reference = found.map(({ message }) => message);
        disagreements.push({ index, request, reference, server: reply.errors });
      }
    }
    expect(disagreements.slice(0, 3), `${disagreements.length} in all`).toEqual([]);
    // The generator must keep both sides of the comparison busy.
    expect(accepted / OPERATIONS).toSatisfy((share: number) => share > 0.25 && share < 0.75);
  });

  test("a string has the value that graphql-js gives it", async () => {
    for (let index = 0; index < STRINGS; index++) {
      const literal = stringLiteral(new Random(`string ${seed} ${index}`), true);
      const field = (text: string) => `createDocument(title: "${index}", text: ${text}) { text }`;
      const query = `mutation ($same: String) { a: ${field(literal)} b: ${field("$same")} }`;
      const isValid = objections({ query }).length === 0;
      const text = isValid ? (parseValue(literal) as StringValueNode).value : undefined;

      const { data } = await admin.send(query, { same: text });
      expect(data, JSON.stringify(literal)).toEqual(
        isValid ? { a: { text }, b: { text } } : undefined,
      );
    }
  });
});

test("a valid subscription is refused by HTTP, and told where to go", async () => {
  const query = "subscription { permissionsChanged(objectIds: []) { isVisible } }";
  expect(validate(schema, parse(query))).toEqual([]);

  expect(await send({ query })).toMatchObject({
    errors: [
      { message: expect.stringContaining("WebSocket"), extensions: { code: "BAD_USER_INPUT" } },
    ],
  });
});

test("a fault in a subscription that is not chosen is refused", async () => {
  const query = "query Chosen { __typename } subscription Other($a: Nonsense) { b(c: $d) e }";

  expect(outcome(await send({ query, operationName: "Chosen" }))).toBe("refused");
});

// Who gets in through the provider, and how long its word holds once it has gone quiet.

import { beforeAll, describe, expect, test } from "vitest";
import { useBrowser } from "./harness/browser.ts";
import type { Client } from "./harness/client.ts";
import {
  beginSignIn,
  type Claims,
  inSeconds,
  type Provider,
  signInVisitor,
  startProvider,
  visit,
} from "./harness/provider.ts";
import { type Server, serverForTest, startServer } from "./harness/server.ts";

const HOUR = 60 * 60;
const DAY = 24 * HOUR;
const ME = "{ me { id capabilities } }";
const WHOM_TO_ASK = "Ask an administrator of this server to invite you.";

let provider: Provider;
let server: Server;
let admin: Client;

beforeAll(async () => {
  provider = await startProvider();
  return provider.stop;
});
beforeAll(async () => {
  server = await startServer(
    ...provider.trust,
    "--oidc-email-domains",
    "example.com,Desks.example",
  );
  admin = await server.signIn("admin");
  return server.stop;
});

const bearer = async (claims: Claims, at = server) => at.client(await provider.token(claims));
const me = async (client: Client) => (await client.data(ME)).me;
const statusOf = async (client: Client) => (await client.send(ME)).status;
const verified = (email: string) => ({ email, email_verified: true });

describe("with no option, a stranger", () => {
  const newPage = useBrowser();
  const stranger = { sub: "sam", groups: ["staff"], ...verified("sam@example.com") };

  async function expectOnlyALogLine(at: Server) {
    const { users } = await (await at.signIn("admin")).data("{ users { nodes { username } } }");
    expect(users.nodes).toEqual([{ username: "admin" }]);
    await expect.poll(at.log).toContain("--oidc-new-users");
  }

  test("is refused with a bearer token", async () => {
    const own = await serverForTest(...provider.trust);

    expect(await (await bearer(stranger, own)).send(ME)).toMatchObject({
      status: 401,
      errors: [
        { message: expect.stringContaining(WHOM_TO_ASK), extensions: { code: "UNAUTHENTICATED" } },
      ],
    });
    await expectOnlyALogLine(own);
  });

  test("is refused in a browser", async () => {
    const own = await serverForTest(...provider.trust);
    provider.visitor = stranger;
    const page = await newPage();

    expect((await page.goto(`${own.url}/auth/login`))!.status()).toBe(401);
    expect(await page.locator("body").innerText()).toContain(WHOM_TO_ASK);
    expect(await page.context().cookies()).not.toContainEqual(
      expect.objectContaining({ name: "corpusgate_session" }),
    );
    await expectOnlyALogLine(own);
  });
});

describe("an account goes to someone who", () => {
  test.for<[string, Claims, string]>([
    [
      "is invited",
      { sub: "ada", ...verified("ada@partner.example") },
      `inviteUser(username: "ada", email: "ada@partner.example") { url }`,
    ],
    [
      "is in a mapped group",
      { sub: "bo", groups: ["other", "legal"] },
      `createGroupMapping(externalGroupId: "legal", roleKey: "core.moderator") { id }`,
    ],
    [
      "is in a followed group",
      { sub: "cy", groups: ["other", "tax"] },
      `createGroup(name: "Tax", externalGroupId: "tax") { id }`,
    ],
  ])("%s, and not before", async ([, claims, admit]) => {
    provider.visitor = claims;
    expect(await statusOf(await bearer(claims))).toBe(401);
    await expect(signInVisitor(server)).rejects.toThrow("401");

    await admin.data(`mutation { ${admit} }`);

    expect(await me(await bearer(claims))).toEqual(await me(await signInVisitor(server)));
  });

  test.for(["di@example.com", "Ed@EXAMPLE.com", "flo@desks.example"])(
    "has the verified address %s, in a listed domain",
    async (email) => {
      const { capabilities } = await me(await bearer({ sub: email, ...verified(email) }));

      expect(capabilities).toContain("corpus.create");
    },
  );
});

test.for<[string, Claims]>([
  ["an unverified address", { email: "gil@example.com", email_verified: false }],
  ["an address of which nothing is said", { email: "gil@example.com" }],
  ["a subdomain", verified("gil@mail.example.com")],
  ["a domain that ends the same", verified("gil@notexample.com")],
  ["a domain that begins the same", verified("gil@example.com.other.example")],
  ["a domain with a Cyrillic letter", verified("gil@ex\u0430mple.com")],
  ["a domain that folds to the same", verified("gil@de\u017fks.example")],
  ["a domain with a Kelvin sign", verified("gil@des\u212as.example")],
  ["an address that had to be cleaned", verified("Gil <gil@example.com>")],
  ["the domain before the last @", verified(`"gil@example.com"@other.example`)],
])("a listed domain does not admit %s", async ([sub, claims]) => {
  expect(await statusOf(await bearer({ sub, ...claims }))).toBe(401);
});

test.for([
  ["viewer", "FORBIDDEN"],
  ["author", undefined],
] as const)("--oidc-new-users %s gives a stranger that role", async ([role, refusal]) => {
  const own = await serverForTest(...provider.trust, "--oidc-new-users", role);
  const hal = await bearer({ sub: "hal" }, own);

  expect(await statusOf(hal)).toBe(200);
  const { errors } = await hal.send(`mutation { createCorpus(title: "Mine") { id } }`);
  expect(errors?.[0]?.extensions?.code).toBe(refusal);
});

test.for([
  "*.example.com",
  ".example.com",
  "ida@example.com",
  "https://example.com",
  "a.com b.com",
])("--oidc-email-domains %s stops the start", async (value) => {
  await expect(serverForTest(...provider.trust, "--oidc-email-domains", value)).rejects.toThrow(
    /--oidc-email-domains.*expected a whole domain/,
  );
});

test.for([
  [12, []],
  [2, ["--oidc-session-hours", "2"]],
  [3, ["--session-hours", "3"]],
] as const)("a provider's session lasts %i hours with %j", async ([hours, flags]) => {
  const own = await serverForTest(
    ...provider.trust,
    "--oidc-email-domains",
    "example.com",
    ...flags,
  );
  provider.visitor = { sub: "jo", ...verified("jo@example.com") };
  const { callback, cookie } = await beginSignIn(own);
  const cookies = (await visit(callback, cookie)).headers.getSetCookie();

  const session = cookies.find((line) => line.startsWith("corpusgate_session="))!;
  expect(Number(/Max-Age=(\d+)/.exec(session)![1]) / HOUR).toBeCloseTo(hours, 1);
});

describe("a personal token", () => {
  /** Made by someone whose newest token from the provider is that old. */
  async function madeAfter(days: number, sub: string, at = server) {
    const claims = { sub, ...verified(`${sub}@example.com`) };
    const owner = await bearer({ ...claims, iat: inSeconds(-days * DAY) }, at);
    const { createToken } = await owner.data(`mutation { createToken(name: "script") { token } }`);
    return { claims, owner, script: at.client(createToken.token) };
  }

  test("pauses 30 days after the last sign-on, and works again after a new one", async () => {
    const [recent, stale] = [await madeAfter(29.9, "kim"), await madeAfter(30.1, "lee")];
    expect([await statusOf(recent.script), await statusOf(stale.script)]).toEqual([200, 401]);

    provider.visitor = stale.claims;
    const { id } = await me(await signInVisitor(server));

    expect((await me(stale.script)).id).toBe(id);
  });

  test("pauses after --oidc-token-days", async () => {
    const own = await serverForTest(...provider.flags, "--oidc-token-days", "2");

    expect(await statusOf((await madeAfter(1, "max", own)).script)).toBe(200);
    expect(await statusOf((await madeAfter(3, "nia", own)).script)).toBe(401);
  });
});

test("an address goes to its successor, and the former holder's older token does not take it back", async () => {
  const cfo = verified("cfo@example.com");
  const holder = async () =>
    (await admin.data(`{ user(username: "cfo@example.com") { id } }`)).user.id;
  const former = await bearer({ sub: "former", ...cfo, iat: inSeconds(-120) });
  expect((await me(former)).id).toBe(await holder());

  const successor = await me(await bearer({ sub: "successor", ...cfo, iat: inSeconds(-30) }));
  expect(await holder()).toBe(successor.id);

  // The second is the newest that the former holder has shown, and still older than the successor's.
  for (const older of [former, await bearer({ sub: "former", ...cfo, iat: inSeconds(-60) })]) {
    expect((await me(older)).id).not.toBe(successor.id);
    expect(await holder()).toBe(successor.id);
  }
});

test("an address that is also the former holder's username finds neither by mistake", async () => {
  const address = "cio@example.com";
  await admin.data(`mutation { inviteUser(username: "${address}", email: "${address}") { url } }`);
  await me(await bearer({ sub: "old-cio", ...verified(address), iat: inSeconds(-120) }));
  await me(await bearer({ sub: "new-cio", ...verified(address), iat: inSeconds(-30) }));

  expect(await admin.send(`{ user(username: "${address}") { id } }`)).toMatchObject({
    errors: [{ extensions: { code: "CONFLICT" } }],
  });
});

test("an invitation that its maker could no longer make is not claimed by its address", async () => {
  const made = async (maker: typeof admin, call: string) =>
    (await maker.data(`mutation { made: ${call} }`)).made;
  const desk = await made(admin, `createUser(username: "desk", coreRole: ADMIN) { id }`);
  const { token } = await made(admin, `createToken(name: "t", userId: "${desk.id}") { token }`);
  const invite = `inviteUser(username: "cto", email: "cto@partner.example") { url }`;
  await made(server.client(token), invite);
  await made(admin, `setCoreRole(userId: "${desk.id}", role: AUTHOR) { id }`);

  expect(await statusOf(await bearer({ sub: "cto", ...verified("cto@partner.example") }))).toBe(
    401,
  );
});

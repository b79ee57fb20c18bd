// Which account a provider's token leads to, and what that account is called.

import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import type { Client } from "./harness/client.ts";
import { ENGINES } from "./harness/database.ts";
import {
  type Claims,
  inSeconds,
  type Provider,
  signInVisitor,
  startProvider,
} from "./harness/provider.ts";
import { type Server, serverForTest, startServer } from "./harness/server.ts";

const ME = "{ me { id username displayName email } }";

let provider: Provider;
let server: Server;
let admin: Client;

beforeAll(async () => {
  provider = await startProvider();
  return provider.stop;
});
beforeAll(async () => {
  server = await startServer(...provider.flags);
  admin = await server.signIn("admin");
  return server.stop;
});

const accountOf = async (claims: Claims, at = server) =>
  (await at.client(await provider.token(claims)).data(ME)).me;
const verified = (email: string) => ({ email, email_verified: true });

test("an account from before --oidc-subject-claim moves to it, once", async () => {
  const folder = await mkdtemp(join(tmpdir(), "corpusgate-e2e-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  const flags = [...provider.flags, "--database-url", `sqlite://${folder}/shared.db`];
  const before = await serverForTest(...flags);
  const { id } = await accountOf({ sub: "jane@example.com", uid: "00u1" }, before);
  await before.stop();
  const after = await serverForTest(...flags, "--oidc-subject-claim", "uid");
  const isJane = async (claims: Claims) => (await accountOf(claims, after)).id === id;

  expect(await isJane({ sub: "jane@example.com", uid: "00u1" })).toBe(true);
  expect(await isJane({ sub: "00u1" })).toBe(true);
  expect(await isJane({ sub: "renamed@example.com", uid: "00u1" })).toBe(true);
  expect(await isJane({ sub: "jane@example.com", uid: "00u2" })).toBe(false);
  expect(await isJane({ sub: "00u1", uid: "00u3" })).toBe(false);
});

const [, postgres] = ENGINES;

test.runIf(postgres!.isAvailable)("a token that only repeats the last takes no turn", async () => {
  const url = await postgres!.databaseForTest();
  const own = await serverForTest(...provider.flags, "--database-url", url);
  const claims = { sub: "rita", name: "Rita", groups: ["sales"] };
  const { id } = await accountOf({ ...claims, iat: inSeconds(-90) }, own);

  const holder = new pg.Client(url);
  await holder.connect();
  await holder.query("SELECT pg_advisory_lock(7165071345217529697)");
  expect((await accountOf(claims, own)).id).toBe(id);
  await holder.end();

  // It was noted all the same, so one from in between has nothing to say.
  const older = await accountOf({ ...claims, name: "Other", iat: inSeconds(-60) }, own);
  expect(older.displayName).toBe("Rita");
});

describe("a name", () => {
  test("that was made up gives way to a real one, which then stays", async () => {
    const nameAfter = async (claims: Claims) =>
      (await accountOf({ sub: "auth0|1", ...claims })).username;

    expect(await nameAfter({})).toBe("auth0|1");
    expect(await nameAfter({ preferred_username: "admin", iat: inSeconds(-60) })).toBe("admin-2");
    expect(await nameAfter({ preferred_username: "other", iat: inSeconds(5) })).toBe("admin-2");
  });

  test("that a manager chose stays", async () => {
    const { id } = await accountOf({ sub: "auth0|2" });
    await admin.data(`mutation ($id: ID!) { updateUser(id: $id, username: "bea") { id } }`, { id });

    expect((await accountOf({ sub: "auth0|2", preferred_username: "b" })).username).toBe("bea");
  });

  test.for<[Claims, string]>([
    [{ sub: "cy@example.com" }, "cy"],
    [{ sub: "3", preferred_username: "di＠example.com", name: "di@example.com" }, "di"],
    [{ sub: "@example.com" }, "user"],
    [{ sub: "4", preferred_username: "\u202enimda" }, "nimda"],
    [{ sub: "5", preferred_username: "user_006f651bc52c915" }, "5"],
  ])("is never an address, an id or turned around: %j", async ([claims, username]) => {
    expect(await accountOf(claims)).toMatchObject({ username, displayName: null });
  });
});

describe("an invitation", () => {
  async function invite(username: string) {
    const email = `${username}@example.com`;
    const { inviteUser } = await admin.data(
      `mutation ($username: String!, $email: String) {
        inviteUser(username: $username, email: $email) { user { id } url }
      }`,
      { username, email },
    );
    const token = new URL(inviteUser.url).searchParams.get("token");
    const accept = () =>
      server.client().send(
        `mutation ($token: String!) {
          acceptInvitation(token: $token, password: "long enough") { token }
        }`,
        { token },
      );
    return { id: inviteUser.user.id as string, email, accept };
  }

  test.for<[string, Claims, boolean]>([
    ["fay", { email_verified: true }, true],
    ["gus", { email_verified: "true" }, true],
    ["hal", { xms_edov: true }, true],
    ["ida", { email_verified: false }, false],
    ["jo", { email_verified: "false" }, false],
    ["kim", {}, false],
  ])("to %s is claimed by a first sign-in with %j: %s", async ([name, flag, isClaimed]) => {
    const { id, email, accept } = await invite(name);
    const claims = { sub: name, preferred_username: name, email: email.toUpperCase(), ...flag };

    expect((await accountOf(claims)).id === id).toBe(isClaimed);
    expect((await accountOf({ ...claims, sub: `another ${name}` })).id).not.toBe(id);
    expect((await accept()).errors?.[0]?.extensions?.code).toBe(
      isClaimed ? "UNAUTHENTICATED" : undefined,
    );
  });

  test("is not claimed once taken up or withdrawn, nor by someone who has an account", async () => {
    const [taken, withdrawn, open] = [
      await invite("lee"),
      await invite("max"),
      await invite("nia"),
    ];
    await taken.accept();
    await admin.data("mutation ($id: ID!) { deactivateUser(id: $id) { id } }", {
      id: withdrawn.id,
    });
    await accountOf({ sub: open.email, iat: inSeconds(-60) });

    for (const { id, email } of [taken, withdrawn, open]) {
      expect((await accountOf({ sub: email, ...verified(email) })).id).not.toBe(id);
    }
  });

  test("is claimed by an address beyond ASCII", async () => {
    const { id, email } = await invite("Straße");

    expect((await accountOf({ sub: "sharp s", ...verified(email) })).id).toBe(id);
  });

  test("is not claimed by an address that only looks the same", async () => {
    const { id } = await invite("sam");

    expect((await accountOf({ sub: "long s", ...verified("ſam@example.com") })).id).not.toBe(id);
  });

  test("is not claimed by a flag that was said of another address", async () => {
    const { id, email } = await invite("oz");
    onTestFinished(() => void delete provider.answers["/userinfo"]);
    const isClaimed = async (sub: string, idToken: Claims, userInfo: Claims) => {
      provider.visitor = { sub, ...idToken };
      provider.answers["/userinfo"] = { sub, ...userInfo };
      return (await (await signInVisitor(server)).data(ME)).me.id === id;
    };

    expect(await isClaimed("a", { email }, verified("own@example.com"))).toBe(false);
    expect(await isClaimed("b", { email_verified: true }, { email })).toBe(false);
    expect(await isClaimed("c", {}, verified(email))).toBe(true);
  });
});

// What a single sign-on waits for on PostgreSQL, and what waits for it.

import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import type { Client } from "./harness/client.ts";
import { ENGINES } from "./harness/database.ts";
import { type Claims, inSeconds, providerForTest, signInVisitor } from "./harness/provider.ts";
import { serverForTest } from "./harness/server.ts";

const [, postgres] = ENGINES;

const SHARE_GLOBAL = "SELECT pg_advisory_xact_lock_shared(7165071345217529697)";
const STOP_COMMITS = "LOCK TABLE audit_entries IN SHARE MODE";
const ME = "{ me { id username displayName } }";
const verified = (email: string) => ({ email, email_verified: true });

/** The id of what a mutation returns. */
const made = async (by: Client, field: string): Promise<string> =>
  (await by.data(`mutation { it: ${field} { id } }`)).it.id;
const sharing = (object: string, grantee: string, permissions: string) =>
  `mutation { setPermissions(objectIds: ["${object}"], granteeId: "${grantee}",
                             permissions: [${permissions}]) { __typename } }`;

async function start() {
  const provider = await providerForTest();
  const url = await postgres!.databaseForTest();
  const server = await serverForTest(...provider.flags, "--database-url", url);
  const connect = async () => {
    const connection = new pg.Client(url);
    await connection.connect();
    onTestFinished(() => connection.end());
    return connection;
  };
  const watcher = await connect();
  let issued = inSeconds(-600);
  /** A client whose token is newer than all before it. */
  const bearer = async (claims: Claims) =>
    server.client(await provider.token({ ...claims, iat: issued++ }));
  const waiters = async () =>
    (
      await watcher.query(`SELECT FROM pg_stat_activity
                           WHERE datname = current_database() AND wait_event_type = 'Lock'`)
    ).rowCount;
  const hold = async (statement: string) => {
    const holder = await connect();
    await holder.query(`BEGIN; ${statement}`);
    return () => holder.query("ROLLBACK");
  };
  return {
    provider,
    server,
    admin: await server.signIn("admin"),
    bearer,
    hold,
    signOn: async (claims: Claims) => (await (await bearer(claims)).data(ME)).me,
    /** Starts each call once those before it wait, and lets none commit until all do. */
    async race(...calls: (() => Promise<any>)[]) {
      const release = await hold(STOP_COMMITS);
      const outcomes = [];
      for (const call of calls) {
        outcomes.push(call());
        await expect.poll(waiters).toBe(outcomes.length);
      }
      await release();
      return Promise.all(outcomes);
    },
  };
}

/** Una may read an overriding corpus as a member of each of `groups`. */
async function member(groups: string[]) {
  const world = await start();
  const { admin, signOn } = world;
  const { id: una } = await signOn({ sub: "una", groups });
  const corpus = await made(admin, `createCorpus(title: "c")`);
  await made(
    admin,
    `setCorpusAccess(corpusId: "${corpus}", ownsDocuments: true, documentPolicy: OVERRIDE)`,
  );
  const document = await made(admin, `createDocument(title: "d", corpusId: "${corpus}")`);
  const ids = [];
  for (const name of groups) {
    ids.push(await made(admin, `createGroup(name: "${name}", externalGroupId: "${name}")`));
    await admin.data(sharing(corpus, ids.at(-1)!, "READ"));
  }
  const held = async () =>
    (
      await (
        await world.bearer({ sub: "una" })
      ).data(`{ document(id: "${document}") { myPermissions } }`)
    ).document?.myPermissions;
  return { ...world, una, corpus, document, ids, held };
}

describe.runIf(postgres!.isAvailable)("a single sign-on", () => {
  test("never asks for the global lock", async () => {
    const { provider, server, admin, signOn, hold, una, document, held } = await member(["g"]);
    await admin.data(sharing(document, una, "READ, UPDATE"));
    const { inviteUser } = await admin.data(
      `mutation { inviteUser(username: "ivy", email: "ivy@example.com") { user { id } } }`,
    );
    const release = await hold(SHARE_GLOBAL);

    expect((await signOn({ sub: "new", groups: ["g"] })).username).toBe("new");
    const renamed = await signOn({ sub: "new", preferred_username: "ned", name: "Ned" });
    expect(renamed).toMatchObject({ username: "ned", displayName: "Ned" });
    expect((await signOn({ sub: "i", ...verified("ivy@example.com") })).id).toBe(
      inviteUser.user.id,
    );
    await signOn({ sub: "new", ...verified("ivy@example.com") });
    expect(await held()).toEqual(["CAN_READ"]);
    provider.visitor = { sub: "browser" };
    const { me } = await (await signInVisitor(server)).data(ME);
    await expect.poll(server.log).toMatch(new RegExp(`/auth/callback.*${me.id}`));
    await release();
  });

  test("makes one account of a subject, and gives a name and an address to one user", async () => {
    const { admin, signOn, race } = await start();
    const claims = { preferred_username: "sam", ...verified("sam@example.com") };
    const [first, second, third] = await race(
      () => signOn({ ...claims, sub: "1" }),
      () => signOn({ ...claims, sub: "2" }),
      () => signOn({ sub: "3", preferred_username: "sam-2" }),
    );
    const names = [first, second, third].map((user) => user.username).join(" ");
    expect(["sam sam-2 sam-2-2", "sam sam-3 sam-2"]).toContain(names);
    const { user } = await admin.data(`{ user(username: "sam@example.com") { id } }`);
    expect(user.id).toBe(second.id);

    const again = () => signOn({ sub: "4" });
    const [one, other] = await race(again, again);
    expect(one.id).toBe(other.id);
  });

  test("does not take up an invitation whose link is being used", async () => {
    const { server, admin, signOn, race } = await start();
    const { inviteUser } = await admin.data(
      `mutation { inviteUser(username: "ivy", email: "ivy@example.com") { url user { id } } }`,
    );
    const token = new URL(inviteUser.url).searchParams.get("token");
    const accept = `mutation { acceptInvitation(token: "${token}", password: "long enough") { token } }`;
    const [, user] = await race(
      () => server.client().data(accept),
      () => signOn({ sub: "i", ...verified("ivy@example.com") }),
    );
    expect(user.id).not.toBe(inviteUser.user.id);
  });

  test("that takes a group away comes before the user's later saves", async () => {
    const { admin, bearer, signOn, race, corpus, document, ids } = await member(["g"]);
    await admin.data(sharing(corpus, ids[0]!, "READ, UPDATE"));
    const earlier = await bearer({ sub: "una", groups: ["g"] });
    const [, saved] = await race(
      () => signOn({ sub: "una" }),
      () => earlier.send(`mutation { updateDocument(id: "${document}", title: "hers") { id } }`),
    );
    expect(saved.errors?.[0].extensions.code).toBe("NOT_FOUND");
  });

  test("that takes one group away, while the corpus loses the other, unmasks no grant", async () => {
    const { admin, signOn, race, una, corpus, document, ids, held } = await member(["g", "h"]);
    await admin.data(sharing(document, una, "READ, UPDATE"));
    await race(
      () => admin.data(sharing(corpus, ids[0]!, "")),
      () => signOn({ sub: "una", groups: ["g"] }),
    );
    expect(await held()).toEqual(["CAN_READ"]);
  });

  test("that races the loss of another group cuts a grant that only the two together unmask", async () => {
    const { admin, signOn, race, una, corpus, document, ids, held } = await member(["g", "h"]);
    await admin.data(sharing(corpus, ids[0]!, "UPDATE"));
    await admin.data(sharing(corpus, ids[1]!, "DELETE"));
    await admin.data(sharing(document, una, "UPDATE, DELETE"));
    await race(
      () => admin.data(sharing(corpus, ids[1]!, "")),
      () => signOn({ sub: "una", groups: ["h"] }),
    );
    expect(await held()).toEqual(["CAN_READ", "CAN_UPDATE"]);
  });

  test("that takes a group away comes before a later approval of the user's request", async () => {
    const { admin, bearer, signOn, race, corpus } = await member(["g"]);
    const request = await made(
      await bearer({ sub: "una", groups: ["g"] }),
      `requestAccess(objectId: "${corpus}", permissions: [UPDATE], reason: "r")`,
    );
    const [, approved] = await race(
      () => signOn({ sub: "una" }),
      () => admin.send(`mutation { approveAccessRequest(id: "${request}") { id } }`),
    );
    expect(approved.errors?.[0].extensions.code).toBe("CONFLICT");
  });
});

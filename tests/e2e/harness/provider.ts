// An OpenID Connect provider on loopback: oauth2-mock-server, with switches for outages and keys.

import { OAuth2Issuer, OAuth2Service } from "oauth2-mock-server";
import { onTestFinished } from "vitest";
import { listen } from "./loopback.ts";
import type { Server } from "./server.ts";

export const CLIENT_ID = "corpusgate";

export type Claims = Record<string, unknown>;
export type Provider = Awaited<ReturnType<typeof startProvider>>;

export async function startProvider() {
  let service: OAuth2Service;
  // Keeps its port while it is down, so that nothing else can take it.
  const listener = await listen((request, response) => {
    const answer = provider.answers[request.url!];
    if (provider.isDown) request.socket.destroy();
    else if (answer === undefined) service.requestHandler(request, response);
    else if (typeof answer === "number") response.writeHead(answer).end();
    else response.end(typeof answer === "string" ? answer : JSON.stringify(answer));
  });

  const trust = ["--oidc-issuer", listener.url, "--oidc-client-id", CLIENT_ID];
  const provider = {
    ...listener,
    /** What makes a server trust this provider. */
    trust,
    /** The same, and anyone at the provider gets an account. */
    flags: [...trust, "--oidc-new-users", "author"],
    isDown: false,
    /** Who signs in with a browser. */
    visitor: { sub: "visitor" } as Claims,
    /** By path, a status or a body in place of the usual answer. */
    answers: {} as Record<string, number | string | object>,
    /** What it adds to the token endpoint's answer. */
    tokenFields: {} as Claims,
    /** Each redemption of a code that it has granted. */
    exchanges: [] as {
      request: Record<string, string>;
      response: Record<string, string>;
      authorization?: string;
    }[],

    /** Withdraws its signing key and publishes a new one. */
    async rotateKey() {
      const issuer = new OAuth2Issuer();
      issuer.url = listener.url;
      await issuer.keys.generate("RS256");
      service = new OAuth2Service(issuer)
        .on("beforeTokenSigning", ({ payload }) => Object.assign(payload, provider.visitor))
        .on("beforeUserinfo", ({ body }) => (body.sub = provider.visitor.sub))
        .on("beforeResponse", ({ body }, { body: request, headers: { authorization } }) => {
          Object.assign(body, provider.tokenFields);
          provider.exchanges.push({ request, response: body, authorization });
        });
    },

    /** Changes its discovery document. */
    async describeItself(fields: Claims) {
      const path = "/.well-known/openid-configuration";
      const usual = await (await fetch(listener.url + path)).json();
      provider.answers[path] = { ...usual, ...fields };
    },

    publicKey: () => service.issuer.keys.toJSON()[0]!,

    /** A JWT that is valid unless the claims say otherwise. */
    token: (claims: Claims) =>
      service.issuer.buildToken({
        scopesOrTransform: (_header, payload) => Object.assign(payload, { aud: CLIENT_ID }, claims),
      }),
  };
  await provider.rotateKey();
  return provider;
}

/** A provider that stops when the running test ends. */
export async function providerForTest(): Promise<Provider> {
  const provider = await startProvider();
  onTestFinished(provider.stop);
  return provider;
}

export const inSeconds = (seconds: number) => Math.floor(Date.now() / 1000) + seconds;

export const visit = (url: string | URL, cookie = "") =>
  fetch(url, { redirect: "manual", headers: { cookie } });
export const target = (response: Response) => response.headers.get("location")!;
const cookieOf = (response: Response, name: string) =>
  response.headers
    .getSetCookie()
    .find((line) => line.startsWith(`${name}=`))
    ?.split(";")[0];
export const sessionOf = (response: Response) => cookieOf(response, "corpusgate_session");

/** Follows a sign-in up to the provider's redirect back, and returns what a browser then holds. */
export async function beginSignIn(server: Server, next = "/healthz") {
  const login = await visit(`${server.url}/auth/login?${new URLSearchParams({ next })}`);
  const callback = new URL(target(await visit(target(login))));
  return { callback, cookie: cookieOf(login, "corpusgate_sign_in")! };
}

/** Signs the provider's visitor in as a browser would. Rejects with the status of a refusal. */
export async function signInVisitor(server: Server) {
  const { callback, cookie } = await beginSignIn(server);
  const response = await visit(callback, cookie);
  const session = sessionOf(response);
  if (!session) throw new Error(`Status ${response.status}`);
  return server.client(session.split("=")[1]);
}

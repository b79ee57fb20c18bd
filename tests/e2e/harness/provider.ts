// An OpenID Connect provider on loopback: oauth2-mock-server, with switches for outages and keys.

import { OAuth2Issuer, OAuth2Service } from "oauth2-mock-server";
import { listen } from "./loopback.ts";

export const CLIENT_ID = "corpusgate";

export type Claims = Record<string, unknown>;
export type Provider = Awaited<ReturnType<typeof startProvider>>;

export async function startProvider() {
  let service: OAuth2Service;
  // Keeps its port while it is down, so that nothing else can take it.
  const listener = await listen((request, response) =>
    provider.isDown ? request.socket.destroy() : service.requestHandler(request, response),
  );

  const provider = {
    ...listener,
    /** What makes a server trust this provider. */
    flags: ["--oidc-issuer", listener.url, "--oidc-client-id", CLIENT_ID],
    isDown: false,
    /** Who signs in with a browser. */
    visitor: { sub: "visitor" } as Claims,
    /** Each redemption of a code that it has granted. */
    exchanges: [] as { request: Record<string, string>; response: Record<string, string> }[],

    /** Withdraws its signing key and publishes a new one. */
    async rotateKey() {
      const issuer = new OAuth2Issuer();
      issuer.url = listener.url;
      await issuer.keys.generate("RS256");
      service = new OAuth2Service(issuer)
        .on("beforeTokenSigning", ({ payload }) => Object.assign(payload, provider.visitor))
        .on("beforeResponse", ({ body }, request) => {
          provider.exchanges.push({ request: request.body, response: body });
        });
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

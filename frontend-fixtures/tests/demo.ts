// Apollo clients for the demo's personas.

import { ApolloClient, HttpLink, InMemoryCache } from "@apollo/client";
import { possibleTypes, SignInDocument, typePolicies } from "@corpusgate/frontend-fixtures";
import type { Server } from "../tools/server.js";

export async function signIn(server: Server, username: string): Promise<ApolloClient> {
  const { data } = await connect(server, {}).mutate({
    mutation: SignInDocument,
    variables: { username, password: "demo-password" },
  });
  return connect(server, { authorization: `Bearer ${data!.tokenAuth.token}` });
}

function connect(server: Server, headers: Record<string, string>) {
  return new ApolloClient({
    link: new HttpLink({ uri: `${server.url}/graphql`, headers }),
    cache: new InMemoryCache({ possibleTypes, typePolicies }),
  });
}

// Apollo clients for the demo's personas, and what tests have them do.

import { ApolloClient, HttpLink, InMemoryCache } from "@apollo/client";
import * as api from "@corpusgate/frontend-fixtures";
import type { Server } from "../tools/server.js";

export async function signIn(server: Server, username: string): Promise<ApolloClient> {
  return connect(http(server, await credentials(server, username)));
}

export async function credentials(server: Server, username: string) {
  const { data } = await connect(http(server, {})).mutate({
    mutation: api.SignInDocument,
    variables: { username, password: "demo-password" },
  });
  return { authorization: `Bearer ${data!.tokenAuth.token}` };
}

export const http = (server: Server, headers: Record<string, string>) =>
  new HttpLink({ uri: `${server.url}/graphql`, headers });

export function connect(link: ApolloClient["link"]) {
  const { possibleTypes, typePolicies } = api;
  return new ApolloClient({ link, cache: new InMemoryCache({ possibleTypes, typePolicies }) });
}

export async function createCorpus(owner: ApolloClient, title: string, ownsDocuments?: false) {
  const variables = { title, ownsDocuments };
  const { data } = await owner.mutate({ mutation: api.CreateCorpusDocument, variables });
  return data!.createCorpus.id;
}

export async function createDocument(owner: ApolloClient, title: string, corpusId?: string) {
  const variables = { title, corpusId };
  const { data } = await owner.mutate({ mutation: api.CreateDocumentDocument, variables });
  return data!.createDocument.id;
}

export async function annotate(
  owner: ApolloClient,
  documentId: string,
  corpusId: string,
  texts: string[],
) {
  const { data } = await owner.mutate({
    mutation: api.CreateLabelDocument,
    variables: { corpusId, name: "Clause" },
  });
  for (const text of texts) {
    await owner.mutate({
      mutation: api.CreateAnnotationDocument,
      variables: { documentId, corpusId, labelId: data!.createLabel.id, page: 1, text },
    });
  }
}

export async function share(
  owner: ApolloClient,
  id: string,
  grantee: ApolloClient,
  permissions: api.PermissionType[],
) {
  const { data } = await grantee.query({ query: api.ViewerDocument });
  const variables = { objectIds: [id], granteeId: data!.me!.id, permissions };
  await owner.mutate({ mutation: api.SetPermissionsDocument, variables });
}

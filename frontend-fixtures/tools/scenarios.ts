// What is recorded: one corpus with one document, and eight ways to stand towards them.

import { gql, type TypedDocumentNode } from "@apollo/client";
import * as api from "../src/core/generated.js";
import { PASSWORD, type Tape } from "./tape.js";

interface Scenario {
  viewer: "member" | null;
  onCorpus?: api.PermissionType[];
  onDocument?: api.PermissionType[];
  isPublic?: true;
  /** The corpus owns the document. */
  isOwned?: true;
  /** The member's access to the corpus is ended again. */
  isRemoved?: true;
}

const EDITOR: api.PermissionType[] = ["CRUD", "COMMENT"];

export const SCENARIOS: Record<string, Scenario> = {
  "full-access": { viewer: "member", onCorpus: ["ALL"], onDocument: ["ALL"] },
  "read-only": { viewer: "member", onCorpus: ["READ"], onDocument: ["READ"] },
  "corpus-update-only": { viewer: "member", onCorpus: ["READ", "UPDATE"], onDocument: ["READ"] },
  "document-only": { viewer: "member", onDocument: ["READ", "UPDATE"] },
  public: { viewer: "member", isPublic: true },
  anonymous: { viewer: null, isPublic: true },
  "owned-document": { viewer: "member", onCorpus: EDITOR, isOwned: true },
  "removed-member": { viewer: "member", onCorpus: EDITOR, isOwned: true, isRemoved: true },
};

const CreateUser: TypedDocumentNode<
  { createUser: { id: string } },
  { username: string; password: string }
> = gql`
  mutation CreateUser($username: String!, $password: String!) {
    createUser(username: $username, password: $password) {
      id
    }
  }
`;

const OwnDocuments: TypedDocumentNode<unknown, { corpusId: string }> = gql`
  mutation OwnDocuments($corpusId: ID!) {
    setCorpusAccess(corpusId: $corpusId, ownsDocuments: true) {
      id
    }
  }
`;

type Ids = Awaited<ReturnType<typeof setUp>>;

export async function setUp(tape: Tape) {
  await tape.run("admin", CreateUser, { username: "owner", password: PASSWORD });
  const member = await tape.run("admin", CreateUser, { username: "member", password: PASSWORD });

  const corpus = await tape.run("owner", api.CreateCorpusDocument, {
    title: "Contracts",
    description: "Signed agreements.",
    // Most scenarios are about a personal document, which differs alone and in the corpus.
    ownsDocuments: false,
  });
  const corpusId = corpus.createCorpus.id;
  const quote = "Invoices are due in 30 days.";
  const document = await tape.run("owner", api.CreateDocumentDocument, {
    corpusId,
    title: "Services Agreement",
    description: "Renews every year.",
    text: `${quote} Either party may end this agreement on 90 days' notice.`,
  });
  const documentId = document.createDocument.id;

  const label = await tape.run("owner", api.CreateLabelDocument, {
    corpusId,
    name: "Payment",
    color: "#2563eb",
  });
  await tape.run("owner", api.CreateAnnotationDocument, {
    corpusId,
    documentId,
    labelId: label.createLabel.id,
    span: { start: 0, end: quote.length },
    text: quote,
  });
  await tape.run("owner", api.CreateCommentDocument, {
    corpusId,
    documentId,
    text: "Ask for 45 days at renewal.",
  });
  return { memberId: member.createUser.id, corpusId, documentId };
}

export async function play(tape: Tape, scenario: Scenario, ids: Ids) {
  await share(tape, scenario, ids);
  const { viewer, onCorpus, isPublic, isRemoved } = scenario;
  const { corpusId, documentId: id } = ids;
  const corpusContextId = (onCorpus && !isRemoved) || isPublic ? corpusId : null;

  await browse(tape, viewer, ids);
  const address = { id, corpusId: corpusContextId };
  await tape.run(viewer, api.DocumentByIdDocument, address);
  await tape.run(viewer, api.DocumentCorpusesDocument, address);
  await tape.run(viewer, api.AnnotationsDocument, address);
  await tape.run(viewer, api.CommentsDocument, address);
  await tape.run(viewer, api.NotesDocument, address);
  await tape.attempt(viewer, api.UpdateDocumentDocument, { ...address, title: "Renamed" });
  return { viewer, corpusId, document: { id, corpusContextId } };
}

async function share(tape: Tape, scenario: Scenario, { memberId, corpusId, documentId }: Ids) {
  const grants = [
    [corpusId, scenario.onCorpus],
    [documentId, scenario.onDocument],
  ] as const;
  for (const [id, permissions] of grants) {
    if (!permissions) continue;
    const grant = { objectIds: [id], granteeId: memberId, permissions };
    await tape.run("owner", api.SetPermissionsDocument, grant);
  }
  if (scenario.isPublic) {
    const objectIds = [corpusId, documentId];
    await tape.run("owner", api.SetPublicDocument, { objectIds, isPublic: true });
  }
  if (scenario.isOwned) {
    await tape.run("owner", OwnDocuments, { corpusId });
    await tape.run("owner", api.GiveDocumentsDocument, { corpusId, documentIds: [documentId] });
  }
  if (scenario.isRemoved) {
    await tape.run("owner", api.EndAccessDocument, { objectId: corpusId, userId: memberId });
  }
}

/** Looks for the corpus and the document in every way, so that what is hidden is recorded too. */
async function browse(tape: Tape, viewer: string | null, { corpusId, documentId: id }: Ids) {
  const route = { creator: "owner", slug: "services-agreement" };
  await tape.run(viewer, api.ViewerDocument, {});
  await tape.run(viewer, api.CorpusesDocument, {});
  await tape.run(viewer, api.CorpusBySlugDocument, { creator: "owner", slug: "contracts" });
  await tape.run(viewer, api.CorpusStateDocument, { id: corpusId });
  await tape.run(viewer, api.GrantsDocument, { id: corpusId });
  await tape.run(viewer, api.DocumentBySlugDocument, route);
  await tape.run(viewer, api.DocumentInCorpusBySlugDocument, {
    corpusCreator: "owner",
    corpusSlug: "contracts",
    ...route,
  });
  for (const context of [null, corpusId]) {
    await tape.attempt(viewer, api.DocumentsDocument, { corpusId: context });
    await tape.run(viewer, api.DocumentPermissionsDocument, { id, corpusId: context });
  }
}

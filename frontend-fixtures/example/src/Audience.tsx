// Who sees a remark on an owned document: the corpus's readers, or outsiders too.

import type { Audience, DocumentAccessFragment } from "@corpusgate/frontend-fixtures";

/** Only a member has the choice. The server opens an outsider's remarks to all its readers. */
export function AudienceChoice({ document }: { document: DocumentAccessFragment }) {
  if (!isMember(document)) return null;
  return (
    <select name="audience" aria-label="Audience">
      <option value="CORPUS">The team only</option>
      <option value="DOCUMENT">Outside reviewers too</option>
    </select>
  );
}

export const chosenAudience = (field: (name: string) => string) =>
  (field("audience") || undefined) as Audience | undefined;

export function AudienceNote({ document, of }: { document: DocumentAccessFragment; of: Audience }) {
  return isMember(document) && of === "DOCUMENT" ? " · outside reviewers see this" : null;
}

const isMember = ({ corpusContextId, ownerCorpusId }: DocumentAccessFragment) =>
  corpusContextId !== null && corpusContextId === ownerCorpusId;

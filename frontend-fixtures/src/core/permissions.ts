// From the server's lists of permissions to the controls that an application may offer.

import type {
  CorpusSummaryFragment,
  DocumentAccessFragment,
  Feature,
  Permission,
} from "./generated.js";

/** A document, and the corpus through which it is reached. Any fetched `Document` is one. */
export interface DocumentAddress {
  id: string;
  corpusContextId: string | null;
}

export interface Options {
  /** True turns off every control that writes. False grants nothing. */
  readOnly?: boolean;
}

interface InContext {
  corpusContextId?: string | null;
  myPermissions?: readonly Permission[];
}

/** Whether to open a document for editing in a corpus. A document alone, or unknown, gives false. */
export function canEdit(document: InContext | null | undefined, options: Options = {}): boolean {
  return (
    Boolean(document?.corpusContextId) && holder(document?.myPermissions, options)("CAN_UPDATE")
  );
}

/** The flags of `useDocumentPermissions`, for a document that is fetched already. */
export function documentControls(
  document: DocumentAccessFragment | undefined,
  options: Options = {},
) {
  const here = holder(document?.myPermissions, options);
  const alone = holder(document?.ownPermissions, options);
  const inCorpus = Boolean(document?.corpusContextId);
  const has = (feature: Feature) => document?.availableFeatures.includes(feature) ?? false;
  const isBorrowed = inCorpus && !document?.ownerCorpusId;
  return {
    /** The server returned it. Anonymous callers read public documents with no permissions listed. */
    canRead: document !== undefined,
    canEdit: canEdit(document, options),
    /** Change its title or text. Unlike `canEdit`, this also holds for a document alone. */
    canUpdate: here("CAN_UPDATE"),
    /** Put a file, which also takes the corpus's `uploadAccess`. */
    canUploadFile: here("CAN_UPDATE") && Boolean(document?.canUploadFile),
    canAnnotate: has("ANNOTATIONS") && here("CAN_CREATE"),
    canComment: has("COMMENTS") && here("CAN_COMMENT"),
    canKeepNotes: here("CAN_READ"),
    /** A document never leaves the corpus that owns it, except by being moved or deleted. */
    canRemoveFromCorpus: isBorrowed && (here("CAN_REMOVE") || alone("CAN_PERMISSION")),
    /** Delete it from everywhere. Only an owning corpus gives this, or publishing or sharing. */
    canDelete: alone("CAN_REMOVE"),
    canPublish: alone("CAN_PUBLISH"),
    canShare: alone("CAN_PERMISSION"),
  };
}

/** The flags of `useCorpusState`, for a corpus that is fetched already. */
export function corpusControls(corpus: CorpusSummaryFragment | undefined, options: Options = {}) {
  const holds = holder(corpus?.myPermissions, options);
  return {
    canRead: corpus !== undefined,
    canUpdate: holds("CAN_UPDATE"),
    canAddDocuments: holds("CAN_CREATE"),
    canComment: holds("CAN_COMMENT"),
    /** The documents that it owns would go with it, so only a manager deletes an owning corpus. */
    canDelete: holds("CAN_REMOVE") && (!corpus?.ownsDocuments || holds("CAN_PERMISSION")),
    canPublish: holds("CAN_PUBLISH"),
    canShare: holds("CAN_PERMISSION"),
  };
}

function holder(held: readonly Permission[] | undefined, { readOnly }: Options) {
  return (permission: Permission) => !readOnly && (held?.includes(permission) ?? false);
}

//! Describes the arguments of queries and mutations. An argument's own `desc` wins.

use std::borrow::Cow;

use async_graphql::parser::types::Field;
use async_graphql::registry::{MetaField, MetaType, Registry};
use async_graphql::{
    ContainerType, Context, ContextSelectionSet, ObjectType, OutputType, Positioned, ServerResult,
    Value,
};

/// An argument, the fields on which it has this description, and the description. A row without fields is for
/// all the others.
#[rustfmt::skip]
const ARGUMENTS: &[(&str, &str, &str)] = &[
    ("first", "", "How many rows to take from the start: 50 by default, and 200 at most."),
    ("last", "", "How many rows to take from the end, instead of `first`."),
    ("after", "", "Only rows after the one with this cursor."),
    ("before", "", "Only rows before the one with this cursor."),
    ("orderBy", "", "What to sort by. A cursor belongs to the order that it came from."),
    ("orderByMetadata", "", "A top-level key of `metadata` to sort by, instead of `orderBy`. Rows without a value come last, even if `descending`."),
    ("metadata", "documents corpuses", "Only rows whose `metadata` passes all of these filters, of which there may be ten."),
    ("descending", "", "Reverse the order."),
    ("textSearch", "", "Only corpora or documents whose title, description, text or file contains this phrase, regardless of case, accents, and kinds of quotes and dashes."),
    ("textSearch", "users groups members grants whoHasAccess", "Only users or groups whose name contains this phrase, regardless of case and accents. A whole email address finds its user."),
    ("textSearch", "groupMappings externalGroups", "Only rows whose external group, or mapped role's key, contains this phrase, regardless of case and accents."),
    ("search", "", "Only rows that contain all of these words, in any order, and each phrase in double quotes. A minus before either excludes it. They are matched as by `textSearch`. Unless the list is ordered or `descending`, the best match comes first."),
    ("can", "", "Only rows on which the caller holds this permission."),
    ("can", "whoHasAccess", "Only users who hold this permission by some route."),
    ("creatorId", "", "Only rows that the user with this id created."),
    ("isPublic", "", "Only public rows; or with false, only private ones."),
    ("isPublic", "setPublic", "True to make the objects public, and false to make them private."),
    ("sharedWithMe", "", "Only rows that someone else created and that a grant to the caller or their groups leads to; or with false, only the others."),
    ("inCorpusWithId", "", "Only the documents in the corpus with this id, in its context."),
    ("throughCorpora", "documents", "Also list the documents that qualify only in a corpus, each once, in the oldest such corpus."),
    ("throughCorpora", "checkPermissions", "Without `corpusId`: answer for a document with all that is held on it, in any corpus or in none."),
    ("includeInactive", "", "List deactivated users too. Needs `user.manage` or `role.manage`."),
    ("status", "", "Only requests with this status."),
    ("actorId", "", "Only changes by the user with this id."),
    ("action", "", "Only entries with this action, such as `grant.change`."),
    ("target", "", "Only entries whose target is this id, role key or capability name."),
    ("since", "", "Only entries from this time on."),
    ("until", "auditLog", "Only entries before this time."),

    ("id", "node", "A `nodeId`, or an `id`. A personal document's `id` gives it without a corpus context."),
    ("id", "resolveComment", "The id of the thread's first comment."),
    ("ids", "nodes", "The values that `node` takes: 1,000 at most."),
    ("ids", "deleteDocuments", "The ids of the documents to delete: 1,000 at most."),
    ("id", "setUserPassword", "The id of the user whose password to reset."),
    ("id", "rotateToken", "The id of the token to rotate: one of the caller's, or a service account's."),
    ("corpusId", "", "The id of the corpus through which to reach the document. An owned document needs none."),
    ("corpusId", "checkPermissions", "The id of the corpus through which to reach the documents among `objectIds`."),
    ("corpusId", "requestAccess", "The id of the corpus through which the caller sees a document. The grant would be on the document."),
    ("corpusId", "createDocument", "The id of a corpus to create the document in. It is returned in that context."),
    ("corpusId", "createLabel", "The id of the corpus whose label set gets the label."),
    ("corpusId", "createAnnotation", "The id of the corpus in which the annotation will show. An owned document needs none."),
    ("corpusId", "createComment", "The id of the corpus in which the comment will show. An owned document needs none."),
    ("corpusId", "setCorpusAccess previewSetCorpusAccess", "The id of the corpus whose access settings to change."),
    ("corpusId", "setDocumentQuota", "The id of the corpus whose quota to set."),
    ("corpusId", "setCorpusMember removeCorpusMember", "The id of the corpus whose membership to change."),
    ("corpusId", "linkDocumentsToCorpus", "The id of the corpus to put the documents into."),
    ("corpusId", "removeDocumentsFromCorpus", "The id of the corpus to take the documents out of."),
    ("corpusId", "giveDocumentsToCorpus previewGiveDocuments takeOverDocuments", "The id of the corpus that is to own the documents."),
    ("corpusId", "copyDocuments", "The id of the corpus to put the copies into. They are returned in that context."),
    ("corpusId", "publishCorpus", "The id of the corpus to publish."),
    ("corpusId", "unpublishCorpus previewUnpublishCorpus", "The id of the corpus to make private."),
    ("documentId", "", "The id of the document."),
    ("documentId", "createNote", "The id of the document that the note is on."),
    ("documentId", "createAnnotation", "The id of the document to annotate."),
    ("documentId", "createComment", "The id of the document to comment on. With `corpusId` alone, the comment is on the corpus itself."),
    ("documentId", "purgeRevisions", "The id of the document whose revisions to purge."),
    ("documentId", "previewSetCorpusAccess", "The id of a document in the corpus on which to show the effect. A policy has one only on documents."),
    ("documentIds", "", "The ids of the documents: 1,000 at most."),
    ("objectId", "", "The id of the corpus or document to ask about."),
    ("objectId", "setExternalId", "The id of the corpus or document that gets the external id."),
    ("objectId", "restore purge", "The id of a corpus or a document in the trash."),
    ("objectId", "endAccess previewEndAccess leave", "The id of the corpus or document to which access is to end."),
    ("objectId", "requestAccess", "The id of the corpus or document on which permissions are wanted."),
    ("objectIds", "", "The ids of the corpora and documents to change: 1,000 at most. If one is refused, none changes."),
    ("objectIds", "restoreObjects", "The ids of corpora and documents in the trash: 1,000 at most."),
    ("objectIds", "checkPermissions", "The ids of the corpora and documents to ask about: 1,000 at most."),
    ("granteeId", "", "The id of the user or group whose grant to change."),
    ("userId", "checkPermissions", "The id of the user to ask about; the caller if omitted. A personal token with `access.check` must give it."),
    ("userId", "explainPermissions", "The id of the user to ask about; the caller if omitted."),
    ("userId", "reachableObjects", "The id of the user whose access to list."),
    ("userId", "endAccess previewEndAccess", "The id of the user whose access is to end."),
    ("userId", "addGroupMember", "The id of the user to add to the group."),
    ("userId", "removeGroupMember", "The id of the user to take out of the group."),
    ("userId", "grantRole revokeRole setCoreRole", "The id of the user whose roles to change."),
    ("userId", "renewInvitation", "The id of the invited user."),
    ("userId", "createToken", "The id of a service account to make the token for, which needs `user.manage`. The caller if omitted."),
    ("fromUserId", "", "The id of the user whose grants to move, who may be deactivated."),
    ("toGranteeId", "", "The id of whoever gets the grants: an active user, or a group that has one."),
    ("groupId", "reachableByGroup", "The id of the group whose access to list."),
    ("groupId", "addGroupMember removeGroupMember", "The id of the group whose members to change."),
    ("groupId", "grantGroupRole revokeGroupRole", "The id of the group whose roles to change."),
    ("groupName", "", "The name of the group whose grant to change."),
    ("labelId", "", "The id of the annotation's label, from `Document.labels`."),
    ("labelId", "annotations", "Only annotations that have the label with this id."),
    ("creator", "", "A present or former username of the object's creator."),
    ("creator", "documentInCorpusBySlug", "The username of the document's creator. If it is omitted, and several documents that the caller can see share the slug, that is a `CONFLICT`."),
    ("corpusCreator", "", "A present or former username of the corpus's creator."),
    ("slug", "", "The object's slug, or one that it had under an earlier title. Case does not matter."),
    ("corpusSlug", "", "The corpus's slug, or one that it had under an earlier title. Case does not matter."),
    ("externalId", "", "An application's own id for the object to fetch. Case matters."),
    ("externalId", "createCorpus createDocument", "An application's own id for the new object. Requires the capability `external_id.set`."),
    ("externalId", "setExternalId", "The new external id: up to 255 characters, in which case matters; null for none."),

    ("title", "", "The title: up to 500 characters, and not blank."),
    ("name", "", "The name to show: one line of up to 150 characters."),
    ("description", "", "The description: up to 20,000 characters."),
    ("text", "", "The text: up to 20,000 characters."),
    ("text", "createDocument updateDocument", "The document's full text: up to 2,000,000 characters."),
    ("metadata", "", "Any JSON of up to 20,000 characters to keep on the object, replaced as a whole; null for none."),
    ("metadataPatch", "", "A JSON merge patch (RFC 7396), instead of `metadata`: the keys to set, with null for each to remove. Other keys stay."),
    ("replaceNul", "", "Store each NUL character as U+FFFD. Without this, one is an error."),
    ("expectedVersion", "", "The `version` that the change was made from. If that is no longer current, nothing changes, and the `CONFLICT` has `currentVersion`."),
    ("idempotencyKey", "", "Makes a retry safe: for a day, the same create by the same user with this key returns the first object. Up to 255 characters."),
    ("color", "", "The label's color, as `#rrggbb`; null for none."),
    ("page", "", "The page that the annotation is on, from 1."),
    ("page", "annotations", "Only annotations on this page."),
    ("span", "", "The stretch of text that the annotation covers."),
    ("annotations", "", "The annotations to make: 1,000 at most. If one is refused, none is made."),
    ("annotationId", "", "The id of the annotation to begin a thread on. No other id is then needed."),
    ("parentId", "", "The id of any comment in the thread to reply in. No other id is then needed."),
    ("audience", "", "Who will see the annotation. If omitted: CORPUS, or DOCUMENT for a caller who cannot see the corpus."),
    ("audience", "createComment", "Who will see the thread. If omitted: CORPUS, or DOCUMENT for a caller who cannot see the corpus. Under a comment or an annotation, it is always theirs."),
    ("isResolved", "", "True to resolve the thread, and false to reopen it."),
    ("geometry", "", "Where the annotation is, as any JSON of up to 100,000 characters."),

    ("permission", "", "The permission to look for."),
    ("permissions", "", "All that the grant is to hold. Any permission includes READ, and `[]` removes the grant."),
    ("permissions", "grantPermissions", "The permissions to add. Any of them includes READ."),
    ("permissions", "revokePermissions", "The permissions to take away. Revoking READ removes the whole grant, as `setPermissions` does with `[]`."),
    ("permissions", "requestAccess", "The permissions to ask for."),
    ("expiresAt", "", "When the grant ends, which must be in the future; null for never. If omitted, the grant keeps its date."),
    ("expiresAt", "setCoreRole", "When the role ends; null for never. If omitted, it keeps the date of the role that it replaces."),
    ("expiresAt", "createToken", "When the token stops working; null for never. If omitted, it ends with the personal token that makes it, or never."),
    ("role", "setCorpusMember", "What the member may do in the corpus."),
    ("approved", "", "Whether the member meets the APPROVED level. If omitted, a member stays as they are, and a new one is approved."),
    ("documentPolicy", "", "How grants on the corpus combine with those on its documents."),
    ("readAccess", "", "The level needed to see the corpus and the documents in it."),
    ("writeAccess", "", "The level needed to do more than read, on the corpus and on the documents in it."),
    ("uploadAccess", "", "The level needed to add documents to the corpus, and to upload their files."),
    ("ownsDocuments", "", "Whether the corpus owns the documents that are created in it or given to it. Not with RESTRICT."),
    ("ownsDocuments", "createCorpus", "Whether the corpus owns the documents that are created in it or given to it; true if omitted."),
    ("documentQuota", "", "The most documents that the corpus may hold; null for no quota. If omitted, the quota stays as it is."),
    ("includeDocuments", "", "Also make private the documents that the corpus owns, and each personal one with CAN_PUBLISH in its `ownPermissions`."),
    ("includeDocuments", "publishCorpus", "Also publish each document of the corpus that has CAN_PUBLISH in its `ownPermissions`."),
    ("reason", "", "Why the caller needs the access, for whoever decides on the request."),
    ("reply", "", "A message for the requester."),
    ("until", "approveAccessRequest", "When the added access ends; what the requester held before stays. If omitted, it lasts as long as the grant that they have, or for good."),

    ("username", "", "A username, or an email that names one user. Case does not matter."),
    ("username", "createUser inviteUser", "The new user's username: one line of up to 150 characters, and unique regardless of case."),
    ("username", "updateUser", "The new username, which no other user has or had, regardless of case."),
    ("displayName", "", "What the person is called: one line of up to 150 characters; null for none."),
    ("email", "createUser", "The user's email, which is shown only to them and to those who manage users."),
    ("email", "inviteUser", "The invited person's email. A first single sign-on with this address, verified, accepts the invitation."),
    ("email", "updateUser", "The new email; null for none. It finds the user only if a holder of `user.manage` sets it."),
    ("password", "", "The new password: at least 8 characters."),
    ("password", "createUser", "The user's password: at least 8 characters. Without one, the user is a service account."),
    ("password", "tokenAuth", "The user's password."),
    ("currentPassword", "", "The caller's present password."),
    ("newPassword", "", "The new password: at least 8 characters."),
    ("token", "", "The `token` in the invitation's link."),
    ("readOnly", "", "Let the token hold CAN_READ only, and change nothing."),
    ("externalGroupId", "createGroup", "The identity provider's exact name for a group whose members join this one."),
    ("externalGroupId", "updateGroup", "The identity provider's exact name for a group whose members join this one; null for none. Changing it is as guarded as adding a member."),
    ("externalGroupId", "createGroupMapping", "The identity provider's exact name for the group whose members get the role."),
    ("coreRole", "", "The new user's core role; AUTHOR if omitted. A higher one also needs `role.manage`."),
    ("role", "setCoreRole", "The core role that the user is to have."),
    ("roleKey", "", "The role's key, such as `core.author`."),
    ("key", "", "The role's key, such as `core.author`."),
    ("key", "updateRole", "The key of the custom role to update."),
    ("key", "deleteRole", "The key of the role to delete."),
    ("key", "createRole", "The new role's key: up to 64 characters of dotted lower snake case, outside `core`."),
    ("capabilities", "", "What the role allows, from the names that `Query.capabilities` lists."),
    ("implies", "", "The keys of the roles that come with this one. No core roles, and no cycles."),
    ("name", "hasCapability", "The name of a capability that `Query.capabilities` lists. Any other name is an error."),
    ("name", "createCapability", "The capability's name: up to 64 characters of lower snake case with a dot, such as `post.create`."),
    ("name", "deleteCapability", "The name of the capability to delete."),
    ("description", "createCapability", "What the capability allows: up to 500 characters."),
];

/// A field that takes an `id` is named for its type, after one of these unless it only fetches.
const VERBS: &str =
    "update delete restore purge approve decline withdraw deactivate reactivate revoke";

fn describe(field: &str, argument: &str) -> Option<String> {
    let row = |field| ARGUMENTS.iter().find(|row| row.0 == argument && has_word(row.1, field));
    let listed = row(field).or_else(|| row("")).map(|row| row.2.to_owned());
    listed.or_else(|| describe_id(field).filter(|_| argument == "id"))
}

fn has_word(words: &str, word: &str) -> bool {
    words.split(' ').any(|one| one == word)
}

/// For `deleteGroupMapping`: "The id of the group mapping to delete."
fn describe_id(field: &str) -> Option<String> {
    let spaced = |c: char| c.is_uppercase().then_some(' ').into_iter().chain(c.to_lowercase());
    let words: String = field.chars().flat_map(spaced).collect();
    match words.split_once(' ') {
        None => Some(format!("The id of the {words} to fetch.")),
        Some((verb, noun)) => {
            has_word(VERBS, verb).then(|| format!("The id of the {noun} to {verb}."))
        }
    }
}

/// The mutation root. It is registered after the query root, so the fields of both are there to be described.
pub struct Described<T>(pub T);

impl<T: ObjectType> OutputType for Described<T> {
    fn type_name() -> Cow<'static, str> {
        T::type_name()
    }

    fn create_type_info(registry: &mut Registry) -> String {
        let name = T::create_type_info(registry);
        for of_type in registry.types.values_mut() {
            let MetaType::Object { fields, .. } = of_type else { continue };
            for (field, MetaField { args, .. }) in fields {
                for (name, argument) in args.iter_mut().filter(|(_, it)| it.description.is_none()) {
                    argument.description = describe(field, name);
                }
            }
        }
        name
    }

    async fn resolve(
        &self,
        ctx: &ContextSelectionSet<'_>,
        field: &Positioned<Field>,
    ) -> ServerResult<Value> {
        self.0.resolve(ctx, field).await
    }
}

impl<T: ObjectType> ContainerType for Described<T> {
    async fn resolve_field(&self, ctx: &Context<'_>) -> ServerResult<Option<Value>> {
        self.0.resolve_field(ctx).await
    }
}

impl<T: ObjectType> ObjectType for Described<T> {}

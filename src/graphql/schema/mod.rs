//! The types and resolvers, a file for each subject. Their doc comments are the API's documentation,
//! and [`argument_docs`] describes their arguments.
//!
//! A resolver reads its arguments, calls one service and wraps the result. A nullable field returns
//! `Option<Result<T>>`, so that an error nulls the field and not its parent.

#![expect(clippy::too_many_arguments, reason = "a resolver's arguments are its field's")]

mod access;
pub mod argument_docs;
mod audit;
mod content;
mod error_codes;
mod json;
mod people;
mod values;

use async_graphql::{MergedObject, MergedSubscription};

use self::access::*;
use self::content::*;
pub use self::json::value_of;
use self::people::*;
use super::execution::engine;

/// Everything that can be read. What the caller may not see looks like what does not exist: null
/// by id, and absent from lists and counts.
#[derive(MergedObject, Default)]
#[graphql(crate = "engine")]
pub struct Query(
    objects::ObjectQuery,
    corpora::CorpusQuery,
    documents::DocumentQuery,
    revisions::RevisionQuery,
    slugs::SlugQuery,
    trash::TrashQuery,
    external_ids::ExternalIdQuery,
    users::UserQuery,
    groups::GroupQuery,
    checks::CheckQuery,
    explanations::ExplanationQuery,
    who_has_access::WhoHasAccessQuery,
    previews::PreviewQuery,
    ending::EndingQuery,
    requests::RequestQuery,
    roles::RoleQuery,
    role_grants::RoleGrantQuery,
    audit::AuditQuery,
    error_codes::ErrorCodeQuery,
);

/// Every change. Each but `handOver`, `takeOverDocuments` and the purges is one transaction with its checks and its
/// audit entry. All but `tokenAuth` and `acceptInvitation` require a signed-in user, and all but `signOut` refuse a
/// read-only token.
#[derive(MergedObject, Default)]
#[graphql(crate = "engine")]
pub struct Mutation(
    sessions::SessionMutation,
    corpus_mutations::CorpusMutation,
    document_mutations::DocumentMutation,
    uploads::UploadMutation,
    revisions::RevisionMutation,
    external_ids::ExternalIdMutation,
    annotations::AnnotationMutation,
    comments::CommentMutation,
    notes::NoteMutation,
    takeover::TakeoverMutation,
    trash::TrashMutation,
    grants::GrantMutation,
    members::RosterMutation,
    publishing::PublishingMutation,
    ending::EndingMutation,
    requests::RequestMutation,
    users::UserMutation,
    invitations::InvitationMutation,
    groups::GroupMutation,
    roles::RoleMutation,
    role_grants::RoleGrantMutation,
);

/// What can be followed over a WebSocket at `/graphql`, in the `graphql-transport-ws` protocol.
#[derive(MergedSubscription, Default)]
pub struct Subscription(live::PermissionsSubscription, changes::ContentSubscription);

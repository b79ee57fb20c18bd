//! The types and resolvers, a file for each subject. Their doc comments are the API's documentation.
//!
//! A resolver reads its arguments, calls one service and wraps the result. A nullable field returns
//! `Option<Result<T>>`, so that an error nulls the field and not its parent.

#![expect(clippy::too_many_arguments, reason = "a resolver's arguments are its field's")]

mod annotation;
mod audience;
mod audit;
mod comment;
mod corpus;
mod document;
mod explanation;
mod feature;
mod grant;
mod group;
mod holding;
mod note;
mod object;
mod request;
mod role;
mod roster;
mod session;
mod slug;
mod user;
mod values;

use async_graphql::MergedObject;

/// Everything that can be read. What the caller may not see looks like what does not exist: null
/// by id, and absent from lists and counts.
#[derive(MergedObject, Default)]
pub struct Query(
    object::ObjectQuery,
    corpus::CorpusQuery,
    document::DocumentQuery,
    slug::SlugQuery,
    user::UserQuery,
    group::GroupQuery,
    explanation::ExplanationQuery,
    audience::AudienceQuery,
    request::RequestQuery,
    role::RoleQuery,
    holding::HoldingQuery,
    audit::AuditQuery,
);

/// Every change. Each is one transaction with its checks and its audit entry. All but `tokenAuth`
/// require a signed-in user, and all but `signOut` refuse a read-only token.
#[derive(MergedObject, Default)]
pub struct Mutation(
    session::SessionMutation,
    corpus::CorpusMutation,
    document::DocumentMutation,
    annotation::AnnotationMutation,
    comment::CommentMutation,
    note::NoteMutation,
    grant::GrantMutation,
    roster::RosterMutation,
    request::RequestMutation,
    user::UserMutation,
    group::GroupMutation,
    role::RoleMutation,
    holding::HoldingMutation,
);

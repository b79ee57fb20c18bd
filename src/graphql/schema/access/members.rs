//! Adding, changing and removing a corpus's members.

use async_graphql::{Context, ID, MaybeUndefined, Object};

use crate::base::{CorpusId, Error, Id, Result};
use crate::graphql::execution::batch::Wrap;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::changing;
use crate::graphql::schema::corpora::Corpus;
use crate::graphql::schema::grantees::MemberRole;
use crate::graphql::schema::values::{DateTime, new_expiry, optional_id};
use crate::policy::ALL;
use crate::service::grants::{self, Edit, Named};
use crate::service::objects;

fn member(
    username: Option<String>,
    group_name: Option<String>,
    grantee_id: Option<ID>,
) -> Result<Named> {
    match (username, group_name, optional_id("granteeId", grantee_id)?) {
        (Some(name), None, None) => Ok(Named::User(name)),
        (None, Some(name), None) => Ok(Named::Group(name)),
        (None, None, Some(id)) => Ok(Named::Id(id)),
        _ => {
            Err(Error::bad_input("username", "give exactly one of it, `groupName` and `granteeId`"))
        }
    }
}

async fn edit_roster(
    ctx: &Context<'_>,
    corpus: &ID,
    member: Named,
    edit: Edit,
) -> Result<Option<Corpus>> {
    let corpus = CorpusId::parse("corpusId", corpus)?.into();
    let visible = grants::change(&changing(ctx).await?, &[corpus], &member, edit).await?.visible;
    Corpus::maybe(ctx, visible.first().and_then(objects::Object::corpus).cloned()).await
}

#[derive(Default)]
pub struct RosterMutation;

#[Object(crate = "engine")]
impl RosterMutation {
    /// Adds a member to a corpus, or changes one, named by `username`, `groupName` or `granteeId`. Null if the caller
    /// can no longer see the corpus. Requires what `setPermissions` does.
    async fn set_corpus_member(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        username: Option<String>,
        group_name: Option<String>,
        grantee_id: Option<ID>,
        role: MemberRole,
        approved: Option<bool>,
        expires_at: MaybeUndefined<DateTime>,
    ) -> Option<Result<Corpus>> {
        let set = async {
            let expiry = new_expiry(expires_at)?;
            let edit = Edit::Replace {
                permissions: grants::MemberRole::from(role).permissions(),
                expiry,
                approved,
            };
            edit_roster(ctx, &corpus_id, member(username, group_name, grantee_id)?, edit).await
        };
        set.await.transpose()
    }

    /// Removes a member's grants on a corpus and on the documents that it owns, and closes their requests there. Null
    /// if the caller can no longer see the corpus. Requires what `setPermissions` does.
    async fn remove_corpus_member(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        username: Option<String>,
        group_name: Option<String>,
        grantee_id: Option<ID>,
    ) -> Option<Result<Corpus>> {
        let remove = async {
            let member = member(username, group_name, grantee_id)?;
            edit_roster(ctx, &corpus_id, member, Edit::Remove(ALL)).await
        };
        remove.await.transpose()
    }
}

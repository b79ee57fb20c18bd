//! Listing, creating, changing and deleting corpora.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::objects::{self, AuthorizedCorpus, AuthorizedDocument, Search};
use crate::error::{Error, Result};
use crate::id::CorpusId;
use crate::page::{Page, Paging};
use crate::policy::{AccessLevel, AccessSettings, Capability, DocumentPolicy, Requirement, to};
use crate::service::Caller;
use crate::service::audit::{Action, Entry, Target};
use crate::{limits, store, text};

pub const CREATE: Requirement = Requirement::Capability(Capability::CreateCorpus);

pub async fn find(
    caller: &Caller,
    ids: &[CorpusId],
) -> Result<HashMap<CorpusId, AuthorizedCorpus>> {
    store::corpora::find(&caller.read(Requirement::Nothing)?, ids).await
}

pub async fn list(
    caller: &Caller,
    search: &Search,
    paging: &Paging,
) -> Result<Page<AuthorizedCorpus>> {
    store::corpora::list(&caller.read(Requirement::Nothing)?, &search.filter()?, &paging.window()?)
        .await
}

/// For each document, the corpora in which the caller can see it.
pub async fn holding(
    caller: &Caller,
    documents: &[AuthorizedDocument],
    paging: &Paging,
) -> Result<Vec<Page<AuthorizedCorpus>>> {
    store::corpora::holding(&caller.read(Requirement::Nothing)?, documents, &paging.window()?).await
}

fn state(title: &str, description: &str) -> Value {
    json!({ "title": title, "description": description })
}

pub async fn create(caller: &Caller, title: &str, description: &str) -> Result<AuthorizedCorpus> {
    let change = caller.write(CREATE).await?;
    let title = text::required("title", title, limits::TITLE)?;
    let description = text::prose("description", description, limits::DESCRIPTION)?;

    let id = store::corpora::insert(&change.db, change.viewer.signed_in()?, &title, &description)
        .await?;
    let corpus = objects::corpus(&change, id).await?;
    let entry = Entry::new(Action::CreateCorpus, Target::new(id, &title));
    change.commit([entry.after(state(&title, &description))]).await?;
    Ok(corpus)
}

/// What is `None` stays as it is.
pub async fn update(
    caller: &Caller,
    id: CorpusId,
    title: Option<&str>,
    description: Option<&str>,
) -> Result<AuthorizedCorpus> {
    let change = caller.write(Requirement::SignedIn).await?;
    let corpus = objects::corpus(&change, id).await?;
    let permit = corpus.permit::<to::Update>()?;
    let title = text::required("title", title.unwrap_or(&corpus.title), limits::TITLE)?;
    let description = description.unwrap_or(&corpus.description);
    let description = text::prose("description", description, limits::DESCRIPTION)?;

    let entry = Entry::new(Action::UpdateCorpus, Target::new(id, &title));
    let before = state(&corpus.title, &corpus.description);
    let Some(entry) = entry.changing(&before, &state(&title, &description)) else {
        return Ok(corpus);
    };
    store::corpora::update(&change.db, permit, &title, &description).await?;
    let corpus = objects::corpus(&change, id).await?;
    change.commit([entry]).await?;
    Ok(corpus)
}

/// Its documents live on.
pub async fn delete(caller: &Caller, id: CorpusId) -> Result<()> {
    let change = caller.write(Requirement::SignedIn).await?;
    let corpus = objects::corpus(&change, id).await?;
    store::corpora::delete(&change.db, corpus.permit()?).await?;
    let entry = Entry::new(Action::DeleteCorpus, Target::new(id, &corpus.title));
    change.commit([entry.before(state(&corpus.title, &corpus.description))]).await
}

/// A change to a corpus's access settings. What is `None` stays as it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct AccessEdit {
    pub policy: Option<DocumentPolicy>,
    pub read: Option<AccessLevel>,
    pub write: Option<AccessLevel>,
    pub upload: Option<AccessLevel>,
}

impl AccessEdit {
    pub fn apply(self, settings: AccessSettings) -> AccessSettings {
        AccessSettings {
            policy: self.policy.unwrap_or(settings.policy),
            read: self.read.unwrap_or(settings.read),
            write: self.write.unwrap_or(settings.write),
            upload: self.upload.unwrap_or(settings.upload),
        }
    }
}

pub async fn set_access(
    caller: &Caller,
    id: CorpusId,
    edit: AccessEdit,
) -> Result<AuthorizedCorpus> {
    let state = |settings: AccessSettings| {
        json!({
            "documentPolicy": settings.policy.to_string(),
            "readAccess": settings.read.to_string(),
            "writeAccess": settings.write.to_string(),
            "uploadAccess": settings.upload.to_string(),
        })
    };
    let change = caller.write(Requirement::SignedIn).await?;
    let before = objects::corpus(&change, id).await?;
    store::corpora::set_access(&change.db, before.permit()?, edit.apply(before.settings())).await?;
    let after = objects::corpus(&change, id).await?;
    let entry = Entry::new(Action::SetCorpusAccess, Target::new(id, &after.title));
    change.commit(entry.changing(&state(before.settings()), &state(after.settings()))).await?;
    Ok(after)
}

/// The most documents that a corpus may hold. A quota below its size removes nothing.
/// `None` leaves it as it is, and `Some(None)` lifts it.
pub async fn set_quota(
    caller: &Caller,
    id: CorpusId,
    quota: Option<Option<i64>>,
) -> Result<AuthorizedCorpus> {
    let change = caller.write(Requirement::ADMIN).await?;
    if quota.flatten().is_some_and(i64::is_negative) {
        return Err(Error::bad_input("documentQuota", "it is negative"));
    }
    let before = objects::corpus(&change, id).await?;
    let Some(quota) = quota else { return Ok(before) };
    store::corpora::set_quota(&change.db, id, quota).await?;
    let after = objects::corpus(&change, id).await?;
    let state = |corpus: &AuthorizedCorpus| json!({ "documentQuota": corpus.document_quota });
    let entry = Entry::new(Action::SetQuota, Target::new(id, &after.title));
    change.commit(entry.changing(&state(&before), &state(&after))).await?;
    Ok(after)
}

/// The quota is a server setting, so a corpus's managers do not see it.
pub fn quota(caller: &Caller, corpus: &AuthorizedCorpus) -> Option<i64> {
    corpus.document_quota.filter(|_| caller.viewer().meets(Requirement::ADMIN))
}

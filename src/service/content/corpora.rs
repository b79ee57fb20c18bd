//! Creating, changing and deleting corpora.

use std::collections::HashMap;

use serde_json::json;

use super::app_fields::{self, AppFieldsDraft};
use super::objects::{self, AuthorizedCorpus, AuthorizedDocument, Object};
use super::retries::RetryKey;
use super::trash;
use super::versions::Expected;
use crate::base::{CorpusId, Error, Kind, Page, Paging, Result, limits};
use crate::policy::{AccessLevel, AccessSettings, Capability, DocumentPolicy, Requirement, to};
use crate::service::Caller;
use crate::service::events::{Content, Creation, Event, Target};
use crate::store::{self, LockSet, View, WriteLock};
use crate::text;

pub const CREATE: Requirement = Requirement::Capability(Capability::CreateCorpus);

pub async fn find(
    caller: &Caller,
    ids: &[CorpusId],
) -> Result<HashMap<CorpusId, AuthorizedCorpus>> {
    store::corpora::find(&caller.read(Requirement::Nothing).await?, ids).await
}

/// For each document, the corpora in which the caller can see it.
pub async fn holding(
    caller: &Caller,
    documents: &[AuthorizedDocument],
    paging: &Paging,
) -> Result<Vec<Page<AuthorizedCorpus>>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    store::corpora::holding(&view, &documents, &paging.window()?).await
}

/// What a client says about a corpus. What is `None` stays as it is, or starts out empty.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub title: Option<String>,
    pub description: Option<String>,
    pub app_fields: AppFieldsDraft,
}

impl Draft {
    /// The title and the description.
    fn over(&self, title: &str, description: &str) -> Result<(String, String)> {
        let description = self.description.as_deref().unwrap_or(description);
        Ok((
            text::required("title", self.title.as_deref().unwrap_or(title), limits::TITLE)?,
            text::prose("description", description, limits::DESCRIPTION)?,
        ))
    }
}

pub async fn create(
    caller: &Caller,
    draft: Draft,
    owns_documents: bool,
    key: RetryKey,
) -> Result<AuthorizedCorpus> {
    caller.may_write(CREATE)?;
    let (title, description) = draft.over("", "")?;
    let creator = caller.viewer().signed_in()?;
    let AppFieldsDraft { external_id, metadata, .. } = &draft.app_fields;
    let locks = store::slugs::lock(key.locks(caller), Kind::Corpus, creator, &title);
    let locks = app_fields::lock(locks, external_id.as_deref()).adding();
    let change = caller.write_in(CREATE, WriteLock::PerObject(locks)).await?;
    let arguments = json!([title, description, owns_documents, external_id, metadata]);
    let retry = key.check(&change, arguments).await?;
    if let Some(id) = retry.made {
        return objects::corpus(&change, id).await;
    }
    let app_fields = draft.app_fields.on_new(&change, Kind::Corpus).await?;
    let creation =
        Creation { owns_documents, app_fields: app_fields.clone(), ..Creation::default() };

    let tx = &change.tx;
    let id = store::corpora::insert(tx, creator, &title, &description, owns_documents, app_fields)
        .await?;
    retry.record(&change, id).await?;
    let corpus = objects::corpus(&change, id).await?;
    change.commit([Event::ObjectCreated(Target::new(id, &title), creation)]).await?;
    Ok(corpus)
}

pub async fn update(
    caller: &Caller,
    id: CorpusId,
    expected: Expected,
    draft: Draft,
) -> Result<AuthorizedCorpus> {
    caller.may_write(Requirement::SignedIn)?;
    let seen = objects::corpus(&caller.read(Requirement::SignedIn).await?, id).await?;
    seen.permit::<to::Update>()?;
    let mut locks = LockSet::default().changing([id]).adding();
    if let Some(title) = draft.title.as_ref().filter(|&title| *title != seen.title) {
        locks = store::slugs::lock(locks, Kind::Corpus, seen.creator_id, &draft.over(title, "")?.0);
    }
    let change = caller.write_on(locks).await?;
    let corpus = objects::corpus(&change, id).await?;
    corpus.permit::<to::Update>()?;
    let version = expected.next(corpus.version)?;
    let (title, description) = draft.over(&corpus.title, &corpus.description)?;
    let [old, new] = draft.app_fields.apply(&change, Object::Corpus(corpus.clone())).await?;
    let before = Content::new(&corpus.title, &corpus.description, None, old);
    let after = Content::new(&title, &description, None, new);
    if before == after {
        return Ok(corpus);
    }
    store::corpora::update(&change, &corpus, &title, &description, version).await?;
    let corpus = objects::corpus(&change, id).await?;
    change.commit([Event::ObjectEdited(Target::new(id, &title), [before, after])]).await?;
    Ok(corpus)
}

/// The documents that it owns go with it, and personal ones live on.
pub async fn delete(caller: &Caller, id: CorpusId) -> Result<()> {
    let change = caller.write_on(LockSet::default().changing_all_of(id)).await?;
    let corpus = objects::corpus(&change, id).await?;
    let permit = corpus.permit::<to::Remove>()?;
    let mut owned = None;
    if corpus.settings().owns_documents {
        corpus.permit::<to::Manage>()?;
        owned = Some(store::ownership::count(&change.tx, id).await?);
    }
    let event = Event::CorpusDeleted(Target::new(id, &corpus.title), owned);
    trash::put(caller, change, &[permit.widen()], vec![event]).await
}

/// A change to a corpus's access settings. What is `None` stays as it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct AccessEdit {
    pub policy: Option<DocumentPolicy>,
    pub read: Option<AccessLevel>,
    pub write: Option<AccessLevel>,
    pub upload: Option<AccessLevel>,
    pub owns_documents: Option<bool>,
}

impl AccessEdit {
    /// The settings that `corpus` would have, if it can have them.
    pub async fn checked(self, view: &View, corpus: &AuthorizedCorpus) -> Result<AccessSettings> {
        let old = corpus.settings();
        let new = AccessSettings {
            policy: self.policy.unwrap_or(old.policy),
            read: self.read.unwrap_or(old.read),
            write: self.write.unwrap_or(old.write),
            upload: self.upload.unwrap_or(old.upload),
            owns_documents: self.owns_documents.unwrap_or(old.owns_documents),
        };
        let problem = if new.owns_documents && new.policy == DocumentPolicy::Restrict {
            "A corpus that owns its documents cannot be RESTRICT, since those documents need no grants of their own."
        } else if old.owns_documents
            && !new.owns_documents
            && store::ownership::count(&view.tx, corpus.id).await? > 0
        {
            "The corpus still owns documents. Give them to another corpus, or delete them, first."
        } else {
            return Ok(new);
        };
        Err(Error::Conflict(problem.to_owned()))
    }
}

pub async fn set_access(
    caller: &Caller,
    id: CorpusId,
    edit: AccessEdit,
) -> Result<AuthorizedCorpus> {
    let change = caller.write_to(&[id]).await?;
    let before = objects::corpus(&change, id).await?;
    let permit = before.permit()?;
    store::corpora::set_access(&change.tx, permit, edit.checked(&change, &before).await?).await?;
    let after = objects::corpus(&change, id).await?;
    let settings = [before.settings(), after.settings()];
    change.commit([Event::AccessSet(Target::new(id, &after.title), settings)]).await?;
    Ok(after)
}

/// The most documents that a corpus may hold. A quota below its size removes nothing.
/// `None` leaves it as it is, and `Some(None)` lifts it.
pub async fn set_quota(
    caller: &Caller,
    id: CorpusId,
    quota: Option<Option<i64>>,
) -> Result<AuthorizedCorpus> {
    let lock = WriteLock::PerObject(LockSet::default().changing([id]));
    let change = caller.write_in(Requirement::ADMIN, lock).await?;
    if quota.flatten().is_some_and(i64::is_negative) {
        return Err(Error::bad_input("documentQuota", "it is negative"));
    }
    let before = objects::corpus(&change, id).await?;
    let Some(quota) = quota else { return Ok(before) };
    store::corpora::set_quota(&change.tx, id, quota).await?;
    let after = objects::corpus(&change, id).await?;
    let quotas = [before.document_quota, after.document_quota];
    change.commit([Event::QuotaSet(Target::new(id, &after.title), quotas)]).await?;
    Ok(after)
}

/// The quota is a server setting, so a corpus's managers do not see it.
pub fn quota(caller: &Caller, corpus: &AuthorizedCorpus) -> Option<i64> {
    corpus.document_quota.filter(|_| caller.viewer().meets(Requirement::ADMIN))
}

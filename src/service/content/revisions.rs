//! The earlier states of a document. They may hold what has been taken out on purpose, so they exist only for
//! those who may edit it, in whatever context they reach it.

use std::ops::Deref;
use std::slice;
use std::sync::Arc;

use itertools::Itertools;

use super::documents::{self, Prepared};
use super::files::{self, File};
use super::objects::{self, AuthorizedDocument};
use super::versions::Expected;
use crate::base::{CorpusId, DocumentId, Error, Id, Page, Paging, Result, RevisionId, Timestamp};
use crate::fairness::CallerKey;
use crate::policy::{Permission, Permissions, Requirement, to};
use crate::service::events::{Event, Fingerprint, Target};
use crate::service::{Caller, Change, Services, where_allowed};
pub use crate::store::revisions::Part;
use crate::store::revisions::RevisionRow;
use crate::store::{self, LockSet, View, WriteLock};

#[derive(Clone)]
pub struct Revision {
    row: RevisionRow,
    /// As it was reached.
    pub document: AuthorizedDocument,
}

impl Revision {
    /// The path from which its file is downloaded, in the same context.
    pub fn file_url(&self) -> String {
        let context = self.document.context_id().map(|corpus| format!("?corpusId={corpus}"));
        format!("/api/revisions/{}/file{}", self.id, context.unwrap_or_default())
    }
}

impl Deref for Revision {
    type Target = RevisionRow;

    fn deref(&self) -> &RevisionRow {
        &self.row
    }
}

/// For each document that the caller may edit, its revisions, newest first.
pub async fn of_documents(
    caller: &Caller,
    documents: &[AuthorizedDocument],
    paging: &Paging,
) -> Result<Vec<Option<Page<Revision>>>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    let window = paging.window()?;
    let load = async |permits: Vec<_>| store::revisions::pages(&view, &permits, &window).await;
    let pages = where_allowed(&documents, |document| document.permit().ok(), load).await?;
    let with_document = |(page, document): (Option<Page<_>>, &AuthorizedDocument)| {
        let revision = |row| Ok(Revision { row, document: document.clone() });
        page.map(|page| page.try_map(revision)).transpose()
    };
    pages.into_iter().zip(&documents).map(with_document).collect()
}

pub async fn open(caller: &Caller, id: RevisionId, context: Option<CorpusId>) -> Result<Revision> {
    get(&caller.read(Requirement::Nothing).await?, id, context, Permission::Update.into()).await
}

/// It is not found by a viewer who holds none of `wanted` on its document.
async fn get(
    view: &View,
    id: RevisionId,
    context: Option<CorpusId>,
    wanted: Permissions,
) -> Result<Revision> {
    let row = store::revisions::get(view, id).await?.ok_or_else(|| id.not_found())?;
    let document = store::documents::get(view, (row.document_id, context)).await?;
    let document = document.filter(|document| !document.permissions().is_disjoint(wanted));
    Ok(Revision { row, document: document.ok_or_else(|| id.not_found())? })
}

/// The description or the text of each revision.
pub async fn contents(
    caller: &Caller,
    revisions: &[Revision],
    part: Part,
) -> Result<Vec<Arc<String>>> {
    let documents = revisions.iter().map(|revision| revision.document.clone());
    let documents = Vec::from_iter(documents.unique_by(|one| (one.id, one.context_id())));
    let (view, documents) = objects::read_about(caller, &documents).await?;
    for document in documents {
        document.permit::<to::Update>()?;
    }
    let ids = Vec::from_iter(revisions.iter().map(|revision| revision.id));
    objects::each_of(&store::revisions::load(&view.tx, &ids, part).await?, ids)
}

/// What a document holds, or held.
pub struct State {
    pub title: String,
    pub description: String,
    pub text: String,
    pub file: Option<File>,
}

impl State {
    pub async fn of(caller: &Caller, revision: &Revision) -> Result<Self> {
        let load = async |part| {
            let loaded = contents(caller, slice::from_ref(revision), part).await?.pop();
            Ok::<_, Error>(Arc::unwrap_or_clone(loaded.unwrap_or_default()))
        };
        let (description, text) = (load(Part::Description).await?, load(Part::Text).await?);
        Ok(Self { title: revision.title.clone(), description, text, file: revision.file() })
    }

    pub async fn present(caller: &Caller, document: &AuthorizedDocument) -> Result<Self> {
        let this = slice::from_ref(document);
        let text = documents::texts(caller, this).await?.pop().unwrap_or_default();
        Ok(Self {
            title: document.title.clone(),
            description: document.description.clone(),
            text: Arc::unwrap_or_clone(text),
            file: files::of_documents(caller, this).await?.pop().flatten(),
        })
    }
}

/// Comes before every change to a document's title, description, text or file.
pub(super) async fn keep(
    caller: &Caller,
    change: &Change,
    document: &AuthorizedDocument,
) -> Result<()> {
    let (permit, period) = (document.permit()?, caller.retention().revisions);
    if !period.is_zero() {
        let description = Fingerprint::of(&document.description);
        store::revisions::insert(change, permit, &description.sha256, period).await?;
    }
    store::revisions::note_edit(change, permit).await
}

/// Brings a state back, as a new change, so that the one which it replaces becomes a revision too.
pub async fn restore(
    caller: &Caller,
    id: RevisionId,
    context: Option<CorpusId>,
    expected: Expected,
) -> Result<AuthorizedDocument> {
    caller.may_write(Requirement::SignedIn)?;
    let revision = open(caller, id, context).await?;
    expected.next(revision.document.version)?;
    let State { title, description, text, .. } = State::of(caller, &revision).await?;
    caller.release();
    let size = description.len() + text.len();
    let prepared = caller.work(size, move || Prepared::stored(title, description, text)).await?;
    documents::save(caller, &revision.document, expected, prepared, Some(id)).await
}

/// What a restore does besides saving a title, a description and a text.
pub(super) struct Restoration {
    revision: RevisionRow,
    present_file: Option<File>,
}

impl Restoration {
    /// Bringing a file back takes what uploading it would.
    pub async fn plan(
        change: &Change,
        document: &AuthorizedDocument,
        id: RevisionId,
    ) -> Result<Self> {
        let revision = store::revisions::get(change, id).await?.ok_or_else(|| id.not_found())?;
        let plan = Self { revision, present_file: files::current(change, document).await? };
        if plan.changes_file() && plan.revision.file().is_some() {
            files::permit_upload(&change.viewer, document)?;
        }
        Ok(plan)
    }

    pub fn changes_file(&self) -> bool {
        !files::is_same(self.present_file.as_ref(), self.revision.file().as_ref())
    }

    pub async fn finish(
        self,
        change: &Change,
        document: &AuthorizedDocument,
    ) -> Result<Vec<Event>> {
        let mut events = Vec::new();
        if self.changes_file() {
            // With its old date, a client that asks `If-Modified-Since` would keep the file that it replaces.
            let new =
                self.revision.file().map(|file| File { uploaded_at: Timestamp::now(), ..file });
            events.push(files::switch(change, document, self.present_file, new.as_ref()).await?);
        }
        let target = Target::new(document.id, &document.title);
        events.push(Event::VersionRestored(target, self.revision.version));
        Ok(events)
    }
}

/// Removes a revision for good, with the content that nothing else has. It takes CAN_PERMISSION on the document alone.
pub async fn purge(caller: &Caller, id: RevisionId) -> Result<()> {
    caller.may_write(Requirement::SignedIn)?;
    let view = caller.read(Requirement::SignedIn).await?;
    let revision = get(&view, id, None, Permission::Update | Permission::Manage).await?;
    drop(view);
    match purge_of(caller, revision.document_id, Some(&revision)).await? {
        0 => Err(id.not_found()),
        _ => Ok(()),
    }
}

/// Removes all of a document's revisions for good. Returns how many it had.
pub async fn purge_all(caller: &Caller, document: DocumentId) -> Result<u64> {
    purge_of(caller, document, None).await
}

async fn purge_of(caller: &Caller, id: DocumentId, only: Option<&Revision>) -> Result<u64> {
    let change = caller.write_to(&[id]).await?;
    let document = objects::document(&change, id, None).await?;
    let count =
        store::revisions::make_due(&change, document.permit()?, only.map(|one| one.id)).await?;
    let target = Target::new(id, &document.title);
    let event = match only {
        Some(revision) => Event::VersionPurged(target, revision.version),
        None => Event::AllVersionsPurged(target, count),
    };
    change.commit((count > 0).then_some(event)).await?;
    remove_due(&caller.services, caller.caller_key, id).await?;
    Ok(count)
}

/// Purges those that have been kept long enough, and finishes each purge that was cut short.
pub async fn purge_due(services: &Services) -> Result<()> {
    loop {
        let due = store::revisions::next_due(&services.snapshot().await?).await?;
        let Some(document) = due else { return Ok(()) };
        remove_due(services, CallerKey::Server, document).await?;
    }
}

/// In small changes, between which others get the lock.
async fn remove_due(
    services: &Services,
    caller_key: CallerKey,
    document: DocumentId,
) -> Result<()> {
    let mut has_more = true;
    while has_more {
        let lock = WriteLock::PerObject(LockSet::default().changing([document]));
        let step = services.change_in(caller_key, lock).await?;
        has_more = store::revisions::purge_some(&step.tx, document).await?;
        step.commit_step().await?;
    }
    Ok(())
}

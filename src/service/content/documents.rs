//! Creating, changing and deleting documents.

use std::collections::HashMap;
use std::slice;
use std::sync::Arc;

use futures_util::future::try_join;
use itertools::Itertools;
use serde_json::json;

use super::app_fields::{self, AppFieldsDraft};
use super::objects::{self, Address, AuthorizedCorpus, AuthorizedDocument, Found, Object};
use super::retries::RetryKey;
use super::revisions::{self, Restoration};
use super::versions::Expected;
use super::{extraction, links, trash};
use crate::base::{
    CorpusId, DocumentId, Error, Id, Kind, Refusals, Result, RevisionId, limits, only,
};
use crate::policy::{Capability, Permit, Requirement, to};
use crate::service::events::{Content, Creation, Event, Fingerprint, Target};
use crate::service::{Caller, Change, LIGHT};
use crate::store::documents::NewDocument;
use crate::store::texts::{Heading, Text};
use crate::store::{self, LockSet, WriteLock};
use crate::{fairness, text};

pub const CREATE_ALONE: Requirement = Requirement::Capability(Capability::CreateDocument);

pub async fn find(
    caller: &Caller,
    addresses: &[Address],
) -> Result<HashMap<Address, AuthorizedDocument>> {
    store::documents::find(&caller.read(Requirement::Nothing).await?, addresses).await
}

/// Each as it is alone, or else in a corpus that shows it to the caller.
pub async fn find_by_any_route(
    caller: &Caller,
    ids: &[DocumentId],
) -> Result<HashMap<DocumentId, AuthorizedDocument>> {
    store::documents::find_by_any_route(&caller.read(Requirement::Nothing).await?, ids).await
}

/// The text of each document.
pub async fn texts(caller: &Caller, documents: &[AuthorizedDocument]) -> Result<Vec<Arc<String>>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    let texts = store::texts::load(&view.tx, &documents).await?;
    objects::each_of(&texts, documents.iter().map(|document| document.id))
}

/// What a client says about a document. What is `None` stays as it is, or starts out empty.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub title: Option<String>,
    pub description: Option<String>,
    pub text: Option<String>,
    pub app_fields: AppFieldsDraft,
    pub nul: Nul,
}

/// What to do with NUL, which text that is extracted from a file often holds and PostgreSQL cannot store.
#[derive(Clone, Copy, Debug, Default)]
pub enum Nul {
    #[default]
    Refuse,
    /// With U+FFFD, so that offsets into the text still hold.
    Replace,
}

impl Nul {
    fn handle(self, argument: &'static str, text: String) -> Result<String> {
        match self {
            _ if !text.contains('\0') => Ok(text),
            Self::Replace => Ok(text.replace('\0', "\u{fffd}")),
            Self::Refuse => Err(Error::bad_input(
                argument,
                "it contains a NUL character; pass `replaceNul: true` to have it replaced",
            )),
        }
    }
}

/// A draft that is checked, and ready to be stored.
pub(super) struct Prepared {
    title: Option<String>,
    description: Option<String>,
    text: Option<(Text, Fingerprint)>,
    app_fields: AppFieldsDraft,
}

impl Prepared {
    /// What a document has held before, and so needs no check.
    pub(super) fn stored(title: String, description: String, text: String) -> Self {
        let (title, description) = (Some(title), Some(description));
        let text = Some(prepare_text(text));
        Self { title, description, text, app_fields: AppFieldsDraft::default() }
    }

    fn size(&self) -> usize {
        let text = self.text.as_ref().map(|(text, _)| &text.original);
        self.title.iter().chain(&self.description).chain(text).map(String::len).sum()
    }
}

pub(super) fn prepare_text(text: String) -> (Text, Fingerprint) {
    let fingerprint = Fingerprint::of(&text);
    (Text::prepare(text), fingerprint)
}

impl Draft {
    fn size(&self) -> usize {
        [&self.title, &self.description, &self.text].into_iter().flatten().map(String::len).sum()
    }

    /// The slow part of a change, which therefore comes after the caller's permission has been
    /// checked and before the write lock is taken.
    pub(super) async fn prepare(self, caller: &Caller) -> Result<Prepared> {
        caller.release();
        caller.work(self.size(), move || self.checked()).await?
    }

    fn checked(self) -> Result<Prepared> {
        let Self { title, description, text, app_fields, nul } = self;
        let check = |argument, value: Option<String>, limit, rule: fn(_, &str, _) -> _| {
            value.map(|value| rule(argument, &nul.handle(argument, value)?, limit)).transpose()
        };
        Ok(Prepared {
            title: check("title", title, limits::TITLE, text::required)?,
            description: check("description", description, limits::DESCRIPTION, text::prose)?,
            text: check("text", text, limits::TEXT, text::searchable)?.map(prepare_text),
            app_fields,
        })
    }
}

/// It waits for no worker thread, so that it can be called under the write lock.
async fn heading_of(title: String, description: String) -> Result<Heading> {
    if description.len() <= LIGHT {
        return Ok(Heading::prepare(title, description));
    }
    fairness::off_thread(move || Heading::prepare(title, description)).await
}

/// In a corpus this needs CAN_CREATE there and no capability, as `myPermissions` promises. If the
/// corpus owns its documents, it owns this one, and the creator gets no grant.
pub async fn create(
    caller: &Caller,
    context: Option<CorpusId>,
    draft: Draft,
    key: RetryKey,
) -> Result<AuthorizedDocument> {
    let requirement = context.map_or(CREATE_ALONE, |_| Requirement::SignedIn);
    caller.may_write(requirement)?;
    if let Some(corpus) = context {
        let view = caller.read(requirement).await?;
        if !key.is_used(&view).await? {
            objects::corpus(&view, corpus).await?.permit::<to::Create>()?;
        }
    }
    let (size, creator) = (draft.size(), caller.viewer().signed_in()?);
    let draft = Draft { title: Some(draft.title.unwrap_or_default()), ..draft };
    let Prepared { title, description, text, app_fields } = draft.prepare(caller).await?;
    let heading = heading_of(title.unwrap_or_default(), description.unwrap_or_default()).await?;
    let (text, fingerprint) = text.unwrap_or_else(|| prepare_text(String::new()));
    let content = json!({
        "title": heading.title,
        "description": heading.description,
        "text": fingerprint.to_string(),
    });

    let locks = key.locks(caller).filling(context).storing(size);
    let locks = store::slugs::lock(locks, Kind::Document, creator, &heading.title);
    let locks = app_fields::lock(locks, app_fields.external_id.as_deref());
    let change = caller.write_in(requirement, WriteLock::PerObject(locks)).await?;
    let arguments =
        json!([context.map(Id::raw), content, app_fields.external_id, app_fields.metadata]);
    let retry = key.check(&change, arguments).await?;
    if let Some(id) = retry.made {
        // This change has no lock on it, and so could see it at two moments.
        drop(change);
        return objects::document(&caller.read(Requirement::SignedIn).await?, id, context).await;
    }

    let corpus = match context {
        Some(corpus) => Some(objects::corpus(&change, corpus).await?),
        None => None,
    };
    corpus.as_ref().map(|corpus| corpus.permit::<to::Create>()).transpose()?;
    let app_fields = app_fields.on_new(&change, Kind::Document).await?;
    let new = vec![(NewDocument { heading, text, app_fields }, fingerprint)];
    let (made, events) = insert(&change, corpus.as_ref(), new).await?;
    let document = made.into_iter().next().ok_or_else(|| Error::internal("nothing was made"))?;
    retry.record(&change, document.id).await?;
    change.commit(events).await?;
    Ok(document)
}

/// Stores documents of the viewer's, each with the fingerprint of its text, in a corpus that has room for them.
pub(super) async fn insert(
    change: &Change,
    corpus: Option<&AuthorizedCorpus>,
    documents: Vec<(NewDocument, Fingerprint)>,
) -> Result<(Vec<AuthorizedDocument>, Vec<Event>)> {
    let owning = corpus.filter(|corpus| corpus.settings().owns_documents);
    let owner = owning.map(|corpus| corpus.permit()).transpose()?;
    let with_creation = |(new, fingerprint): (NewDocument, _)| {
        let (text, app_fields) = (Some(fingerprint), new.app_fields.clone());
        (new, Creation { text, app_fields, ..Creation::default() })
    };
    let (documents, creations): (_, Vec<_>) = documents.into_iter().map(with_creation).unzip();
    let creator = change.viewer.signed_in()?;
    let ids = store::documents::insert(&change.tx, creator, owner, documents).await?;
    let made = store::documents::just_made(change, &ids, corpus).await?;
    let targets = made.iter().map(|document| Target::new(document.id, &document.title));
    let mut events = Vec::from_iter(
        targets.zip(creations).map(|(it, creation)| Event::ObjectCreated(it, creation)),
    );
    match (owning, corpus) {
        (Some(owner), _) => events.extend(links::added(owner, &made)),
        (None, Some(corpus)) => {
            let alone = objects::get_all(change, &only(ids)).await?;
            let alone = Vec::from_iter(alone.into_iter().filter_map(Found::from_object));
            events.extend(links::add(change, corpus, &alone).await?);
        }
        (None, None) => {}
    }
    Ok((made, events))
}

pub async fn update(
    caller: &Caller,
    (id, context): Address,
    expected: Expected,
    draft: Draft,
) -> Result<AuthorizedDocument> {
    caller.may_write(Requirement::SignedIn)?;
    let seen = objects::document(&caller.read(Requirement::SignedIn).await?, id, context).await?;
    seen.permit::<to::Update>()?;
    expected.next(seen.version)?;
    save(caller, &seen, expected, draft.prepare(caller).await?, None).await
}

/// The change of an update, or of a restore. `seen` is the document as the caller last saw it.
pub(super) async fn save(
    caller: &Caller,
    seen: &AuthorizedDocument,
    expected: Expected,
    new: Prepared,
    restored: Option<RevisionId>,
) -> Result<AuthorizedDocument> {
    let (id, context) = seen.address();
    let mut locks = LockSet::default().changing([id]).using(context).storing(new.size());
    if let Some(title) = new.title.as_ref().filter(|&title| *title != seen.title) {
        locks = store::slugs::lock(locks, Kind::Document, seen.creator_id, title);
    }

    let change = caller.write_on(locks).await?;
    // Together they take one round trip.
    let metadata = store::app_fields::metadata_of(&change.tx, id);
    let (old, metadata) = try_join(objects::document(&change, id, context), metadata).await?;
    old.permit::<to::Update>()?;
    expected.next(old.version)?;
    let restoration = match restored {
        Some(revision) => Some(Restoration::plan(&change, &old, revision).await?),
        None => None,
    };
    let changes_file = restoration.as_ref().is_some_and(Restoration::changes_file);
    let Some((document, edit)) = apply(caller, &change, &old, metadata, new, changes_file).await?
    else {
        return Ok(old);
    };
    let mut events = vec![edit];
    if let Some(restoration) = restoration {
        events.extend(restoration.finish(&change, &document).await?);
    }
    change.commit(events).await?;
    if changes_file {
        extraction::wake(&caller.services);
    }
    Ok(document)
}

/// Makes the next version of `old`, which has `metadata`, and keeps that as a revision. None if nothing changes. If the same change
/// `changes_file`, that comes afterwards.
pub(super) async fn apply(
    caller: &Caller,
    change: &Change,
    old: &AuthorizedDocument,
    metadata: Option<String>,
    Prepared { title, description, text, app_fields }: Prepared,
    changes_file: bool,
) -> Result<Option<(AuthorizedDocument, Event)>> {
    let (id, permit) = (old.id, old.permit()?);
    let title = title.unwrap_or_else(|| old.title.clone());
    let heading = heading_of(title, description.unwrap_or_else(|| old.description.clone())).await?;
    let mut replaced = None;
    if let Some((text, new)) = text {
        let stored = store::texts::load(&change.tx, slice::from_ref(old)).await?.remove(&id);
        let stored = stored.ok_or_else(|| id.not_found())?;
        if text.original != *stored {
            replaced =
                Some((text, [fairness::off_thread(move || Fingerprint::of(&stored)).await?, new]));
        }
    }
    let (text, fingerprints) = replaced.unzip();
    let is_revised = heading.title != old.title
        || heading.description != old.description
        || text.is_some()
        || changes_file;
    let [old_metadata, new_metadata] =
        app_fields.apply(change, Object::Document(old.clone())).await?;
    if old_metadata == new_metadata && !is_revised {
        return Ok(None);
    }

    if is_revised {
        revisions::keep(caller, change, old).await?;
    }
    if let Some([old, new]) = &fingerprints {
        store::revisions::swap_text(&change.tx, permit, &old.sha256, &new.sha256).await?;
    }
    let metadata = if old_metadata == new_metadata { metadata } else { new_metadata.clone() };
    let (old_text, new_text) = fingerprints.map(|[old, new]| (old, new)).unzip();
    let before = Content::new(&old.title, &old.description, old_text, old_metadata);
    let after = Content::new(&heading.title, &heading.description, new_text, new_metadata);
    let event = Event::ObjectEdited(Target::new(id, &heading.title), [before, after]);
    let document =
        store::documents::update(change, old, heading, text, metadata.as_deref(), old.version + 1)
            .await?;
    Ok(Some((document, event)))
}

/// All or nothing, and always judged on each document alone: in a corpus, CAN_REMOVE only takes it out of that
/// corpus. Returns each id once.
pub async fn delete(caller: &Caller, ids: &[DocumentId]) -> Result<Vec<DocumentId>> {
    let ids = objects::distinct("ids", ids)?;
    let change = caller.write_to(&ids).await?;
    let mut refusals = Refusals::among(&ids);
    let documents =
        objects::permitted_documents::<to::Remove>(&change, &ids, &mut refusals).await?;
    refusals.finish()?;
    let placements = store::placements::of_documents(&change.tx, &ids).await?.into_keys();
    let mut holders = placements.map(|(corpus, id)| (id, corpus)).into_group_map();
    let events = Vec::from_iter(documents.iter().map(|one| {
        let holders = holders.remove(&one.id).unwrap_or_default();
        Event::DocumentDeleted(Target::new(one.id, &one.title), holders)
    }));
    let permits = Vec::from_iter(objects::permits(&documents)?.into_iter().map(Permit::widen));
    trash::put(caller, change, &permits, events).await?;
    Ok(ids)
}

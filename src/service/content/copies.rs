//! Copying documents into a corpus.

use std::sync::Arc;

use itertools::izip;
use serde_json::json;

use super::objects::{self, Address, AuthorizedCorpus, AuthorizedDocument, Object};
use super::retries::RetryKey;
use super::{documents, extraction, links};
use crate::base::{CorpusId, DocumentId, Error, Id, Refusals, Result, limits};
use crate::policy::Requirement;
use crate::service::events::{Event, Fingerprint, Target};
use crate::service::{Caller, Change};
use crate::store::app_fields::AppFields;
use crate::store::copies::{self, Original, Size};
use crate::store::documents::NewDocument;
use crate::store::texts::Heading;
use crate::store::{self, View};

/// How often it starts again because an original changed between being read and being locked.
const ATTEMPTS: usize = 3;

/// The originals as they were read, and what is made of each before the write lock is taken.
#[derive(Default)]
struct Drafts {
    originals: Vec<AuthorizedDocument>,
    documents: Vec<(NewDocument, Fingerprint)>,
    files: Vec<Option<copies::Prepared>>,
    size: Size,
}

/// Makes a new document with the content, metadata and file of each that the caller can read by any route. All or
/// nothing. They are the caller's, as if they had created them in the corpus.
pub async fn copy(
    caller: &Caller,
    corpus: CorpusId,
    ids: &[DocumentId],
    key: RetryKey,
) -> Result<Vec<AuthorizedDocument>> {
    let ids = objects::distinct("documentIds", ids)?;
    caller.may_write(Requirement::SignedIn)?;
    caller.release();
    let _only_one = caller.services.indexers.take(caller.caller_key, 1).await?;
    let arguments = json!(["copy", corpus.raw(), Vec::from_iter(ids.iter().map(|id| id.raw()))]);
    for _ in 0..ATTEMPTS {
        let is_repeat = key.is_used(&caller.read(Requirement::SignedIn).await?).await?;
        let drafts =
            if is_repeat { Drafts::default() } else { Drafts::of(caller, corpus, &ids).await? };
        let contexts = drafts.originals.iter().filter_map(|original| original.context_id());
        let locks = key.locks(caller).filling(Some(corpus)).using(ids.clone()).using(contexts);
        let locks = locks.taking_slugs(caller.viewer().signed_in()?).storing(drafts.size.total);
        let change = caller.write_on(locks).await?;
        let retry = key.clone().check::<DocumentId>(&change, arguments.clone()).await?;
        if retry.made.is_some() {
            // This change has no lock on them, and so could see them at two moments.
            drop(change);
            return made_earlier(caller, corpus, &retry.all_made()).await;
        }

        let Some(originals) = unchanged(&change, &drafts.originals, ids.len()).await? else {
            continue;
        };
        let mut refusals = Refusals::with_target(corpus, &ids);
        let target = links::fillable(&change, corpus, &mut refusals).await?;
        let target = refusals.require(target)?;
        links::check_room(&change, &target, ids.len(), &mut refusals).await?;
        refusals.finish()?;
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        let (made, events) = Drafts { originals, ..drafts }.store(&change, &target).await?;
        retry.record_all(&change, &Vec::from_iter(made.iter().map(|copy| copy.id))).await?;
        change.commit(events).await?;
        extraction::wake(&caller.services);
        return Ok(made);
    }
    Err(Error::Conflict("These documents keep changing, so none was copied. Try again.".to_owned()))
}

/// The `count` documents as they are now, if the viewer still sees each in the same version by the same route.
async fn unchanged(
    view: &View,
    seen: &[AuthorizedDocument],
    count: usize,
) -> Result<Option<Vec<AuthorizedDocument>>> {
    let address = |document: &AuthorizedDocument| (document.id, document.context_id());
    let addresses: Vec<Address> = seen.iter().map(address).collect();
    let mut found = store::documents::find(view, &addresses).await?;
    let same = |old| found.remove(&address(old)).filter(|new| new.version == old.version);
    Ok(Some(Vec::from_iter(seen.iter().filter_map(same))).filter(|same| same.len() == count))
}

async fn made_earlier(
    caller: &Caller,
    corpus: CorpusId,
    ids: &[DocumentId],
) -> Result<Vec<AuthorizedDocument>> {
    let addresses = Vec::from_iter(ids.iter().map(|&id| (id, Some(corpus))));
    let mut found = documents::find(caller, &addresses).await?;
    addresses.iter().map(|it| found.remove(it).ok_or_else(|| it.0.not_found())).collect()
}

impl Drafts {
    /// Whatever will be refused is refused before any content is read.
    async fn of(caller: &Caller, corpus: CorpusId, ids: &[DocumentId]) -> Result<Self> {
        let view = caller.read(Requirement::SignedIn).await?;
        let mut refusals = Refusals::with_target(corpus, ids);
        let target = links::fillable(&view, corpus, &mut refusals).await?;
        let mut found = store::documents::find_by_any_route(&view, ids).await?;
        let originals = refusals.found(ids, |id| found.remove(&id));
        let target = refusals.require(target)?;
        links::check_room(&view, &target, originals.len(), &mut refusals).await?;
        refusals.finish()?;
        let size = copies::size(&view.tx, &originals).await?;
        if originals.len() > 1 {
            limits::COPY.check(size.total)?;
            limits::COPY_TEXT.check(size.text)?;
        }
        caller.services.store.disk.check_room(size.total)?;

        let as_objects = Vec::from_iter(originals.iter().cloned().map(Object::Document));
        let app_fields = store::app_fields::load(&view.tx, &as_objects).await?;
        let texts = store::texts::load(&view.tx, &originals).await?;
        let texts = objects::each_of(&texts, ids.iter().copied())?;
        let files = copies::originals(&view.tx, &originals).await?;
        drop(view);
        caller.release();
        let prepare = move || {
            let draft = |(old, text, app_fields): (&AuthorizedDocument, _, AppFields)| {
                let heading = Heading::prepare(old.title.clone(), old.description.clone());
                let (text, fingerprint) = documents::prepare_text(Arc::unwrap_or_clone(text));
                let app_fields = AppFields { external_id: None, ..app_fields };
                (NewDocument { heading, text, app_fields }, fingerprint)
            };
            let documents = izip!(&originals, texts, app_fields).map(draft).collect();
            let files = files.into_iter().map(|file| file.map(Original::prepare)).collect();
            Self { originals, documents, files, size }
        };
        caller.heavy_work(prepare).await
    }

    async fn store(
        self,
        change: &Change,
        corpus: &AuthorizedCorpus,
    ) -> Result<(Vec<AuthorizedDocument>, Vec<Event>)> {
        let (made, mut events) = documents::insert(change, Some(corpus), self.documents).await?;
        let (mut files, mut targets) = (Vec::new(), Vec::new());
        for (original, copy, file) in izip!(&self.originals, &made, self.files) {
            if let Some(file) = file {
                files.push((original.permit()?, copy.id, file));
                targets.push(Target::new(copy.id, &copy.title));
            }
        }
        let files = copies::insert_files(&change.tx, change.viewer.signed_in()?, files).await?;
        events
            .extend(izip!(targets, files).map(|(it, file)| Event::FileSet(it, [None, Some(file)])));
        Ok((made, events))
    }
}

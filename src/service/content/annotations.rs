//! Annotations: a label on a part of a document, in one corpus.

use std::ops::Range;

use itertools::Itertools;
use serde_json::{Value, json};

use super::labels::{self, Label};
use super::objects::{self, Address, AuthorizedCorpus, Object};
use super::remarks::{self, AuthorizedRemark};
use super::retries::RetryKey;
use super::versions::Expected;
use crate::base::{
    AnnotationId, DocumentId, Error, Id, LabelId, Page, Paging, Refusals, Result, Timestamp, limits,
};
use crate::policy::{Audience, Permission, Requirement};
use crate::service::events::{Event, Remark};
use crate::service::{Caller, Change};
pub use crate::store::remarks::AnnotationRow;
use crate::store::{self, LockSet};
use crate::text;

pub type Annotation = AuthorizedRemark<AnnotationRow>;

/// What a client says about an annotation. What is `None` stays as it is; `Some(None)` clears it.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub page: Option<Option<i64>>,
    pub span: Option<Option<Range<i64>>>,
    pub geometry: Option<Option<Value>>,
    pub text: Option<String>,
}

impl Draft {
    fn over(self, mut row: AnnotationRow) -> Result<AnnotationRow> {
        row.page = self.page.unwrap_or(row.page);
        if row.page.is_some_and(|page| page < 1) {
            return Err(Error::bad_input("page", "pages are counted from 1"));
        }
        if let Some(span) = self.span {
            if span.as_ref().is_some_and(|span| span.start < 0 || span.is_empty()) {
                let problem = "it must start at 0 or later, and end after it starts";
                return Err(Error::bad_input("span", problem));
            }
            (row.span_start, row.span_end) = span.map(|span| (span.start, span.end)).unzip();
        }
        if let Some(geometry) = self.geometry {
            let check = |json: Value| text::prose("geometry", &json.to_string(), limits::GEOMETRY);
            row.geometry = geometry.map(check).transpose()?;
        }
        if let Some(new) = self.text {
            row.text = text::prose("text", &new, limits::REMARK)?;
        }
        if row.page.is_none() && row.span_start.is_none() && row.geometry.is_none() {
            return Err(Error::bad_input("page", "an annotation needs it, `span` or `geometry`"));
        }
        Ok(row)
    }
}

/// The label of each annotation.
pub async fn labels(caller: &Caller, annotations: &[Annotation]) -> Result<Vec<Label>> {
    let ids: Vec<LabelId> = annotations.iter().map(|annotation| annotation.label_id).collect();
    let labels = store::labels::find(&caller.read(Requirement::Nothing).await?.tx, &ids).await?;
    objects::each_of(&labels, ids)
}

/// For each annotation, whether its document's text or file has changed since it was placed.
pub async fn are_stale(caller: &Caller, annotations: &[Annotation]) -> Result<Vec<bool>> {
    let ids = Vec::from_iter(annotations.iter().map(|annotation| annotation.document_id));
    let editions =
        store::texts::editions(&caller.read(Requirement::Nothing).await?.tx, &ids).await?;
    Ok(annotations.iter().map(|one| editions.get(&one.document_id) != Some(&one.edition)).collect())
}

async fn edition(change: &Change, id: DocumentId) -> Result<i64> {
    store::texts::editions(&change.tx, &[id]).await?.remove(&id).ok_or_else(|| id.not_found())
}

/// For each corpus, those on the documents that the caller can see there, oldest first.
pub async fn across_corpora(
    caller: &Caller,
    corpora: &[AuthorizedCorpus],
    label: Option<LabelId>,
    paging: &Paging,
) -> Result<Vec<Page<Annotation>>> {
    let (view, corpora) = objects::read_about(caller, corpora).await?;
    store::remark_lists::across_corpora(&view, &corpora, label, &paging.window()?).await
}

fn check_label(usable: &[Label], label: LabelId) -> Result<()> {
    if usable.iter().any(|known| known.id == label) {
        return Ok(());
    }
    Err(Error::bad_input("labelId", format!("`{label}` is no label that you can use here")))
}

/// An annotation to be made.
pub struct New {
    pub document: Address,
    pub label: LabelId,
    pub audience: Option<Audience>,
    pub draft: Draft,
}

impl New {
    /// What a repeat of its create must have too.
    fn arguments(&self) -> Value {
        let Draft { page, span, geometry, text } = &self.draft;
        let ids =
            [self.document.1.map(Id::raw), Some(self.document.0.raw()), Some(self.label.raw())];
        let audience = self.audience.map(|audience| audience.to_string());
        json!([ids, audience, page, span, geometry, text.as_deref().unwrap_or_default()])
    }

    fn size(&self) -> usize {
        let geometry = self.draft.geometry.iter().flatten().map(Value::to_string);
        geometry.map(|json| json.len()).chain(self.draft.text.as_ref().map(String::len)).sum()
    }
}

pub async fn create(caller: &Caller, new: New, key: RetryKey) -> Result<Annotation> {
    let made = create_all(caller, vec![new], key).await?.pop();
    made.ok_or_else(|| Error::internal("an annotation was not made"))
}

/// Makes all of them or none, and returns them in their order.
pub async fn create_all(caller: &Caller, all: Vec<New>, key: RetryKey) -> Result<Vec<Annotation>> {
    limits::IDS.check_argument("annotations", all.len())?;
    let addresses = Vec::from_iter(all.iter().map(|new| new.document).unique());
    let ids = Vec::from_iter(addresses.iter().map(|address| address.0).unique());
    let contexts = addresses.iter().filter_map(|address| address.1).unique();
    let locks = key.locks(caller).using(ids.clone()).using(contexts);
    let change = caller.write_on(locks.storing(all.iter().map(New::size).sum())).await?;
    let retry = key.check(&change, all.iter().map(New::arguments).collect()).await?;
    if retry.made.is_some() {
        return remarks::get_all(&change, &retry.all_made()).await;
    }

    let documents = store::documents::find(&change, &addresses).await?;
    let permit = |address: &Address| {
        let document = documents.get(address).ok_or_else(|| address.0.not_found())?;
        Ok((document.permit()?, Object::Document(document.clone())))
    };
    let mut refusals = Refusals::among(&ids);
    let permits =
        all.iter().filter_map(|new| refusals.check(new.document.0, permit(&new.document)));
    let permits = Vec::from_iter(permits);
    refusals.finish()?;
    let sets = labels::usable(&change, &Vec::from_iter(documents.values().cloned())).await?;
    let editions = store::texts::editions(&change.tx, &ids).await?;
    let (creator_id, now, count) = (change.viewer.signed_in()?, Timestamp::now(), all.len());
    let row = |New { document: (document_id, _), label, audience, draft }, on: &Object| {
        let (corpus_id, audience) = remarks::destination(&change, on, audience)?;
        check_label(sets.get(&corpus_id).map_or(&[], Vec::as_slice), label)?;
        draft.over(AnnotationRow {
            id: AnnotationId::generate(),
            corpus_id,
            document_id,
            creator_id,
            label_id: label,
            page: None,
            span_start: None,
            span_end: None,
            geometry: None,
            text: String::new(),
            created_at: now,
            updated_at: now,
            version: 1,
            edition: *editions.get(&document_id).ok_or_else(|| document_id.not_found())?,
            updater_id: None,
            audience,
        })
    };
    let mut rows = Vec::new();
    for (index, (new, (permit, on))) in all.into_iter().zip(permits).enumerate() {
        let row = row(new, &on).map_err(|error| match error {
            Error::BadInput { argument, problem } if count > 1 => {
                Error::bad_input(argument, format!("in `annotations[{index}]`, {problem}"))
            }
            other => other,
        });
        rows.push((permit, row?));
    }

    let ids = Vec::from_iter(rows.iter().map(|(_, row)| row.id));
    store::remarks::insert_annotations(&change.tx, rows).await?;
    retry.record_all(&change, &ids).await?;
    let made: Vec<Annotation> = remarks::get_all(&change, &ids).await?;
    let events = Vec::from_iter(made.iter().map(|one| Event::RemarkCreated(Remark::of(one))));
    change.commit(events).await?;
    Ok(made)
}

pub async fn update(
    caller: &Caller,
    id: AnnotationId,
    expected: Expected,
    label: Option<LabelId>,
    draft: Draft,
) -> Result<Annotation> {
    let change = caller.write_on(LockSet::default().changing([id]).adding()).await?;
    let annotation = remarks::get::<AnnotationRow>(&change, id).await?;
    let (permit, old) = (annotation.permit()?, AnnotationRow::clone(&annotation));
    let version = expected.next(old.version)?;
    let is_placed = draft.page.is_some() || draft.span.is_some() || draft.geometry.is_some();
    let edition = if is_placed { edition(&change, old.document_id).await? } else { old.edition };
    let new = draft.over(AnnotationRow {
        label_id: label.unwrap_or(old.label_id),
        edition,
        ..old.clone()
    })?;
    if new == old {
        return Ok(annotation);
    }
    if new.label_id != old.label_id {
        let knows_set = annotation.on.allows(Permission::Create)
            || remarks::audience(&change.viewer, &annotation.on)
                .is_some_and(|(_, own)| own == Audience::Corpus);
        let corpus = knows_set.then_some(new.corpus_id);
        check_label(
            &store::labels::sets(&change.tx, corpus.as_slice()).await?.concat(),
            new.label_id,
        )?;
    }
    let new = AnnotationRow {
        updated_at: Timestamp::now(),
        updater_id: change.viewer.user(),
        version,
        ..new
    };
    store::remarks::update_annotation(&change.tx, permit, new.clone()).await?;
    remarks::finish(change, id, |remark| Event::AnnotationEdited(remark, [old, new])).await
}

/// Its threads stay on the document.
pub async fn delete(caller: &Caller, id: AnnotationId) -> Result<()> {
    let change = caller.write_to(&[id]).await?;
    let annotation = remarks::get::<AnnotationRow>(&change, id).await?;
    store::remarks::delete_annotation(&change.tx, annotation.permit()?).await?;
    change.commit([Event::RemarkDeleted(Remark::of(&annotation))]).await
}

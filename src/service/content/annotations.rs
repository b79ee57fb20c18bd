//! Annotations: a label on a part of a document, in one corpus.

use std::ops::Range;

use serde_json::{Value, json};

use super::labels::Label;
use super::objects;
use super::remarks::{self, AuthorizedRemark};
use super::retries::RetryKey;
use super::versions::Expected;
use crate::base::{
    AnnotationId, CorpusId, DocumentId, Error, Id, LabelId, Result, Timestamp, limits,
};
use crate::policy::Requirement;
use crate::service::events::Event;
use crate::service::{Caller, Change};
use crate::store::LockSet;
pub use crate::store::remarks::AnnotationRow;
use crate::store::{self};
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

async fn check_label(change: &Change, corpus: CorpusId, label: LabelId) -> Result<()> {
    let set = store::labels::sets(&change.tx, &[corpus]).await?.concat();
    if set.iter().any(|known| known.id == label) {
        return Ok(());
    }
    Err(Error::bad_input("labelId", format!("`{label}` is not in the corpus's label set")))
}

pub async fn create(
    caller: &Caller,
    corpus_id: CorpusId,
    document_id: DocumentId,
    label_id: LabelId,
    draft: Draft,
    key: RetryKey,
) -> Result<Annotation> {
    let change =
        caller.write_on(key.locks(caller).using([document_id]).using([corpus_id]).adding()).await?;
    let Draft { page, span, geometry, text } = &draft;
    let ids = [corpus_id.raw(), document_id.raw(), label_id.raw()];
    let text = text.as_deref().unwrap_or_default();
    let retry = key.check(&change, json!([ids, page, span, geometry, text])).await?;
    if let Some(id) = retry.made {
        return remarks::get(&change, id).await;
    }
    let permit = objects::document(&change, document_id, Some(corpus_id)).await?.permit()?;
    check_label(&change, corpus_id, label_id).await?;
    let (id, now) = (AnnotationId::generate(), Timestamp::now());
    let blank = AnnotationRow {
        id,
        corpus_id,
        document_id,
        creator_id: change.viewer.signed_in()?,
        label_id,
        page: None,
        span_start: None,
        span_end: None,
        geometry: None,
        text: String::new(),
        created_at: now,
        updated_at: now,
        version: 1,
        edition: edition(&change, document_id).await?,
        updater_id: None,
    };
    store::remarks::insert_annotation(&change.tx, permit, draft.over(blank)?).await?;
    retry.record(&change, id).await?;
    remarks::finish(change, id, Event::RemarkCreated).await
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
        check_label(&change, new.corpus_id, new.label_id).await?;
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

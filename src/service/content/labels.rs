//! A corpus's label set. It is part of the corpus, so changing it takes CAN_UPDATE there.

use std::collections::HashMap;

use itertools::Itertools;
use serde_json::json;

use super::objects::{self, AuthorizedCorpus, AuthorizedDocument, Object};
use super::retries::RetryKey;
use crate::base::{CorpusId, Error, Id, LabelId, Result, limits, wording};
use crate::policy::Permission;
use crate::service::events::{Delta, Event, Target};
use crate::service::{Caller, Change};
pub use crate::store::labels::Label;
use crate::store::{self, LockSet, View};
use crate::text;

/// The label set of each corpus.
pub async fn sets(caller: &Caller, corpora: &[AuthorizedCorpus]) -> Result<Vec<Vec<Label>>> {
    let (view, corpora) = objects::read_about(caller, corpora).await?;
    let ids: Vec<CorpusId> = corpora.iter().map(|corpus| corpus.id).collect();
    store::labels::sets(&view.tx, &ids).await
}

/// For each document, the labels with which the caller can annotate it.
pub async fn for_documents(
    caller: &Caller,
    documents: &[AuthorizedDocument],
) -> Result<Vec<Vec<Label>>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    let sets = usable(&view, &documents).await?;
    let set = |document| sets.get(&source(document)?).cloned();
    Ok(documents.iter().map(|document| set(document).unwrap_or_default()).collect())
}

/// By corpus, the label sets with which the viewer can annotate some of `documents`.
pub(super) async fn usable(
    view: &View,
    documents: &[AuthorizedDocument],
) -> Result<HashMap<CorpusId, Vec<Label>>> {
    let corpora = Vec::from_iter(documents.iter().filter_map(source).unique());
    let sets = store::labels::sets(&view.tx, &corpora).await?;
    Ok(corpora.into_iter().zip(sets).collect())
}

/// The corpus whose labels the viewer can put on a document, even if they cannot see that corpus.
fn source(document: &AuthorizedDocument) -> Option<CorpusId> {
    let (corpus, _) = Object::Document(document.clone()).governor()?;
    document.allows(Permission::Create).then_some(corpus)
}

pub async fn create(
    caller: &Caller,
    corpus: CorpusId,
    name: &str,
    color: Option<String>,
    key: RetryKey,
) -> Result<Label> {
    let change = caller.write_on(key.locks(caller).changing([corpus]).adding()).await?;
    let retry = key.check(&change, json!([corpus.raw(), name, color])).await?;
    if let Some(id) = retry.made {
        return Ok(get(&change, id).await?.1);
    }

    let corpus = objects::corpus(&change, corpus).await?;
    let permit = corpus.permit()?;
    let id = LabelId::generate();
    let label = Label { id, corpus_id: corpus.id, name: name.to_owned(), color, is_retired: false };
    let label = checked(&change, label).await?;
    store::labels::insert(&change.tx, permit, &label).await?;
    retry.record(&change, label.id).await?;
    change.commit([event(&corpus, Delta::Created(label.clone()))]).await?;
    Ok(label)
}

/// What is `None` stays as it is.
pub async fn update(
    caller: &Caller,
    id: LabelId,
    name: Option<String>,
    color: Option<Option<String>>,
) -> Result<Label> {
    let change = caller.write_on(LockSet::default().changing([id]).adding()).await?;
    let (corpus, old) = get(&change, id).await?;
    let permit = corpus.permit()?;
    let new = Label {
        name: name.unwrap_or_else(|| old.name.clone()),
        color: color.unwrap_or_else(|| old.color.clone()),
        ..old.clone()
    };
    let new = checked(&change, new).await?;
    store::labels::update(&change.tx, permit, &new).await?;
    change.commit((new != old).then(|| event(&corpus, Delta::Updated([old, new.clone()])))).await?;
    Ok(new)
}

/// Takes a label out of the set. Annotations that have it keep it.
pub async fn retire(caller: &Caller, id: LabelId) -> Result<()> {
    let change = caller.write_to(&[id]).await?;
    let (corpus, label) = get(&change, id).await?;
    let retired = Label { is_retired: true, ..label.clone() };
    store::labels::update(&change.tx, corpus.permit()?, &retired).await?;
    change.commit([event(&corpus, Delta::Deleted(label))]).await
}

async fn get(change: &Change, id: LabelId) -> Result<(AuthorizedCorpus, Label)> {
    let label = store::labels::find(&change.tx, &[id]).await?.remove(&id);
    let label = label.filter(|label| !label.is_retired).ok_or_else(|| id.not_found())?;
    let corpus = store::corpora::get(change, label.corpus_id).await?;
    Ok((corpus.ok_or_else(|| id.not_found())?, label))
}

async fn checked(change: &Change, label: Label) -> Result<Label> {
    let name = text::name("name", &label.name)?;
    let is_color = |color: &&String| {
        color
            .strip_prefix('#')
            .is_some_and(|hex| hex.len() == 6 && hex.bytes().all(|c| c.is_ascii_hexdigit()))
    };
    if let Some(color) = label.color.as_ref().filter(|color| !is_color(color)) {
        let problem = format!("{} is not of the form `#rrggbb`", wording::quoted(color));
        return Err(Error::bad_input("color", problem));
    }
    let mut others = store::labels::sets(&change.tx, &[label.corpus_id]).await?.concat();
    others.retain(|other| other.id != label.id);
    limits::LABELS.check(others.len() + 1)?;
    if others.iter().any(|other| text::fold(&other.name) == text::fold(&name)) {
        return Err(Error::Conflict(format!(
            "The corpus has a label named {} already.",
            wording::quoted(&name)
        )));
    }
    Ok(Label { name, ..label })
}

fn event(corpus: &AuthorizedCorpus, label: Delta<Label>) -> Event {
    Event::LabelChanged(Target::new(corpus.id, &corpus.title), label)
}

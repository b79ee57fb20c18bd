//! Resolving the slugs in an application's routes.

use super::objects::{AuthorizedCorpus, AuthorizedDocument};
use crate::base::{CorpusId, Error, Id, Kind, ObjectId, Result, limits, only, wording};
use crate::policy::Requirement;
use crate::service::Caller;
use crate::{store, text};

/// A creator's username or a slug, with the argument that it came in.
pub struct Segment(String);

impl Segment {
    pub fn new(argument: &'static str, text: &str) -> Result<Self> {
        text::prose(argument, text, limits::NAME).map(Self)
    }
}

pub async fn corpus(
    caller: &Caller,
    creator: &Segment,
    slug: &Segment,
) -> Result<Option<AuthorizedCorpus>> {
    let view = caller.read(Requirement::Nothing).await?;
    let holders =
        store::slugs::find(&view.tx, Kind::Corpus, None, Some(&creator.0), &slug.0).await?;
    let found = store::corpora::find(&view, &only(holders.iter().map(|holder| holder.0))).await?;
    Ok(meant(&holders, |id| found.get(&id)).first().copied().cloned())
}

/// Documents of different creators can share a slug, so without a `creator` it may be ambiguous.
pub async fn document(
    caller: &Caller,
    context: Option<CorpusId>,
    creator: Option<&Segment>,
    slug: &Segment,
) -> Result<Option<AuthorizedDocument>> {
    let view = caller.read(Requirement::Nothing).await?;
    let name = creator.map(|name| name.0.as_str());
    let holders = store::slugs::find(&view.tx, Kind::Document, context, name, &slug.0).await?;
    let ids = only(holders.iter().map(|holder| holder.0)).into_iter();
    let found = store::documents::find(&view, &Vec::from_iter(ids.map(|id| (id, context)))).await?;
    let documents = meant(&holders, |id| found.get(&(id, context)));
    if documents.len() > 1 && creator.is_none() {
        return Err(Error::Conflict(format!(
            "Several documents here have the slug {}. Say whose is meant, with `creator`.",
            wording::quoted(&slug.0)
        )));
    }
    Ok(documents.first().copied().cloned())
}

/// The `visible` objects that have the slug, or if there are none, those that had it.
fn meant<I: Id, T>(holders: &[(ObjectId, bool)], visible: impl Fn(I) -> Option<T>) -> Vec<T> {
    let [current, former] = [true, false].map(|is_current| {
        let ids = holders.iter().filter(|holder| holder.1 == is_current).map(|holder| holder.0);
        Vec::from_iter(only(ids).into_iter().filter_map(&visible))
    });
    if current.is_empty() { former } else { current }
}

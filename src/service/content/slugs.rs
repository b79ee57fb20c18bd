//! Resolving the slugs in an application's routes.

use super::objects::{AuthorizedCorpus, AuthorizedDocument};
use crate::error::Result;
use crate::id::CorpusId;
use crate::policy::Requirement;
use crate::service::Caller;
use crate::{limits, store, text};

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
    let view = caller.read(Requirement::Nothing)?;
    let ids = Vec::from_iter(store::slugs::corpus(&view.db, &creator.0, &slug.0).await?);
    Ok(store::corpora::find(&view, &ids).await?.into_values().next())
}

/// Documents of different creators can share a slug. Without a creator, the oldest that the caller
/// can see is meant.
pub async fn document(
    caller: &Caller,
    context: Option<CorpusId>,
    creator: Option<&Segment>,
    slug: &Segment,
) -> Result<Option<AuthorizedDocument>> {
    let view = caller.read(Requirement::Nothing)?;
    let ids =
        store::slugs::documents(&view.db, context, creator.map(|name| name.0.as_str()), &slug.0)
            .await?;
    let addresses: Vec<_> = ids.into_iter().map(|id| (id, context)).collect();
    let mut found = store::documents::find(&view, &addresses).await?;
    Ok(addresses.iter().find_map(|address| found.remove(address)))
}

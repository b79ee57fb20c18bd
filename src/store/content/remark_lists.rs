//! Pages of annotations and comments.

use std::iter::zip;

use super::corpora::AuthorizedCorpus;
use super::documents::AuthorizedDocument;
use super::objects::{self, Object};
use super::remarks::{self, AnnotationRow, AuthorizedRemark, CommentRow, Remark, Stored};
use crate::base::{AnnotationId, CommentId, CorpusId, Error, LabelId, Page, Result, Window};
use crate::policy::{Audience, Resource};
use crate::store::View;
use crate::store::query::sql::probe;
use crate::store::query::{Listing, Sql};
use crate::store::visibility::Visibility;

type Pages<R> = Result<Vec<Page<AuthorizedRemark<R>>>>;

/// A condition: the comment `r` begins a thread.
const IS_THREAD: &str = "r.parent_id IS NULL";

fn listing<R: Stored>(sql: Sql<'_>) -> Listing<'_> {
    Listing::new(sql, "r.*", format!("{} r", remarks::table::<R>()), "r.id")
}

fn authorize<R: Stored>(
    view: &View,
    pages: Vec<Page<R>>,
    on: impl Iterator<Item = Object>,
) -> Pages<R> {
    let authorize = |(page, on): (Page<R>, Object)| {
        page.try_map(|row| objects::listed(view, Remark { row, on: on.clone() }))
    };
    zip(pages, on).map(authorize).collect()
}

/// Each part that is given narrows a list of annotations.
#[derive(Clone, Copy, Debug, Default)]
pub struct Narrowing {
    pub label: Option<LabelId>,
    pub page: Option<i64>,
}

/// For each document, the annotations or the threads that the viewer can see on it. Those of an outsider have an
/// index of their own, and so take a statement more.
pub async fn on_documents<R: Stored>(
    view: &View,
    documents: &[AuthorizedDocument],
    only: Narrowing,
    window: &Window<R::Id>,
) -> Pages<R> {
    let objects = Vec::from_iter(documents.iter().cloned().map(Object::Document));
    let (mut are_outside, mut inside, mut outside) = (Vec::new(), Vec::new(), Vec::new());
    for (document, object) in zip(documents, &objects) {
        let (corpus, audience) = remarks::audience(&view.viewer, object).unzip();
        let is_outside = audience == Some(Audience::Document);
        if is_outside { &mut outside } else { &mut inside }.push((corpus, document.id));
        are_outside.push(is_outside);
    }
    let mut groups = Vec::new();
    for (places, audience) in [(inside, None), (outside, Some(Audience::Document))] {
        let mut listing = listing::<R>(Sql::new(&view.tx));
        listing.equal("r.label_id", only.label);
        listing.equal("r.page", only.page);
        listing.filter.extend(audience.map(|audience| format!("r.audience = '{audience}'")));
        if !listing.filter.is_empty() {
            listing.keep_to_own_index();
        }
        listing.filter.extend((R::RESOURCE == Resource::Comment).then(|| IS_THREAD.to_owned()));
        let pages = listing.pages_by_pair(["r.corpus_id", "r.document_id"], &places, window);
        groups.push(pages.await?.into_iter());
    }
    let pages =
        are_outside.into_iter().filter_map(|is_outside| groups[usize::from(is_outside)].next());
    authorize(view, pages.collect(), objects.into_iter())
}

/// For each corpus, the threads on the corpus itself.
pub async fn on_corpora(
    view: &View,
    corpora: &[AuthorizedCorpus],
    window: &Window<CommentId>,
) -> Pages<CommentRow> {
    let ids: Vec<CorpusId> = corpora.iter().map(|corpus| corpus.id).collect();
    let mut listing = listing::<CommentRow>(Sql::new(&view.tx));
    listing.filter.push(format!("r.document_id IS NULL AND {IS_THREAD}"));
    let pages = listing.pages("r.corpus_id", &ids, window).await?;
    authorize(view, pages, corpora.iter().cloned().map(Object::Corpus))
}

/// For each annotation its threads, or for each comment its replies.
pub async fn under<R: Stored>(
    view: &View,
    parents: &[AuthorizedRemark<R>],
    window: &Window<CommentId>,
) -> Pages<CommentRow> {
    let ids = Vec::from_iter(parents.iter().map(|parent| R::id(parent)));
    let mut listing = listing::<CommentRow>(Sql::new(&view.tx));
    listing.keep_to_own_index();
    let pages = listing.pages(&format!("r.{}", R::REFERRED_TO_BY), &ids, window).await?;
    authorize(view, pages, parents.iter().map(|parent| parent.on.clone()))
}

/// For each corpus, the annotations on the documents that the viewer can see there.
pub async fn across_corpora(
    view: &View,
    corpora: &[AuthorizedCorpus],
    label: Option<LabelId>,
    window: &Window<AnnotationId>,
) -> Pages<AnnotationRow> {
    let mut sql = Sql::new(&view.tx);
    let facts = corpora.iter().map(|corpus| (corpus.id, corpus.facts()));
    let visible =
        Visibility::bind(&mut sql, &view.viewer).documents_in(&mut sql, "l.corpus_id", facts, None);
    let mut listing = listing::<AnnotationRow>(sql);
    listing.keep_to_own_index();
    listing.equal("r.label_id", label);
    listing.filter.push(probe(&format!(
        "corpus_documents l CROSS JOIN documents d
         WHERE l.corpus_id = r.corpus_id AND l.document_id = r.document_id AND d.id = l.document_id AND {visible}"
    )));
    let ids: Vec<CorpusId> = corpora.iter().map(|corpus| corpus.id).collect();
    let mut pages: Vec<Page<AnnotationRow>> = listing.pages("r.corpus_id", &ids, window).await?;

    let (mut rows, mut listed) = (Vec::new(), Vec::new());
    for page in &mut pages {
        listed.push(page.holding(Vec::from_iter(page.items.iter().map(|row| row.id))));
        rows.append(&mut page.items);
    }
    let found = remarks::authorize(view, rows).await?;
    let annotation = |id: AnnotationId| {
        let hidden = || Error::internal(format!("a list's filter let the hidden `{id}` through"));
        found.get(&id).cloned().ok_or_else(hidden)
    };
    listed.into_iter().map(|page| page.try_map(annotation)).collect()
}

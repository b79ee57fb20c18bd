//! All the documents of a corpus at once: those that a change would leave within someone's reach, and those that
//! are published with it. Only those count that the viewer can see there.

use crate::base::{DocumentId, GranteeId, ObjectId, Page, Result, Window};
use crate::policy::{AccessLevel, Permission, Viewer, to};
use crate::store::View;
use crate::store::access::visibility::Visibility;
use crate::store::corpora::AuthorizedCorpus;
use crate::store::query::{Listing, Sql};

const PLACED: &str = "corpus_documents l JOIN documents d ON d.id = l.document_id";

/// A condition on [`PLACED`].
fn is_visible(sql: &mut Sql<'_>, view: &View, corpus: &AuthorizedCorpus) -> String {
    let only = [(corpus.id, corpus.facts())].into_iter();
    let visible = Visibility::bind(sql, &view.viewer).documents_in(sql, "l.corpus_id", only, None);
    format!("l.corpus_id = {} AND {visible}", sql.bind(corpus.id))
}

/// [`is_visible`], for those whose public flag is `is_public`. Owned ones count only if `with_owned`.
fn flagged(
    sql: &mut Sql<'_>,
    view: &View,
    corpus: &AuthorizedCorpus,
    is_public: bool,
    with_owned: bool,
) -> String {
    let flag = if is_public { "d.is_public" } else { "NOT d.is_public" };
    let kind = if with_owned { "TRUE" } else { "d.owner_corpus_id IS NULL" };
    format!("{} AND {flag} AND {kind}", is_visible(sql, view, corpus))
}

async fn count(sql: Sql<'_>, condition: String) -> Result<u64> {
    let text = format!("SELECT count(*) FROM {PLACED} WHERE {condition}");
    Ok(sql.tuples::<i64>(text).await?.pop().unwrap_or_default().unsigned_abs())
}

/// Those that `person` could still open if `grantee` were removed from the corpus, oldest first.
pub async fn kept_page(
    view: &View,
    corpus: &AuthorizedCorpus,
    grantee: GranteeId,
    person: &Viewer,
    window: &Window<ObjectId>,
) -> Result<Page<DocumentId>> {
    let mut sql = Sql::new(&view.tx);
    let theirs = Visibility::bind(&mut sql, person).without(&mut sql, corpus.id, grantee);
    let filter = vec![is_visible(&mut sql, view, corpus), theirs.documents_by_any_route(None)];
    let listing = Listing { filter, ..Listing::new(sql, "d.id", PLACED, "l.document_id") };
    listing.ids(window).await
}

/// The next `count` after `after`.
pub async fn visible(
    view: &View,
    corpus: &AuthorizedCorpus,
    after: Option<DocumentId>,
    count: usize,
) -> Result<Vec<DocumentId>> {
    let mut sql = Sql::new(&view.tx);
    let (is_visible, after) = (is_visible(&mut sql, view, corpus), sql.bind(after));
    sql.tuples(format!(
        "SELECT d.id FROM {PLACED} WHERE {is_visible} AND l.document_id > coalesce({after}, 0)
         ORDER BY l.document_id LIMIT {count}"
    ))
    .await
}

/// A condition on [`PLACED`]: the viewer may switch the document's public flag.
fn may_publish(sql: &mut Sql<'_>, view: &View) -> String {
    Visibility::bind(sql, &view.viewer).documents(Some(Permission::Publish))
}

/// Those whose public flag is not `is_public`, and stays so if the corpus is switched, `with_documents` or without.
pub async fn unswitched(
    view: &View,
    corpus: &AuthorizedCorpus,
    is_public: bool,
    with_documents: bool,
) -> Result<u64> {
    // What a corpus owns becomes private with it, and its access levels close that to visitors whatever its flag.
    let with_owned =
        is_public || (!with_documents && corpus.settings().read == AccessLevel::Anonymous);
    let mut sql = Sql::new(&view.tx);
    let mut condition = flagged(&mut sql, view, corpus, !is_public, with_owned);
    if with_documents {
        condition += &format!(" AND NOT {}", may_publish(&mut sql, view));
    }
    count(sql, condition).await
}

/// Switches the others, and returns them with their titles. The change must have locked all of the corpus.
/// Making owned documents private is left to [`super::ownership::unpublish`].
pub async fn switch(
    view: &View,
    corpus: &AuthorizedCorpus,
    is_public: bool,
) -> Result<Vec<(ObjectId, String)>> {
    view.tx.locked(corpus.permit::<to::Publish>()?)?;
    let mut sql = Sql::new(&view.tx);
    let others = flagged(&mut sql, view, corpus, !is_public, is_public);
    let chosen =
        format!("SELECT d.id FROM {PLACED} WHERE {others} AND {}", may_publish(&mut sql, view));
    let chosen = sql.found_by("id", &chosen);
    sql.tuples(format!(
        "UPDATE documents SET is_public = {is_public} WHERE {chosen} RETURNING id, title"
    ))
    .await
}

/// Those that are marked public. Owned ones count only if `with_owned`.
pub async fn public(view: &View, corpus: &AuthorizedCorpus, with_owned: bool) -> Result<u64> {
    let mut sql = Sql::new(&view.tx);
    let condition = flagged(&mut sql, view, corpus, true, with_owned);
    count(sql, condition).await
}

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

/// A query for the number, to which conditions on `d` can be added.
fn count_visible(sql: &mut Sql<'_>, view: &View, corpus: &AuthorizedCorpus) -> String {
    format!("SELECT count(*) FROM {PLACED} WHERE {}", is_visible(sql, view, corpus))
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

/// A condition on [`PLACED`]: the viewer may set the document's public flag to `is_public`.
fn is_switchable(sql: &mut Sql<'_>, view: &View, is_public: bool) -> String {
    let may_publish = Visibility::bind(sql, &view.viewer).documents(Some(Permission::Publish));
    // What a corpus owns becomes private with it.
    if is_public {
        may_publish
    } else {
        format!("(d.owner_corpus_id IS NOT NULL OR {may_publish})")
    }
}

/// Those whose public flag is not `is_public`, and stays so if the corpus is switched, `with_documents` or without.
pub async fn unswitched(
    view: &View,
    corpus: &AuthorizedCorpus,
    is_public: bool,
    with_documents: bool,
) -> Result<u64> {
    let mut sql = Sql::new(&view.tx);
    let mut conditions =
        vec![count_visible(&mut sql, view, corpus), flag_is(!is_public).to_owned()];
    if with_documents {
        conditions.push(format!("NOT {}", is_switchable(&mut sql, view, is_public)));
    }
    // The owner's access levels close an owned document to visitors, whatever its flag.
    if !is_public && corpus.settings().read != AccessLevel::Anonymous {
        conditions.push("d.owner_corpus_id IS NULL".to_owned());
    }
    Ok(sql.tuples::<i64>(conditions.join(" AND ")).await?.pop().unwrap_or_default().unsigned_abs())
}

/// Switches the others, and returns them with their titles. The change must have locked all of the corpus.
pub async fn switch(
    view: &View,
    corpus: &AuthorizedCorpus,
    is_public: bool,
) -> Result<Vec<(ObjectId, String)>> {
    view.tx.locked(corpus.permit::<to::Publish>()?)?;
    let mut sql = Sql::new(&view.tx);
    let (is_visible, is_switchable) =
        (is_visible(&mut sql, view, corpus), is_switchable(&mut sql, view, is_public));
    let chosen = format!(
        "SELECT d.id FROM {PLACED} WHERE {is_visible} AND {} AND {is_switchable}",
        flag_is(!is_public)
    );
    let chosen = sql.found_by("id", &chosen);
    sql.tuples(format!(
        "UPDATE documents SET is_public = {is_public} WHERE {chosen} RETURNING id, title"
    ))
    .await
}

fn flag_is(is_public: bool) -> &'static str {
    if is_public { "d.is_public" } else { "NOT d.is_public" }
}

/// Those that are marked public. Owned ones count only if `with_owned`.
pub async fn public(view: &View, corpus: &AuthorizedCorpus, with_owned: bool) -> Result<u64> {
    let mut sql = Sql::new(&view.tx);
    let count = count_visible(&mut sql, view, corpus);
    let kind = if with_owned { "TRUE" } else { "d.owner_corpus_id IS NULL" };
    let count = sql.tuples::<i64>(format!("{count} AND d.is_public AND {kind}")).await?.pop();
    Ok(count.unwrap_or_default().unsigned_abs())
}

//! The documents of a corpus that a change would leave within someone's reach. Only those count that the
//! viewer can see there.

use itertools::Itertools;

use crate::base::{DocumentId, GranteeId, ObjectId, Page, Result, Window};
use crate::policy::Viewer;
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

/// Those that [`kept`] counts for one person, oldest first.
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

/// For each of `people`, those that they could still open if `grantee` were removed from the corpus.
pub async fn kept(
    view: &View,
    corpus: &AuthorizedCorpus,
    grantee: GranteeId,
    people: &[&Viewer],
) -> Result<Vec<u64>> {
    if people.is_empty() {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(&view.tx);
    let count = count_visible(&mut sql, view, corpus);
    let select = |(place, person): (usize, &&Viewer)| {
        let theirs = Visibility::bind(&mut sql, person).without(&mut sql, corpus.id, grantee);
        format!("SELECT ({count} AND {}), {place}", theirs.documents_by_any_route(None))
    };
    let selects = people.iter().enumerate().map(select).join(" UNION ALL ");
    let counts: Vec<i64> = sql.tuples(format!("{selects} ORDER BY 2")).await?;
    Ok(counts.into_iter().map(i64::unsigned_abs).collect())
}

/// Those that are marked public. Owned ones count only if `with_owned`.
pub async fn public(view: &View, corpus: &AuthorizedCorpus, with_owned: bool) -> Result<u64> {
    let mut sql = Sql::new(&view.tx);
    let count = count_visible(&mut sql, view, corpus);
    let kind = if with_owned { "TRUE" } else { "d.owner_corpus_id IS NULL" };
    let count = sql.tuples::<i64>(format!("{count} AND d.is_public AND {kind}")).await?.pop();
    Ok(count.unwrap_or_default().unsigned_abs())
}

//! Corpora and documents in one list.

use super::finding::{self, Filter};
use crate::base::{Id, ObjectId, Page, Place, Result, Window};
use crate::store::View;
use crate::text::query::Query;

/// Every corpus that the viewer can see, and every document that they can see alone or in a corpus.
pub async fn page(
    view: &View,
    phrase: Option<String>,
    window: &Window<ObjectId>,
) -> Result<Page<ObjectId>> {
    let place = |id: Option<ObjectId>| id.map(|id| Place { id, mark: None });
    let &Window { after, before, size, from_end, wants } = window;
    let places = Window { after: place(after), before: place(before), size, from_end, wants };
    let query = Query { wanted: Vec::from_iter(phrase), ..Query::default() };
    let filter = Filter { query, ..Filter::default() };
    let [corpora, documents] = finding::ids(view, &filter, &places).await?;

    let mut ids = [corpora.items, documents.items].concat();
    ids.sort_by_key(|id| if from_end { -id.raw() } else { id.raw() });
    let mut page = window.page(ids, corpora.total.zip(documents.total).map(|(a, b)| a + b));
    page.has_next |= corpora.has_next || documents.has_next;
    page.has_previous |= corpora.has_previous || documents.has_previous;
    Ok(page)
}

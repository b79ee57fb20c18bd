//! Lists of corpora and of documents: narrowing them, and putting them in order.

use sea_orm::{DbErr, FromQueryResult, QueryResult};

use super::corpora::{self, AuthorizedCorpus};
use super::documents::{self, AuthorizedDocument, Document, DocumentRow, Placement};
use super::metadata::{self, Condition};
use super::{objects, search};
use crate::base::{
    CorpusId, Error, Kind, Mark, ObjectId, Order, Page, Place, Result, UserId, Window,
};
use crate::policy::{Maker, Permission};
use crate::store::View;
use crate::store::entity::Mask;
use crate::store::query::listing::{Listing, PARENT, SCANNED_GRANTS};
use crate::store::query::scan::Scan;
use crate::store::query::{Sql, only_if};
use crate::store::visibility::{Grants, ON_CORPUS, ON_DOCUMENT, ON_OWNER, Visibility, is_live};
use crate::text::query::Query;

/// Each part that is given narrows the list.
#[derive(Debug, Default)]
pub struct Filter {
    pub query: Query,
    pub metadata: Vec<Condition>,
    pub can: Option<Permission>,
    pub creator: Option<UserId>,
    pub is_public: Option<bool>,
    pub is_shared: Option<bool>,
    pub order: Option<Order>,
    /// The key, for [`Order::Metadata`].
    pub order_key: Option<String>,
    pub descending: bool,
}

/// Which documents a list that is not of one corpus holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Routes {
    #[default]
    Alone,
    /// Also those that qualify only in some corpus.
    ThroughCorpora,
}

/// A table, its alias, its key and what it holds.
#[derive(Clone, Copy)]
struct Table(&'static str, &'static str, &'static str, Kind);

const CORPORA: Table = Table("corpora", "c", "c.id", Kind::Corpus);
const DOCUMENTS: Table = Table("documents", "d", "d.id", Kind::Document);

impl Filter {
    fn sort_column(&self) -> Option<&'static str> {
        match self.order? {
            Order::CreatedAt => Some("created_at"),
            Order::UpdatedAt => Some("updated_at"),
            Order::Title => Some("title_key"),
            Order::Relevance | Order::Metadata => None,
        }
    }

    /// Applies all but the query, the conditions on metadata and the permission.
    fn apply(
        &self,
        listing: &mut Listing<'_>,
        Table(_, alias, key, kind): Table,
        is_shared: impl Fn() -> String,
    ) {
        let or_not =
            |wanted, condition| if wanted { condition } else { format!("NOT {condition}") };
        listing.equal(&format!("{alias}.creator_id"), self.creator);
        listing
            .filter
            .extend(self.is_public.map(|wanted| or_not(wanted, format!("{alias}.is_public"))));
        listing.filter.extend(self.is_shared.map(|wanted| or_not(wanted, is_shared())));
        listing.sort = self.sort_column().map(|column| format!("{alias}.{column}"));
        listing.descending = self.descending;
        if let Some(name) = self.order_key.clone() {
            listing.sort =
                Some(metadata::value(&mut listing.sql, kind, key, &name, self.descending));
            listing.mark = Some(Box::new(move |row, column| {
                Ok(Mark::Metadata(name.clone(), row.try_get_by(column)?))
            }));
        }
    }

    /// Sorts the rows that are `visible` by their rank, if that is the order.
    fn rank(&self, listing: &mut Listing<'_>, Table(.., kind): Table, visible: &str) {
        if self.order == Some(Order::Relevance) {
            listing.sort = Some(search::rank(&mut listing.sql, kind, visible, &self.query.wanted));
            listing.mark = Some(Box::new(|row, column| Ok(Mark::Rank(row.try_get_by(column)?))));
        }
    }

    /// A condition on metadata that leads to few rows. A search has the text index to lead it.
    async fn rare(&self, view: &View, Table(.., kind): Table) -> Result<Option<&Condition>> {
        let conditions = if self.query.wanted.is_empty() { self.metadata.as_slice() } else { &[] };
        metadata::rare(&view.tx, kind, conditions).await
    }

    /// Applies the conditions on metadata, beginning with the rows that meet the `rare` one.
    fn narrow(&self, listing: &mut Listing<'_>, Table(.., kind): Table, rare: Option<&Condition>) {
        let Listing { sql, key, filter, .. } = listing;
        for condition in &self.metadata {
            filter.push(if rare.is_some_and(|rare| std::ptr::eq(rare, condition)) {
                let few = condition.matches(sql, kind);
                sql.found_by(key, &few)
            } else {
                condition.holds(sql, kind, key)
            });
        }
    }

    /// A scan for the rows of the creator or the public rows, if it keeps only those.
    fn scan(&self, sql: &mut Sql<'_>, Table(table, alias, key, _): Table) -> Option<Vec<Scan>> {
        let filter = match (self.creator, self.is_public) {
            (Some(creator), _) => {
                vec![format!("{alias}.creator_id = {}", sql.bind(creator)), is_live(alias)]
            }
            (None, Some(true)) => vec![format!("{alias}.is_public")],
            (None, _) => return None,
        };
        Some(vec![Scan::of(key, format!("{table} {alias}"), filter)])
    }

    /// Has the listing gather its rows by `scans`, or without any, walk the table in its order.
    fn lead(
        &self,
        listing: &mut Listing<'_>,
        Table(table, alias, key, kind): Table,
        scans: Option<Vec<Scan>>,
    ) {
        let index = format!("{table}_by_{}", self.sort_column().unwrap_or("id"));
        let in_order = listing.sql.along(&format!("{table} {alias}"), &index);
        let walk = |from| Some(Scan::of(key, from, vec![is_live(alias)]));
        listing.scans = scans.unwrap_or_default();
        if listing.scans.is_empty() {
            listing.filter.push(is_live(alias));
            if self.order_key.is_none() {
                listing.from = in_order;
            }
        } else if self.order != Some(Order::Relevance) {
            listing.in_order = walk(in_order);
        }
        if let Some(name) = &self.order_key {
            let by_value = metadata::by_value(&mut listing.sql, kind, name);
            listing.in_order = walk(format!("{by_value} {alias}"));
            listing.in_order_by =
                Some(["value", "object_id"].map(|column| format!("{alias}.{column}")));
        }
    }

    fn label<T>(&self, mut page: Page<T>) -> Page<T> {
        page.criteria.order = self.order;
        page.criteria.phrases = self.query.wanted.as_slice().into();
        page
    }
}

pub async fn corpora(
    view: &View,
    filter: &Filter,
    window: &Window<Place>,
) -> Result<Page<AuthorizedCorpus>> {
    let rare = filter.rare(view, CORPORA).await?;
    let page = corpus_listing(view, filter, rare).page(window).await?;
    filter.label(page).try_map(|corpus| objects::listed(view, corpus))
}

fn corpus_listing<'a>(view: &'a View, filter: &Filter, rare: Option<&Condition>) -> Listing<'a> {
    let mut sql = Sql::new(&view.tx);
    let visibility = Visibility::bind(&mut sql, &view.viewer);
    let mut listing = Listing::new(sql, corpora::columns(&visibility), "corpora c", "c.id");
    filter.apply(&mut listing, CORPORA, || visibility.is_shared("c", &[ON_CORPUS]));
    let visible = visibility.corpora(filter.can);
    filter.narrow(&mut listing, CORPORA, rare);
    filter.rank(&mut listing, CORPORA, &visible);
    let found = search::matches(&mut listing.sql, &["c.searchable"], &filter.query);
    listing.filter.push(if filter.query.is_empty() { visible } else { only_if(&visible, &found) });
    if rare.is_none() {
        let scans = filter
            .scan(&mut listing.sql, CORPORA)
            .or_else(|| visibility.corpus_scans(&mut listing.sql));
        filter.lead(&mut listing, CORPORA, scans);
    }
    if filter.order.is_none() {
        // The keys of a person's corpora are quick to gather, and a page is taken from them in order.
        listing.in_order = None;
    }
    listing
}

/// A document, and the corpus that is the way in to it, if it needs one.
struct WithContext(DocumentRow, Option<CorpusId>);

impl FromQueryResult for WithContext {
    fn from_query_result(row: &QueryResult, _: &str) -> Result<Self, DbErr> {
        let document = DocumentRow::from_query_result(row, "")?;
        Ok(Self(document, row.try_get_by_index(documents::COLUMN_COUNT)?))
    }
}

/// A document in the corpus that is being listed, with the flags of its placement. They are added to its
/// permissions, since each further column slows a page down by a twentieth.
struct Placed(DocumentRow, i64);

impl Placed {
    const BY_VIEWER: i64 = 1 << 16;
    const BY_IMPORT: i64 = 1 << 17;

    fn columns(sql: &mut Sql<'_>, view: &View, granted: &str) -> String {
        documents::columns(&format!(
            "{granted} + CASE WHEN NOT l.lends THEN {} WHEN l.added_by = {} THEN {} ELSE 0 END",
            Self::BY_IMPORT,
            sql.bind(view.viewer.user()),
            Self::BY_VIEWER,
        ))
    }

    /// To the rule, all other users are alike.
    fn maker(&self, view: &View) -> Maker {
        let added_by = view.viewer.user().filter(|_| self.1 == Self::BY_VIEWER);
        Maker::new(added_by, self.1 != Self::BY_IMPORT)
    }
}

impl FromQueryResult for Placed {
    fn from_query_result(row: &QueryResult, _: &str) -> Result<Self, DbErr> {
        let bits: i64 = row.try_get_by_index(documents::COLUMN_COUNT - 1)?;
        let flags = bits & (Self::BY_VIEWER | Self::BY_IMPORT);
        let granted = Mask::stored(bits - flags)
            .ok_or_else(|| DbErr::Type("no set of permissions".into()))?;
        Ok(Self(DocumentRow::read(row, granted)?, flags))
    }
}

pub async fn documents(
    view: &View,
    routes: Routes,
    filter: &Filter,
    window: &Window<Place>,
) -> Result<Page<AuthorizedDocument>> {
    let mut sql = Sql::new(&view.tx);
    let visibility = Visibility::bind(&mut sql, &view.viewer);
    let rare = filter.rare(view, DOCUMENTS).await?;
    let mut listing = document_listing(sql, &visibility, routes, filter, rare);
    let (mut page, contexts) = match routes {
        Routes::Alone => (listing.page(window).await?, Vec::new()),
        Routes::ThroughCorpora => {
            listing.columns += &format!(", {} AS way_in", visibility.way_in(filter.can));
            let mut page: Page<WithContext> = listing.page(window).await?;
            let (rows, contexts) =
                page.items.drain(..).map(|WithContext(row, way)| (row, way)).unzip();
            (page.holding(rows), contexts)
        }
    };
    let alone = documents::with_owners(view, std::mem::take(&mut page.items)).await?;
    let corpora = corpora::find(view, &Vec::from_iter(contexts.iter().flatten().copied())).await?;
    // A corpus is a way in only if someone else put the document there.
    let placement = |id| match corpora.get(&id) {
        Some(corpus) => Ok(Placement { corpus: corpus.clone(), maker: Maker::Unknown }),
        None => Err(Error::internal("a hidden corpus lent a document")),
    };
    let mut contexts = contexts.into_iter();
    let in_context = |document: Document| {
        Ok(document.in_context(contexts.next().flatten().map(placement).transpose()?))
    };
    let documents = alone.into_iter().map(in_context).collect::<Result<_>>()?;
    filter.label(page.holding(documents)).try_map(|document| objects::listed(view, document))
}

/// The ids of [`corpora`], and of [`documents`] through corpora. They have yet to be put to the rule.
pub(super) async fn ids(
    view: &View,
    filter: &Filter,
    window: &Window<Place>,
) -> Result<[Page<ObjectId>; 2]> {
    let mut sql = Sql::new(&view.tx);
    let visibility = Visibility::bind(&mut sql, &view.viewer);
    let documents = document_listing(sql, &visibility, Routes::ThroughCorpora, filter, None);
    Ok([
        Listing { columns: "c.id".to_owned(), ..corpus_listing(view, filter, None) }
            .ids(window)
            .await?,
        Listing { columns: "d.id".to_owned(), ..documents }.ids(window).await?,
    ])
}

fn document_listing<'a>(
    sql: Sql<'a>,
    visibility: &Visibility<'_>,
    routes: Routes,
    filter: &Filter,
    rare: Option<&Condition>,
) -> Listing<'a> {
    let columns = documents::columns(&visibility.granted(ON_DOCUMENT));
    let mut listing = Listing::new(sql, columns, "documents d", "d.id");
    filter.apply(&mut listing, DOCUMENTS, || match routes {
        Routes::Alone => visibility.is_shared("d", &[ON_DOCUMENT, ON_OWNER]),
        Routes::ThroughCorpora => visibility.is_shared_by_any_route(),
    });
    let is_plain = listing.filter.is_empty() && listing.sort.is_none() && filter.query.is_empty();
    let is_reading = filter.can.is_none_or(|wanted| wanted == Permission::Read);
    let scans = |sql: &mut Sql<'_>| {
        let mut scans = visibility.document_scans(sql, filter.can)?;
        scans.extend((routes == Routes::ThroughCorpora).then(|| visibility.lent_scan(sql)));
        Some(scans)
    };
    if is_plain
        && rare.is_none()
        && (routes == Routes::Alone || is_reading)
        && !visibility.has_many_grantees()
        && let Some(mut scans) = scans(&mut listing.sql)
    {
        for scan in &mut scans {
            for condition in &filter.metadata {
                scan.filter.push(condition.holds(&mut listing.sql, Kind::Document, scan.key));
            }
        }
        listing.exclusion = Some(visibility.withheld_by_owner(&listing.sql, filter.can));
        listing.scans = scans;
        // Scans for READ pass every grant that the viewer has on the page, which saves looking again.
        if is_reading {
            listing.columns = documents::columns(SCANNED_GRANTS);
        }
        return listing;
    }

    let visible = match routes {
        Routes::Alone => visibility.documents(filter.can),
        Routes::ThroughCorpora => visibility.documents_by_any_route(filter.can),
    };
    filter.narrow(&mut listing, DOCUMENTS, rare);
    if !narrow_to_found(&mut listing, visible, filter) && rare.is_none() {
        let scans = filter.scan(&mut listing.sql, DOCUMENTS).or_else(|| scans(&mut listing.sql));
        filter.lead(&mut listing, DOCUMENTS, scans);
    }
    listing
}

/// Keeps the documents that are `visible` and match the query. True if the text index leads to them.
fn narrow_to_found(listing: &mut Listing<'_>, visible: String, filter: &Filter) -> bool {
    if filter.query.is_empty() {
        listing.filter.push(visible);
        return false;
    }
    let hits = search::candidates(&mut listing.sql, &filter.query.wanted);
    let is_indexed = hits.is_some();
    listing.filter.extend(hits);
    listing.filter.push(search::contains(&mut listing.sql, &visible, &filter.query));
    filter.rank(listing, DOCUMENTS, &visible);
    is_indexed
}

/// For each corpus, its documents in its context.
pub async fn documents_in(
    view: &View,
    corpora: &[AuthorizedCorpus],
    filter: &Filter,
    window: &Window<Place>,
) -> Result<Vec<Page<AuthorizedDocument>>> {
    let mut sql = Sql::new(&view.tx);
    let visibility = Visibility::bind(&mut sql, &view.viewer);
    let facts = corpora.iter().map(|corpus| (corpus.id, corpus.facts()));
    let mut visible = visibility.documents_in(&mut sql, PARENT, facts, filter.can);
    if !filter.query.is_empty() {
        visible = format!("l.corpus_id = {PARENT} AND l.document_id = d.id AND {visible}");
    }
    let from = "corpus_documents l JOIN documents d ON d.id = l.document_id";
    let columns = Placed::columns(&mut sql, view, &visibility.granted(ON_DOCUMENT));
    let mut listing = Listing::new(sql, columns, from, "l.document_id");
    let on_context = Grants { object: PARENT, ..ON_CORPUS };
    filter.apply(&mut listing, DOCUMENTS, || visibility.is_shared("d", &[ON_DOCUMENT, on_context]));
    // Each of several corpora would pass over the same few rows.
    let rare = if corpora.len() == 1 { filter.rare(view, DOCUMENTS).await? } else { None };
    filter.narrow(&mut listing, DOCUMENTS, rare);
    narrow_to_found(&mut listing, visible, filter);

    let ids: Vec<CorpusId> = corpora.iter().map(|corpus| corpus.id).collect();
    let pages = listing.pages("l.corpus_id", &ids, window).await?;
    let authorize = |(page, corpus): (Page<Placed>, &AuthorizedCorpus)| {
        let owners = |id| (id == corpus.id).then(|| corpus.facts());
        filter.label(page).try_map(|placed| {
            let placement = Placement { corpus: corpus.clone(), maker: placed.maker(view) };
            objects::listed(view, Document::new(placed.0, owners, Some(placement))?)
        })
    };
    pages.into_iter().zip(corpora).map(authorize).collect()
}

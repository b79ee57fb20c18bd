//! Lists of corpora and of documents, and the sortable table that shows one.

use std::collections::HashMap;

use askama::Template;
use axum::response::Response;

use super::links::{self, Link};
use super::selection;
use crate::base::{CorpusId, ObjectId, Order, Result};
use crate::console::frame::{Choice, Listing, PageRequest, Pager, fields, words};
use crate::policy::Permission;
use crate::service::finding::{self, Routes, Search};
use crate::service::objects::{AuthorizedDocument, Found, Object};
use crate::service::{self, files};
use crate::text;
use crate::text::snippet::Snippet;

pub async fn corpora(
    request: &PageRequest,
    pager: Pager<'_>,
    search: Search,
) -> Result<Listing<Object>> {
    let search = Search { words: search.words.or(pager.phrase().map(str::to_owned)), ..search };
    let page = finding::corpora(&request.caller, &search, &pager.paging()).await?;
    let criteria = page.criteria.clone();
    Ok(pager.list(page, |corpus| corpus.place(&criteria)).map(Object::Corpus))
}

/// The documents of one corpus, or else all that the viewer can open in any way.
pub async fn documents(
    request: &PageRequest,
    pager: Pager<'_>,
    context: Option<CorpusId>,
    search: Search,
) -> Result<Listing<Object>> {
    let words = search.words.or(pager.phrase().map(str::to_owned));
    let search = Search { words, routes: Routes::ThroughCorpora, ..search };
    let page = finding::documents(&request.caller, context, &search, &pager.paging()).await?;
    let criteria = page.criteria.clone();
    Ok(pager.list(page, |document| document.place(&criteria)).map(Object::Document))
}

/// What the page's table is searched for.
fn searched(request: &PageRequest) -> Option<&str> {
    ["q", "documents.q", "corpora.q"].into_iter().find_map(|name| request.query.filled(name))
}

/// The query's `sort`: the key of a column, with `-` before it for descending. Without one, a search lists the best
/// match first.
#[derive(Clone, Copy)]
pub struct Sort {
    order: Order,
    descending: bool,
}

const SORTABLE: [(&str, &str, Order); 3] = [
    ("title", "Title", Order::Title),
    ("created", "Created", Order::CreatedAt),
    ("changed", "Changed", Order::UpdatedAt),
];

struct Column {
    label: &'static str,
    address: String,
    /// As `aria-sort` says it.
    state: &'static str,
}

impl Sort {
    pub fn of(request: &PageRequest) -> Result<Self> {
        let sort = match request.query.filled("sort") {
            None if searched(request).is_some() => {
                return Ok(Self { order: Order::Relevance, descending: false });
            }
            sort => sort.unwrap_or("-changed"),
        };
        let key = sort.strip_prefix('-').unwrap_or(sort);
        let column = SORTABLE.iter().find(|column| column.0 == key);
        let &(.., order) = column.ok_or_else(|| fields::not_allowed("sort", sort))?;
        Ok(Self { order, descending: key != sort })
    }

    pub fn search(self) -> Search {
        Search { order: Some(self.order), descending: self.descending, ..Search::default() }
    }

    fn columns(self, request: &PageRequest) -> [Column; 3] {
        SORTABLE.map(|(key, label, order)| {
            let (state, sign) = match (order == self.order, self.descending) {
                (true, true) => ("descending", ""),
                (true, false) => ("ascending", "-"),
                (false, _) => ("none", if order == Order::Title { "" } else { "-" }),
            };
            Column { label, address: request.link("sort", format!("{sign}{key}")), state }
        })
    }
}

/// A document's file, and where to get it.
pub struct Download {
    pub name: String,
    pub size: String,
    pub address: String,
}

pub async fn downloads(
    request: &PageRequest,
    documents: &[AuthorizedDocument],
) -> Result<HashMap<ObjectId, Download>> {
    let files = files::of_documents(&request.caller, documents).await?;
    let download = |(document, file): (&AuthorizedDocument, Option<files::File>)| {
        let files::File { name, size, .. } = file?;
        let query = document.context_id().map(|id| format!("?corpusId={id}")).unwrap_or_default();
        let address = format!("/api/documents/{}/file{query}", document.id);
        let size = words::size(size.unsigned_abs());
        Some((document.id.into(), Download { name, size, address }))
    };
    Ok(documents.iter().zip(files).filter_map(download).collect())
}

/// Of those of `documents` that a search found by more than their title.
async fn snippets(
    request: &PageRequest,
    documents: &[AuthorizedDocument],
) -> Result<HashMap<ObjectId, Snippet>> {
    let phrases = text::search_words(searched(request))?.wanted;
    if phrases.is_empty() || documents.is_empty() {
        return Ok(HashMap::new());
    }
    let snippets = finding::snippets(&request.caller, documents, &phrases.into()).await?;
    let telling = documents.iter().zip(snippets).filter(|(it, snippet)| snippet.text != it.title);
    Ok(telling.map(|(document, snippet)| (document.id.into(), snippet)).collect())
}

#[derive(Template)]
#[template(path = "table.html")]
pub struct Table {
    pub list: Listing<(Link, Option<Download>)>,
    snippets: HashMap<ObjectId, Snippet>,
    columns: [Column; 3],
    /// For a search that is sorted by a column, the way back to its best matches.
    ranked: Option<String>,
    has_files: bool,
    if_blank: &'static str,
    /// What can be done to the documents that are ticked.
    actions: Vec<Choice>,
    /// The corpus whose page this is.
    context: Option<CorpusId>,
}

impl Table {
    pub async fn of(
        request: &PageRequest,
        list: Listing<Object>,
        if_blank: &'static str,
    ) -> Result<Self> {
        let documents: Vec<_> = list.rows.iter().cloned().filter_map(Found::from_object).collect();
        let mut files = downloads(request, &documents).await?;
        let list = links::of(request, list).await?.map(|link| {
            let file = files.remove(&link.id);
            (link, file)
        });
        let (sort, snippets) = (Sort::of(request)?, snippets(request, &documents).await?);
        let is_unranked = searched(request).is_some() && sort.order != Order::Relevance;
        let (actions, context) = (selection::actions(request, &documents), request.id().ok());
        Ok(Self {
            list,
            snippets,
            columns: sort.columns(request),
            ranked: is_unranked.then(|| request.link("sort", "")),
            has_files: !documents.is_empty(),
            if_blank,
            actions,
            context,
        })
    }

    fn snippet(&self, link: &Link) -> Option<&Snippet> {
        self.snippets.get(&link.id)
    }
}

#[derive(Template)]
#[template(path = "catalog.html")]
struct Catalog {
    lead: &'static str,
    creation: Option<Choice>,
    selections: [Choice; 4],
    prompt: &'static str,
    table: Table,
}

/// What the query's `show` and `sort` ask for, and the other values of `show`.
fn selection(request: &PageRequest) -> Result<(Search, [Choice; 4])> {
    let (shown, all) = (request.query.get("show"), Sort::of(request)?.search());
    let search = match shown {
        "" => all,
        "mine" => Search { creator: request.caller.viewer().user(), ..all },
        "shared" => Search { is_shared: Some(true), ..all },
        "managed" => Search { can: Some(Permission::Manage), ..all },
        other => return Err(fields::not_allowed("show", other)),
    };
    let choices =
        [("", "All"), ("mine", "Mine"), ("shared", "Shared with me"), ("managed", "Managed")]
            .map(|(key, label)| Choice::new(request.link("show", key), label).chosen(key == shown));
    Ok((search, choices))
}

pub async fn all_corpora(request: PageRequest) -> Result<Response> {
    let (search, selections) = selection(&request)?;
    let list = corpora(&request, request.pager("corpora"), search).await?;
    let page = Catalog {
        lead: "A corpus is a collection of documents that is shared as a whole.",
        creation: (request.may_write(service::corpora::CREATE))
            .then(|| Choice::new("/corpora/new", "New corpus")),
        selections,
        prompt: "Find a corpus",
        table: Table::of(&request, list, "There are no such corpora.").await?,
    };
    request.page("Corpora", &page)
}

pub async fn all_documents(request: PageRequest) -> Result<Response> {
    let (search, selections) = selection(&request)?;
    let list = documents(&request, request.pager("documents"), None, search).await?;
    let page = Catalog {
        lead: "Every document that you can open, on its own or in a corpus.",
        creation: (request.may_write(service::documents::CREATE_ALONE))
            .then(|| Choice::new("/documents/new", "New document")),
        selections,
        prompt: "Find by title, text or file",
        table: Table::of(&request, list, "There are no such documents.").await?,
    };
    request.page("Documents", &page)
}

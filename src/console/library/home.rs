//! Where everyone begins: what they can read, and one search through all of it.

use askama::Template;
use axum::response::Response;

use super::catalog::{self, Sort, Table};
use super::links::{self, Link};
use crate::base::{Paging, Result, Wants};
use crate::console::frame::{Listing, PageRequest, words};
use crate::policy::Requirement;
use crate::service::corpora;
use crate::service::finding::Search;
use crate::service::requests::{self, RequestStatus, Side};

const SHOWN: i32 = 5;

#[derive(Template)]
#[template(path = "home.html")]
struct Home<'a> {
    request: &'a PageRequest,
    /// How many requests they could answer, if any.
    waiting: Option<String>,
    mine: Listing<Link>,
    shared: Listing<Link>,
    documents: Table,
}

#[derive(Template)]
#[template(path = "results.html")]
struct Results<'a> {
    request: &'a PageRequest,
    corpora: Listing<Link>,
    documents: Table,
}

/// For someone who can read nothing yet.
#[derive(Template)]
#[template(path = "first_steps.html")]
struct FirstSteps<'a> {
    request: &'a PageRequest,
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let words = request.query.filled("q").map(str::to_owned);
    let all = Search { words, ..Sort::of(&request)?.search() };
    let few = |name| request.pager(name).sized(SHOWN);
    let pager = request.pager("documents").sized(if all.words.is_some() { 25 } else { 10 });
    let documents = catalog::documents(&request, pager, None, all.clone()).await?;

    if all.words.is_some() {
        let corpora = catalog::corpora(&request, few("corpora"), all).await?;
        let page = Results {
            request: &request,
            corpora: links::of(&request, corpora).await?,
            documents: Table::of(&request, documents, "No document matches.").await?,
        };
        return request.page("Search", &page);
    }
    if documents.is_blank()
        && catalog::corpora(&request, few("corpora"), all.clone()).await?.is_blank()
    {
        return request.page("Welcome", &FirstSteps { request: &request });
    }

    let mine = Search { creator: request.caller.viewer().user(), ..all.clone() };
    let mine = catalog::corpora(&request, few("mine"), mine).await?;
    let theirs = Search { is_shared: Some(true), ..all };
    let mut shared = catalog::corpora(&request, few("shared"), theirs.clone()).await?;
    if shared.is_blank() {
        shared = catalog::documents(&request, few("shared"), None, theirs).await?;
    }
    let count = Paging { wants: Wants::Count, ..Paging::default() };
    let open = Some(RequestStatus::Open);
    let waiting = requests::list(&request.caller, Side::Received, open, None, &count).await?.total;
    let page = Home {
        request: &request,
        waiting: (waiting.filter(|&total| total > 0))
            .map(|total| words::count(total, "request for access is", "requests for access are")),
        mine: links::of(&request, mine).await?,
        shared: links::of(&request, shared).await?,
        documents: Table::of(&request, documents, "There are no documents yet.").await?,
    };
    request.page("Home", &page)
}

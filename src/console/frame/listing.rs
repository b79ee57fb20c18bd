//! Lists that are paged and searched through the query string. Each has a name, so that a page can
//! hold several.

use super::fields::Fields;
use super::page_request::PageRequest;
use crate::base::{Criteria, Key, NameKey, Page, Paging, Result};
use crate::text::{self, folding};

const PAGE_SIZE: i32 = 25;

/// One list's parameters in the query: its search phrase and its cursors.
pub struct Pager<'a> {
    request: &'a PageRequest,
    name: &'static str,
    size: i32,
}

impl PageRequest {
    pub fn pager(&self, name: &'static str) -> Pager<'_> {
        Pager { request: self, name, size: PAGE_SIZE }
    }
}

impl Pager<'_> {
    pub fn sized(self, size: i32) -> Self {
        Self { size, ..self }
    }

    fn parameter(&self, part: &str) -> String {
        format!("{}.{part}", self.name)
    }

    fn get(&self, part: &str) -> Option<&str> {
        self.request.query.filled(&self.parameter(part))
    }

    pub fn phrase(&self) -> Option<&str> {
        self.get("q")
    }

    pub fn paging(&self) -> Paging {
        let size = Some(self.size);
        let cursor = |part| self.get(part).map(str::to_owned);
        match cursor("before") {
            None => Paging { first: size, after: cursor("after"), ..Paging::default() },
            before => Paging { last: size, before, ..Paging::default() },
        }
    }

    /// `key` is what the service sorts the list by.
    pub fn list<T, K: Key>(&self, page: Page<T>, key: impl Fn(&T) -> K) -> Listing<T> {
        let PageRequest { query, path, .. } = self.request;
        let start = query.without(&self.parameter("after")).without(&self.parameter("before"));
        // A page whose rows have all gone still leads back to the start.
        let link = |part, row: Option<&T>| {
            let cursor = row.map(|row| key(row).cursor()).unwrap_or_default();
            start.with(&self.parameter(part), cursor).at(path)
        };
        Listing {
            name: self.name,
            phrase: self.phrase().unwrap_or_default().to_owned(),
            kept: start.without(&self.parameter("q")),
            previous: page.has_previous.then(|| link("before", page.items.first())),
            next: page.has_next.then(|| link("after", page.items.last())),
            rows: page.items,
        }
    }

    /// Searches and pages what is loaded whole. `describe` gives a row's unique key and its words.
    pub fn list_of_all<'t, T>(
        &self,
        all: impl IntoIterator<Item = &'t T>,
        describe: fn(&T) -> (&str, &str),
    ) -> Result<Listing<&'t T>> {
        let phrase = text::search(self.phrase())?.unwrap_or_default();
        let window = self.paging().window::<NameKey>()?;
        let is_listed = |row: &&T| {
            let (key, words) = describe(row);
            folding::fold(&format!("{key} {words}")).contains(&phrase)
                && window.after.as_ref().is_none_or(|after| key > after.0.as_str())
                && window.before.as_ref().is_none_or(|before| key < before.0.as_str())
        };
        let mut found: Vec<&T> = all.into_iter().filter(is_listed).collect();
        found.sort_by_key(|&row| describe(row).0);
        if window.from_end {
            found.reverse();
        }
        Ok(self.list(window.page(found, None), |row| NameKey(describe(row).0.to_owned())))
    }

    /// For a service that gives one page for each parent, asked about a single parent.
    pub fn list_of_one<T, K: Key>(
        &self,
        pages: Vec<impl Into<Option<Page<T>>>>,
        key: impl Fn(&T) -> K,
    ) -> Listing<T> {
        let empty = Page {
            items: Vec::new(),
            has_previous: false,
            has_next: false,
            total: None,
            criteria: Criteria::default(),
        };
        self.list(pages.into_iter().find_map(Into::into).unwrap_or(empty), key)
    }
}

/// One page of a list, with the ways to its neighbours.
pub struct Listing<T> {
    pub rows: Vec<T>,
    pub name: &'static str,
    pub phrase: String,
    /// The rest of the query, which a search must carry along.
    pub kept: Fields,
    pub previous: Option<String>,
    pub next: Option<String>,
}

impl<T> Listing<T> {
    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Listing<U> {
        self.filter_map(|row| Some(convert(row)))
    }

    pub fn filter_map<U>(self, convert: impl FnMut(T) -> Option<U>) -> Listing<U> {
        let Self { rows, name, phrase, kept, previous, next } = self;
        let rows = rows.into_iter().filter_map(convert).collect();
        Listing { rows, name, phrase, kept, previous, next }
    }

    /// Whether there is nothing in the whole list, and so nothing to search.
    pub fn is_blank(&self) -> bool {
        self.rows.is_empty() && self.phrase.is_empty() && self.previous.is_none()
    }
}

//! Paging by key. Every list that can grow takes a [`Window`] and gives a [`Page`].

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::error::{Error, Result};
use super::id::Id;
use super::limits::{DEFAULT_PAGE_SIZE, PAGE_SIZE};
use super::order::Criteria;
use super::wording::quoted;

/// A value that a list is sorted by, and that a cursor therefore holds.
pub trait Key: Clone + Send + Sync {
    fn to_text(&self) -> String;

    fn from_text(text: &str) -> Option<Self>;

    fn cursor(&self) -> String {
        URL_SAFE_NO_PAD.encode(self.to_text())
    }
}

impl<I: Id> Key for I {
    fn to_text(&self) -> String {
        self.to_string()
    }

    fn from_text(text: &str) -> Option<Self> {
        I::narrow(text.parse().ok()?)
    }
}

/// A folded name, for lists in alphabetical order.
#[derive(Clone, Debug)]
pub struct NameKey(pub String);

impl Key for NameKey {
    fn to_text(&self) -> String {
        format!("name:{}", self.0)
    }

    fn from_text(text: &str) -> Option<Self> {
        text.strip_prefix("name:").filter(|name| !name.contains('\0')).map(|name| Self(name.into()))
    }
}

/// The Relay arguments, as a client gave them.
#[derive(Clone, Debug, Default)]
pub struct Paging {
    pub first: Option<i32>,
    pub after: Option<String>,
    pub last: Option<i32>,
    pub before: Option<String>,
    pub wants: Wants,
}

/// Rows and their count are separate statements, so only what is wanted is fetched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Wants {
    #[default]
    Rows,
    Count,
    Both,
}

#[derive(Clone, Debug)]
pub struct Window<K> {
    pub after: Option<K>,
    pub before: Option<K>,
    pub size: usize,
    /// Take the last `size` rows between the cursors rather than the first.
    pub from_end: bool,
    pub wants: Wants,
}

impl Paging {
    pub fn window<K: Key>(&self) -> Result<Window<K>> {
        let size = match (self.first, self.last) {
            (Some(_), Some(_)) => {
                return Err(Error::bad_input("last", "give it or `first`, not both"));
            }
            (Some(first), None) => page_size("first", first)?,
            (None, Some(last)) => page_size("last", last)?,
            (None, None) => DEFAULT_PAGE_SIZE,
        };
        let only_before = self.before.is_some() && self.first.is_none() && self.after.is_none();
        Ok(Window {
            after: self.after.as_deref().map(|cursor| decode("after", cursor)).transpose()?,
            before: self.before.as_deref().map(|cursor| decode("before", cursor)).transpose()?,
            size,
            from_end: self.last.is_some() || only_before,
            wants: self.wants,
        })
    }
}

fn page_size(argument: &'static str, size: i32) -> Result<usize> {
    let size = usize::try_from(size).map_err(|_| Error::bad_input(argument, "it is negative"))?;
    PAGE_SIZE.check_argument(argument, size)?;
    Ok(size)
}

fn decode<K: Key>(argument: &'static str, cursor: &str) -> Result<K> {
    let text = URL_SAFE_NO_PAD.decode(cursor).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    text.and_then(|text| K::from_text(&text)).ok_or_else(|| {
        Error::bad_input(argument, format!("{} is not a cursor of this list", quoted(cursor)))
    })
}

impl<K> Window<K> {
    /// Makes a page from up to `size + 1` rows, which come in the order of travel: backwards if
    /// the window is taken from the end. The extra row only shows that there is more.
    pub fn page<T>(&self, mut items: Vec<T>, total: Option<u64>) -> Page<T> {
        let has_more = items.len() > self.size;
        items.truncate(self.size);
        if self.from_end {
            items.reverse();
        }
        Page {
            items,
            has_previous: self.after.is_some() || (has_more && self.from_end),
            has_next: self.before.is_some() || (has_more && !self.from_end),
            total,
            criteria: Criteria::default(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Page<T> {
    pub items: Vec<T>,
    pub has_previous: bool,
    pub has_next: bool,
    /// Present if the window wanted it.
    pub total: Option<u64>,
    pub criteria: Criteria,
}

impl<T> Page<T> {
    /// A page with the position and total of this one, and `items` as its rows.
    pub fn holding<U>(&self, items: Vec<U>) -> Page<U> {
        let &Self { has_previous, has_next, total, .. } = self;
        Page { items, has_previous, has_next, total, criteria: self.criteria.clone() }
    }

    pub fn try_map<U>(mut self, convert: impl FnMut(T) -> Result<U>) -> Result<Page<U>> {
        let items = std::mem::take(&mut self.items).into_iter().map(convert);
        Ok(self.holding(items.collect::<Result<_>>()?))
    }
}

//! The pages of a search. A token holds the size of the pages, a cursor and a digest of the search, so
//! one that is sent with another search is refused. It confers nothing, so it needs no signature.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use crate::base::limits::PAGE_SIZE;
use crate::base::{Error, Page, Paging, Result};

/// More than any that we give out.
const LONGEST_TOKEN: usize = 16 << 10;

#[derive(Deserialize, ToSchema)]
pub struct PageRequest {
    /// The `next_token` of the page before.
    token: Option<String>,
    /// The most results to give. A page never has more than 200.
    limit: Option<u64>,
}

#[derive(Default, Serialize, ToSchema)]
pub struct PageResponse {
    /// Empty on the last page.
    next_token: String,
    /// How many results this page has.
    count: usize,
}

/// Where in one search a request stands.
pub struct Position {
    search: Sha256,
    size: u16,
    after: Option<String>,
}

impl Position {
    /// `search` is all of the request but its page.
    pub fn read(mut search: Value, page: Option<&PageRequest>) -> Result<Self> {
        search.sort_all_objects();
        let digest = Sha256::new_with_prefix(search.to_string());
        let bounded = |limit: u64| limit.min(PAGE_SIZE.max as u64) as u16;
        let size = page.and_then(|page| page.limit).map(bounded);
        let token = page.and_then(|page| page.token.as_deref()).filter(|token| !token.is_empty());
        let Some(token) = token else {
            let size = size.unwrap_or(bounded(u64::MAX));
            return Ok(Self { search: digest, size, after: None });
        };
        let resume = || {
            let (first_size, rest) =
                token.split_once('.').filter(|_| token.len() <= LONGEST_TOKEN)?;
            let after = Some(rest.split_once('.')?.0.to_owned()).filter(|after| !after.is_empty());
            let size = size.or_else(|| first_size.parse().ok().map(bounded))?;
            Some(Self { search: digest, size, after }).filter(|resumed| resumed.token() == token)
        };
        resume().ok_or_else(|| {
            Error::bad_input("page.token", "it is not a token of this search with this `limit`")
        })
    }

    pub fn paging(&self) -> Paging {
        Paging { first: Some(self.size.into()), after: self.after.clone(), ..Paging::default() }
    }

    /// What to say about `page`, which began here.
    pub fn after<T>(self, page: &Page<T>, cursor: impl Fn(&T) -> String) -> PageResponse {
        let next = Self { after: page.items.last().map(cursor).or(self.after), ..self };
        let next_token = if page.has_next { next.token() } else { String::new() };
        PageResponse { next_token, count: page.items.len() }
    }

    fn token(&self) -> String {
        let place = format!("{}.{}", self.size, self.after.as_deref().unwrap_or_default());
        let digest = self.search.clone().chain_update(&place).finalize();
        format!("{place}.{}", URL_SAFE_NO_PAD.encode(&digest[..12]))
    }
}

//! The arguments that every list of corpora or documents takes.

use async_graphql::{Enum, ID};

use crate::base::{Order, Result};
use crate::graphql::schema::values::{Permission, optional_id};
use crate::service::finding::{Routes, Search};

/// What a list of corpora or documents is sorted by.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
#[graphql(remote = "Order")]
pub enum OrderBy {
    /// By `createdAt`, oldest first.
    CreatedAt,
    /// By `updatedAt`, longest unchanged first.
    UpdatedAt,
    /// By `title`, alphabetically and regardless of case.
    Title,
}

pub struct Arguments {
    pub text_search: Option<String>,
    pub can: Option<Permission>,
    pub search: Option<String>,
    pub order_by: Option<OrderBy>,
    pub descending: Option<bool>,
    pub creator_id: Option<ID>,
    pub is_public: Option<bool>,
    pub shared_with_me: Option<bool>,
}

impl Arguments {
    pub fn read(self) -> Result<Search> {
        Ok(Search {
            phrase: self.text_search,
            words: self.search,
            can: self.can.map(Into::into),
            creator: optional_id("creatorId", self.creator_id)?,
            is_public: self.is_public,
            is_shared: self.shared_with_me,
            order: self.order_by.map(Into::into),
            descending: self.descending.unwrap_or(false),
            routes: Routes::Alone,
        })
    }
}

//! The arguments that every list of corpora or documents takes.

use async_graphql::{Enum, ID, InputObject};

use crate::base::{Order, Result};
use crate::graphql::schema::json::Json;
use crate::graphql::schema::values::{Permission, optional_id};
use crate::service::finding::{Routes, Search};
use crate::service::metadata;

/// What a list of corpora or documents is sorted by.
#[derive(Enum, Clone, Copy, PartialEq, Eq)]
pub enum OrderBy {
    /// By `createdAt`, oldest first.
    CreatedAt,
    /// By `updatedAt`, longest unchanged first.
    UpdatedAt,
    /// By `title`, alphabetically and regardless of case, with numbers by their value.
    Title,
    /// By how well a row matches `search` and `textSearch`, best first. Without either, oldest first.
    Relevance,
}

impl From<OrderBy> for Order {
    fn from(order: OrderBy) -> Self {
        match order {
            OrderBy::CreatedAt => Self::CreatedAt,
            OrderBy::UpdatedAt => Self::UpdatedAt,
            OrderBy::Title => Self::Title,
            OrderBy::Relevance => Self::Relevance,
        }
    }
}

/// A test of one top-level key of `metadata`. Every part that is given must hold. Numbers compare by value and strings
/// by code point, and a value matches only one of its own type.
#[derive(InputObject)]
pub struct MetadataFilter {
    /// The key to test: up to 255 characters, in which case matters.
    key: String,
    /// The string, number or boolean that the value must equal.
    equals: Option<Json>,
    /// Up to 100 strings, numbers or booleans, of which the value must equal one.
    #[graphql(name = "in")]
    among: Option<Vec<Json>>,
    /// The lowest value to accept.
    gte: Option<Json>,
    /// The highest value to accept.
    lte: Option<Json>,
    /// Whether the key must have a value. A key whose value is null has none.
    exists: Option<bool>,
}

impl From<MetadataFilter> for metadata::MetadataFilter {
    fn from(MetadataFilter { key, equals, among, gte, lte, exists }: MetadataFilter) -> Self {
        let [equals, at_least, at_most] = [equals, gte, lte].map(|json| json.map(|json| json.0));
        let among = among.map(|values| values.into_iter().map(|json| json.0).collect());
        Self { key, equals, among, at_least, at_most, exists }
    }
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
    pub metadata: Option<Vec<MetadataFilter>>,
    pub order_by_metadata: Option<String>,
}

impl Arguments {
    pub fn read(self) -> Result<Search> {
        Ok(Search {
            phrase: self.text_search,
            words: self.search,
            metadata: self.metadata.into_iter().flatten().map(Into::into).collect(),
            can: self.can.map(Into::into),
            creator: optional_id("creatorId", self.creator_id)?,
            is_public: self.is_public,
            is_shared: self.shared_with_me,
            order: self.order_by.map(Into::into),
            order_key: self.order_by_metadata,
            descending: self.descending.unwrap_or(false),
            routes: Routes::Alone,
        })
    }
}

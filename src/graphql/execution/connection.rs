//! Relay connections.

use async_graphql::{Context, SimpleObject};

use super::engine;
use crate::base::{Paging, Wants};

/// Where a page stands in its list.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
pub struct PageInfo {
    /// Whether more rows follow. Paging backwards, it is true whenever `before` was given.
    pub has_next_page: bool,
    /// Whether more rows precede. Paging forwards, it is true whenever `after` was given.
    pub has_previous_page: bool,
    /// The cursor of the first row; null if the page is empty.
    pub start_cursor: Option<String>,
    /// The cursor of the last row; null if the page is empty.
    pub end_cursor: Option<String>,
}

/// The arguments of the connection field that is being resolved, and what is selected from it.
pub fn paging(ctx: &Context<'_>, first: Option<i32>, after: Option<String>) -> Paging {
    let selected = |name| ctx.look_ahead().field(name).exists();
    let wants =
        match (selected("totalCount"), ["nodes", "edges", "pageInfo"].into_iter().any(selected)) {
            (true, true) => Wants::Both,
            (true, false) => Wants::Count,
            (false, _) => Wants::Rows,
        };
    Paging { first, after, wants, ..Paging::default() }
}

/// Declares the connection and edge types of `$node`, whose rows are sorted by `$key`. If the list can be
/// `ordered`, that takes the page's criteria too. An edge type that is declared `apart` has a `new` like the one here.
macro_rules! connection {
    ($connection:ident, apart $edge:ident, $node:ty, ordered $key:expr) => {
        pub struct $connection(pub $crate::base::Page<$node>);

        impl $connection {
            fn cursor(&self, node: &$node) -> String {
                let key: fn(&$node, &$crate::base::Criteria) -> _ = $key;
                $crate::base::Key::cursor(&key(node, &self.0.criteria))
            }
        }

        /// One page of a list: 50 rows by default, and 200 at most.
        #[async_graphql::Object(crate = "crate::graphql::execution::engine")]
        impl $connection {
            /// The rows of this page, each with its cursor.
            async fn edges(&self) -> $crate::graphql::execution::engine::Rows<'_, $edge> {
                let edge = |node: &$node| $edge::new(self.cursor(node), node.clone(), &self.0.criteria);
                $crate::graphql::execution::engine::Rows(self.0.items.iter().map(edge).collect())
            }

            /// The rows of this page.
            async fn nodes(&self) -> $crate::graphql::execution::engine::Rows<'_, $node> {
                $crate::graphql::execution::engine::Rows(self.0.items.as_slice().into())
            }

            /// Where this page stands in the list.
            async fn page_info(&self) -> $crate::graphql::execution::connection::PageInfo {
                $crate::graphql::execution::connection::PageInfo {
                    has_next_page: self.0.has_next,
                    has_previous_page: self.0.has_previous,
                    start_cursor: self.0.items.first().map(|node| self.cursor(node)),
                    end_cursor: self.0.items.last().map(|node| self.cursor(node)),
                }
            }

            /// How many rows the whole list has for this caller.
            async fn total_count(&self) -> $crate::base::Result<u64> {
                $crate::graphql::execution::batch::present(self.0.total)
            }
        }
    };
    ($connection:ident, $edge:ident, $node:ty, ordered $key:expr) => {
        $crate::graphql::execution::connection::connection! { $connection, apart $edge, $node, ordered $key }

        impl $edge {
            fn new(cursor: String, node: $node, _: &$crate::base::Criteria) -> Self {
                Self { cursor, node }
            }
        }

        /// A row of a list, with its place in it.
        #[derive(async_graphql::SimpleObject, Clone)]
        #[graphql(crate = "crate::graphql::execution::engine")]
        pub struct $edge {
            /// The place of this row. Pass it as `after` or `before` to go on from here.
            cursor: String,
            /// The row at this place in the list.
            node: $node,
        }
    };
    ($connection:ident, $edge:ident, $node:ty, $key:expr) => {
        $crate::graphql::execution::connection::connection! {
            $connection, $edge, $node, ordered |node, _| {
                let key: fn(&$node) -> _ = $key;
                key(node)
            }
        }
    };
}
pub(crate) use connection;

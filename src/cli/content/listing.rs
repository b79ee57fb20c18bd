//! What lists of corpora and of documents have in common.

use serde_json::{Value, json};

use crate::client::Client;
use crate::client::table::{Column, Output};

/// The variables of a list's query, and the arguments of its field that take them.
pub const VARIABLES: &str = "$first: Int, $after: String, $search: String, $order: OrderBy,
    $descending: Boolean, $creator: ID, $shared: Boolean";
pub const ARGUMENTS: &str = "first: $first, after: $after, search: $search, orderBy: $order,
    descending: $descending, creatorId: $creator, sharedWithMe: $shared";

#[derive(clap::Args)]
pub struct Listing {
    /// Only what this user created, by username, email or id
    #[arg(long, value_name = "USER")]
    creator: Option<String>,
    /// Only what others have shared with you
    #[arg(long)]
    shared_with_me: bool,
    /// By title, or newest first
    #[arg(long, value_enum, default_value = "title", ignore_case = true)]
    sort: Sort,
    /// The most rows to show
    #[arg(long, default_value_t = 100)]
    limit: usize,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Sort {
    Title,
    Created,
    Updated,
}

impl Listing {
    /// Runs `query` with these and its other `variables`, and says so if there are more rows.
    pub async fn show(
        self,
        client: &Client,
        query: &str,
        mut variables: Value,
        columns: &[Column],
    ) -> anyhow::Result<Output> {
        let (order, descending) = match self.sort {
            Sort::Title => ("TITLE", false),
            Sort::Created => ("CREATED_AT", true),
            Sort::Updated => ("UPDATED_AT", true),
        };
        (variables["order"], variables["descending"]) = (json!(order), json!(descending));
        variables["creator"] = client.optional_user_id(self.creator.as_deref()).await?;
        variables["shared"] = json!(self.shared_with_me.then_some(true));
        let rows = client.list_limited(query, variables, self.limit).await?;
        Ok(Output::rows(rows, columns))
    }
}

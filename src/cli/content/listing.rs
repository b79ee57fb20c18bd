//! What lists of corpora and of documents have in common.

use serde_json::{Value, json};

use crate::client::Client;
use crate::client::table::{Column, Output};

/// The variables of a list's query, and the arguments of its field that take them.
pub const VARIABLES: &str = "$first: Int, $after: String, $search: String, $order: OrderBy,
    $descending: Boolean, $creator: ID, $shared: Boolean, $metadata: [MetadataFilter!], $key: String";
pub const ARGUMENTS: &str = "first: $first, after: $after, search: $search, orderBy: $order,
    descending: $descending, creatorId: $creator, sharedWithMe: $shared, metadata: $metadata, orderByMetadata: $key";

#[derive(clap::Args)]
pub struct Listing {
    /// Only what this user created, by username, email or id
    #[arg(long, value_name = "USER")]
    creator: Option<String>,
    /// Only what others have shared with you
    #[arg(long)]
    shared_with_me: bool,
    /// Only what has this in its metadata: KEY=VALUE, KEY>=VALUE, KEY<=VALUE or KEY. A value that is no JSON is a string
    #[arg(long, value_name = "FILTER")]
    metadata: Vec<String>,
    /// By title, newest first, or best match first [default: relevance for a search, or else title]
    #[arg(long, value_enum, ignore_case = true)]
    sort: Option<Sort>,
    /// By the value of this key of the metadata, lowest first
    #[arg(long, value_name = "KEY", conflicts_with = "sort")]
    sort_by_metadata: Option<String>,
    /// The most rows to show
    #[arg(long, default_value_t = 100)]
    limit: usize,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Sort {
    Title,
    Created,
    Updated,
    Relevance,
}

fn metadata_filter(filter: &str) -> Value {
    let Some((key, value)) = filter.split_once('=') else {
        return json!({ "key": filter, "exists": true });
    };
    let (key, test) = match (key.strip_suffix('>'), key.strip_suffix('<')) {
        (Some(key), _) => (key, "gte"),
        (_, Some(key)) => (key, "lte"),
        _ => (key, "equals"),
    };
    json!({ "key": key, test: value.parse().unwrap_or_else(|_| Value::from(value)) })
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
        let usual = if variables["search"].is_null() { Sort::Title } else { Sort::Relevance };
        let (order, descending) = match self.sort.unwrap_or(usual) {
            Sort::Title => ("TITLE", false),
            Sort::Created => ("CREATED_AT", true),
            Sort::Updated => ("UPDATED_AT", true),
            Sort::Relevance => ("RELEVANCE", false),
        };
        let order = self.sort_by_metadata.is_none().then_some(order);
        variables["key"] = json!(self.sort_by_metadata);
        variables["metadata"] =
            self.metadata.iter().map(|filter| metadata_filter(filter)).collect();
        (variables["order"], variables["descending"]) = (json!(order), json!(descending));
        variables["creator"] = client.optional_user_id(self.creator.as_deref()).await?;
        variables["shared"] = json!(self.shared_with_me.then_some(true));
        let rows = client.list_limited(query, variables, self.limit).await?;
        Ok(Output::rows(rows, columns))
    }
}

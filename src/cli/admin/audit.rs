//! `corpusgate admin audit`

use serde_json::json;

use crate::cli::client::Client;
use crate::cli::table::Output;
use crate::time::Timestamp;

#[derive(clap::Args)]
pub struct Arguments {
    /// Only what this user did, by username or id
    #[arg(long, value_name = "USER")]
    actor: Option<String>,
    /// Only this action, such as grant.change
    #[arg(long)]
    action: Option<String>,
    /// Only what was done to this id or role key
    #[arg(long)]
    target: Option<String>,
    /// Only from this time on
    #[arg(long, value_name = "TIME", value_parser = super::time)]
    since: Option<Timestamp>,
    /// Only before this time
    #[arg(long, value_name = "TIME", value_parser = super::time)]
    until: Option<Timestamp>,
    /// The most entries to show
    #[arg(long, default_value_t = 50)]
    limit: usize,
}

const QUERY: &str = "query($first: Int, $after: String, $actor: ID, $action: String, $target: String, $since: DateTime, $until: DateTime) {
    auditLog(first: $first, after: $after, actorId: $actor, action: $action, target: $target, since: $since, until: $until) {
        nodes { id at actor { id username } action target targetName before after }
        pageInfo { hasNextPage endCursor }
    }
}";

pub async fn run(
    client: &Client,
    Arguments { actor, action, target, since, until, limit }: Arguments,
) -> anyhow::Result<Output> {
    let actor = client.optional_user_id(actor.as_deref()).await?;
    let variables = json!({ "actor": actor, "action": action, "target": target, "since": since, "until": until });
    let columns = [
        ("at", "/at"),
        ("actor", "/actor/username"),
        ("action", "/action"),
        ("target", "/target"),
        ("name", "/targetName"),
        ("before", "/before"),
        ("after", "/after"),
    ];
    Ok(Output::rows(client.list(QUERY, variables, "", limit).await?, &columns))
}

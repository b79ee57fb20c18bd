//! `corpusgate admin audit`

use itertools::Itertools;
use serde_json::{Value, json};

use crate::base::{AnyId, Code, Timestamp};
use crate::client::table::{Output, cell, cell_at, items, layout};
use crate::client::{Client, Refusal};

/// How many characters of a name, of a role's key and of a changed value, are shown without `--json`.
const NAME_LENGTH: usize = 24;
const TARGET_LENGTH: usize = 28;
const VALUE_LENGTH: usize = 80;
/// How many entries are shown with neither a filter nor a limit.
const LATEST: usize = 50;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    filter: Filter,
    /// The most entries to show [default: all that a filter selects, or else the latest 50]
    #[arg(long)]
    limit: Option<usize>,
}

#[derive(clap::Args)]
pub struct Filter {
    /// Only what this user did, by username, email or id
    #[arg(long, value_name = "USER")]
    actor: Option<String>,
    /// Only this action, such as grant.change
    #[arg(long)]
    action: Option<String>,
    /// Only what was done to this corpus, document, user or group, by name or id; or to this
    /// role key or capability
    #[arg(long)]
    target: Option<String>,
    /// Only from this time, or this day in UTC, on
    #[arg(long, value_name = "TIME", value_parser = Timestamp::parse_start)]
    since: Option<Timestamp>,
    /// Only before this time, or up to and including this day in UTC
    #[arg(long, value_name = "TIME", value_parser = Timestamp::parse_end)]
    until: Option<Timestamp>,
}

const QUERY: &str = "query($first: Int, $after: String, $actor: ID, $action: String, $target: String, $since: DateTime, $until: DateTime) {
    auditLog(first: $first, after: $after, actorId: $actor, action: $action, target: $target, since: $since, until: $until) {
        nodes { id at actor { id username } tokenId tokenName action target targetName before after }
        pageInfo { hasNextPage endCursor }
    }
}";

pub async fn run(
    client: &Client,
    Arguments { filter, limit }: Arguments,
) -> anyhow::Result<Output> {
    let filter = filter.resolve(client).await?;
    let is_filtered =
        filter.as_object().is_some_and(|it| it.values().any(|value| !value.is_null()));
    let limit = limit.unwrap_or(if is_filtered { usize::MAX } else { LATEST });
    let data = client.list_limited(QUERY, filter, limit).await?;
    Ok(Output { text: show(&data), data })
}

impl Filter {
    /// With ids for names, as both the query and the report take it.
    pub async fn resolve(self, client: &Client) -> anyhow::Result<Value> {
        let Self { actor, action, target, since, until } = self;
        let actor = client.optional_user_id(actor.as_deref()).await?;
        let target = match target {
            Some(name) if !is_target(client, &name).await? => Some(client.any_id(&name).await?),
            as_typed => as_typed,
        };
        Ok(
            json!({ "actor": actor, "action": action, "target": target, "since": since, "until": until }),
        )
    }
}

/// Whether the log knows something by just this text: an id, a role's key or a capability.
async fn is_target(client: &Client, text: &str) -> anyhow::Result<bool> {
    if text.parse::<AnyId>().is_ok() {
        return Ok(true);
    }
    // An object's managers may not ask this, and a title may be too long to be a key.
    let is_no = |code| matches!(code, Code::Forbidden | Code::BadUserInput | Code::LimitExceeded);
    match client.list_up_to(QUERY, json!({ "target": text }), "", 1).await {
        Err(error) if Refusal::code_of(&error).is_some_and(is_no) => Ok(false),
        entries => Ok(items(&entries?).next().is_some()),
    }
}

/// A row for each entry, and under it a line for each field that it changed.
fn show(entries: &Value) -> String {
    let heading = ["AT", "ACTOR", "TOKEN", "ACTION", "TARGET", "NAME"].map(str::to_owned).to_vec();
    let table = layout([heading].into_iter().chain(items(entries).map(row)));
    let details = [String::new()].into_iter().chain(items(entries).map(changes));
    table.lines().zip(details).map(|(row, details)| format!("{row}\n{details}")).collect()
}

fn row(entry: &Value) -> Vec<String> {
    let name = |pointer| shortened(entry.pointer(pointer), NAME_LENGTH);
    let is_session = entry["tokenName"].is_null() && !entry["tokenId"].is_null();
    vec![
        cell_at(entry, "/at"),
        name("/actor/username"),
        if is_session { "(session)".to_owned() } else { name("/tokenName") },
        cell(entry.get("action")),
        shortened(entry.get("target"), TARGET_LENGTH),
        name("/targetName"),
    ]
}

fn changes(entry: &Value) -> String {
    let (before, after) = (&entry["before"], &entry["after"]);
    let fields =
        [before, after].into_iter().filter_map(Value::as_object).flat_map(|state| state.keys());
    let line = |field: &String| {
        let change = change(before.get(field), after.get(field));
        layout([vec![format!("    {field}:"), change]])
    };
    fields.sorted().dedup().map(line).collect()
}

fn change(before: Option<&Value>, after: Option<&Value>) -> String {
    let value = |value| shortened(value, VALUE_LENGTH);
    match (before, after) {
        (Some(Value::Array(old)), Some(Value::Array(new))) if old != new => {
            let gone = old.iter().filter(|item| !new.contains(item)).map(|item| ('-', item));
            let added = new.iter().filter(|item| !old.contains(item)).map(|item| ('+', item));
            added.chain(gone).map(|(sign, item)| format!("{sign}{}", value(Some(item)))).join(", ")
        }
        (Some(_), Some(_)) if before != after => format!("{} -> {}", value(before), value(after)),
        (Some(_), None) => format!("was {}", value(before)),
        _ => value(after),
    }
}

fn shortened(value: Option<&Value>, length: usize) -> String {
    let text = cell(value);
    match text.char_indices().nth(length) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

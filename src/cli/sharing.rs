//! `corpusgate share`, `unshare` and `who-has-access`

use itertools::Itertools;
use serde_json::{Value, json};

use crate::base::Expiry;
use crate::base::wording::{self, quoted};
use crate::client::table::{Output, cell, items, layout, printable};
use crate::client::{Client, Remote, with_expiry};
use crate::policy::{ALL, Permission};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Give a user or a group access to a corpus or a document, in place of the grant that they had
    Share {
        #[command(flatten)]
        grant: Grant,
        /// viewer, editor or admin; or permissions separated by commas, such as read,comment
        #[arg(value_parser = access)]
        access: Access,
        /// When it ends: a time, its last day in UTC, or `never` [default: the date that their grant has]
        #[arg(long, value_name = "TIME", value_parser = Expiry::parse)]
        expires: Option<Expiry>,
        #[command(flatten)]
        remote: Remote,
    },
    /// Remove the grants of a user or a group on something and on the documents that it owns, and say which ways in
    /// a user still has
    Unshare {
        #[command(flatten)]
        grant: Grant,
        #[command(flatten)]
        remote: Remote,
    },
    /// List everyone who can read a corpus or a document, with what they hold and why
    WhoHasAccess {
        #[command(flatten)]
        named: Named,
        /// List its grants to users and groups instead
        #[arg(long)]
        grants: bool,
        #[command(flatten)]
        remote: Remote,
    },
}

#[derive(clap::Args)]
pub struct Named {
    /// The title or id of a corpus or a document
    object: String,
    /// The corpus in which to look for a document, by title or id
    #[arg(long)]
    corpus: Option<String>,
}

#[derive(clap::Args)]
pub struct Grant {
    #[command(flatten)]
    named: Named,
    /// A username, an email, a group's name or an id
    who: String,
}

/// Values of the API's `PermissionType`.
#[derive(Clone)]
pub struct Access(Vec<&'static str>);

fn access(text: &str) -> Result<Access, String> {
    let permission = |word: &str| {
        let word = word.trim().to_uppercase();
        let is_meant = |one: &Permission| one.granted_as() == word || one.to_string() == word;
        let shorthand = ["EDIT", "CRUD", "ALL"].into_iter().find(|&name| name == word);
        ALL.iter().find(is_meant).map(Permission::granted_as).or(shorthand)
    };
    let permissions = match text.to_lowercase().as_str() {
        "viewer" => Some(vec!["READ"]),
        "editor" => Some(vec!["CRUD", "COMMENT"]),
        "admin" => Some(vec!["ALL"]),
        _ => text.split(',').map(permission).collect(),
    };
    permissions.map(Access).ok_or_else(|| {
        let all = wording::list(ALL.iter().map(|one| one.granted_as().to_lowercase()));
        format!("expected viewer, editor or admin, or some of {all}, separated by commas")
    })
}

const ROUTE: &str = "fragment Route on PermissionExplanation { corpusContextId held sources { kind gives description } }";

pub async fn run(command: Command) -> anyhow::Result<String> {
    Ok(match command {
        Command::Share { grant, access, expires, remote } => {
            remote.show(share(&remote.client()?, &grant, access, expires).await?)
        }
        Command::Unshare { grant, remote } => {
            remote.show(unshare(&remote.client()?, &grant).await?)
        }
        Command::WhoHasAccess { named, grants: true, remote } => {
            remote.show(grants_on(&remote.client()?, &named).await?)
        }
        Command::WhoHasAccess { named, grants: false, remote } => {
            remote.show(people(&remote.client()?, &named).await?)
        }
    })
}

impl Named {
    async fn id(&self, client: &Client) -> anyhow::Result<String> {
        Ok(client.object(&self.object, self.corpus.as_deref()).await?.id)
    }
}

impl Grant {
    /// The variables `object` and `who`.
    async fn resolve(&self, client: &Client) -> anyhow::Result<Value> {
        let object = self.named.id(client).await?;
        Ok(json!({ "object": object, "who": client.grantee_id(&self.who).await? }))
    }
}

async fn set(
    client: &Client,
    mut variables: Value,
    permissions: &[&str],
    expires: Option<Expiry>,
) -> anyhow::Result<Value> {
    let query = "mutation($object: ID!, $who: ID!, $permissions: [PermissionType!]!, $expires: DateTime) {
        setPermissions(objectIds: [$object], granteeId: $who, permissions: $permissions, expiresAt: $expires) { changedIds maskedIds } }";
    variables["permissions"] = json!(permissions);
    client.call(query, with_expiry(variables, expires)).await
}

async fn share(
    client: &Client,
    grant: &Grant,
    Access(permissions): Access,
    expires: Option<Expiry>,
) -> anyhow::Result<Output> {
    let change = set(client, grant.resolve(client).await?, &permissions, expires).await?;
    let (object, who) = (quoted(&grant.named.object), quoted(&grant.who));
    let term = match expires.map(Expiry::time) {
        None => "keeping any end date that it had".to_owned(),
        Some(None) => "with no expiry".to_owned(),
        Some(Some(end)) => format!("until {}", end.to_minute()),
    };
    let how = if change["changedIds"] == json!([]) { "already held" } else { "now holds" };
    let held = wording::list(&permissions);
    let mut sentence = format!("{who} {how} a grant of {held} on {object}, {term}.");
    if change["maskedIds"] != json!([]) {
        sentence += " It does not give them all of that, because of a corpus's policy, an access level or a \
                     deactivation. `corpusgate explain` says which.";
    }
    Ok(Output::done(change, &sentence))
}

async fn unshare(client: &Client, grant: &Grant) -> anyhow::Result<Output> {
    let (variables, who) = (grant.resolve(client).await?, quoted(&grant.who));
    if cell(variables.get("who")).starts_with("group_") {
        let change = set(client, variables, &[], None).await?;
        let how = if change["changedIds"] == json!([]) { "had no" } else { "no longer has a" };
        return Ok(Output::done(change, &format!("The group {who} {how} grant on it.")));
    }
    if variables["who"] == client.user_id_or_own(None).await? {
        let query = "mutation($object: ID!) { leave(objectId: $object) }";
        let id = client.call(query, json!({ "object": variables["object"] })).await?;
        return Ok(Output::done(json!({ "id": id }), "You have no grant of your own on it now."));
    }
    let query = "mutation($object: ID!, $who: ID!) {
        endAccess(objectId: $object, userId: $who) { withdrawnFrom remaining { ...Route }
            documentsKept keptDocuments(first: 20) { nodes { object { id title } routes { ...Route } } } } }";
    let corpus = cell(variables.get("object"));
    let data = client.call(&format!("{query}{ROUTE}"), variables).await?;
    let mut lines = vec![format!("{who} has no grant of their own on it now.")];
    lines.extend(items(&data["withdrawnFrom"]).map(|corpus| {
        format!("It was taken out of {}, where they had put it.", cell(Some(corpus)))
    }));
    lines.extend(items(&data["remaining"]).map(|route| {
        format!("They still hold {} through {}.", cell(route.get("held")), why(route))
    }));
    let kept = data["documentsKept"].as_u64().filter(|&count| count > 0);
    lines.extend(kept.map(|count| format!("They can still open {count} of its documents:")));
    let named = Vec::from_iter(items(&data["keptDocuments"]["nodes"]));
    lines.extend(named.iter().map(|kept| {
        // A route through a corpus repeats the document's own grants.
        let sources = items(&kept["routes"])
            .flat_map(|route| items(&route["sources"]).map(move |it| (route, it)));
        let describe = |(route, source): (&Value, &Value)| match (
            &route["corpusContextId"],
            cell(source.get("description")),
        ) {
            (Value::String(id), text) if *id != corpus && source["kind"] == "CORPUS" => {
                format!("{text} in {id}")
            }
            (_, text) => text,
        };
        let ways = wording::list(sources.map(describe).unique());
        let ways = if ways.is_empty() { "another corpus".to_owned() } else { ways };
        format!("  {}, through {ways}", quoted(&cell(kept.pointer("/object/title"))))
    }));
    let rest = kept.unwrap_or_default().saturating_sub(named.len() as u64);
    lines.extend((rest > 0).then(|| format!("  and {rest} more")));
    Ok(Output { text: lines.iter().map(|line| printable(line) + "\n").collect(), data })
}

async fn people(client: &Client, named: &Named) -> anyhow::Result<Output> {
    let id = named.id(client).await?;
    let query = "query($id: ID!, $first: Int, $after: String) {
        whoHasAccess(objectId: $id, first: $first, after: $after) {
            nodes { user { id username displayName } routes { ...Route } } pageInfo { hasNextPage endCursor } } }";
    let data = client.list(&format!("{query}{ROUTE}"), json!({ "id": id }), "").await?;
    let mut rows = vec![["USER", "HOLDS", "THROUGH"].map(str::to_owned).to_vec()];
    for access in items(&data) {
        let row = |route: &Value| {
            vec![cell(access.pointer("/user/username")), cell(route.get("held")), why(route)]
        };
        rows.extend(items(&access["routes"]).map(row));
    }
    Ok(Output { text: layout(rows), data })
}

async fn grants_on(client: &Client, named: &Named) -> anyhow::Result<Output> {
    let id = named.id(client).await?;
    let kind = if id.starts_with("corpus_") { "corpus" } else { "document" };
    let query = format!(
        "query($id: ID!, $first: Int, $after: String) {{ {kind}(id: $id) {{ grants(first: $first, after: $after) {{
            nodes {{ permissions expiresAt afterExpiry approved grantee {{
                kind: __typename ... on User {{ id name: username }} ... on Group {{ id name }} }} }}
            pageInfo {{ hasNextPage endCursor }} }} }} }}"
    );
    let columns = [
        ("kind", "/grantee/kind"),
        ("name", "/grantee/name"),
        ("permissions", "/permissions"),
        ("expires", "/expiresAt"),
    ];
    let grants = client.list(&query, json!({ "id": id }), "/grants").await?;
    Ok(Output::rows(grants, &columns))
}

/// The grants and roles of a route, and the corpus that it leads through.
fn why(route: &Value) -> String {
    let sources = wording::list(items(&route["sources"]).map(|it| cell(it.get("description"))));
    match route["corpusContextId"].as_str() {
        Some(corpus) => format!("{sources}, in {corpus}"),
        None => sources,
    }
}

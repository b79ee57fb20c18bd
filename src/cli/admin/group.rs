//! `corpusgate admin group`

use serde_json::{Value, json};

use super::role;
use crate::base::wording;
use crate::client::table::{Column, Output, items, rows};
use crate::client::{Client, only_given};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List groups by name
    List {
        /// Only those whose name contains this
        #[arg(long)]
        search: Option<String>,
        /// Only those of this user, by username, email or id
        #[arg(long, value_name = "USER", conflicts_with = "search")]
        member: Option<String>,
    },
    /// Show one group with its members
    Show(Named),
    /// Create a group
    Create {
        /// Unique, regardless of case
        name: String,
        /// A group of the identity provider, exactly as it names it, whose members join
        #[arg(long, value_name = "ID")]
        external_group: Option<String>,
    },
    /// Rename a group, or change which group of the identity provider it follows
    Update {
        #[command(flatten)]
        named: Named,
        #[command(flatten)]
        draft: Draft,
    },
    /// Delete a group. Its members lose its grants and roles
    Delete(Named),
    /// Give users all of a group's grants and roles
    AddMember(Members),
    /// Take out members who were added here
    RemoveMember(Members),
    /// Give a role to a group's members, present and future
    GrantRole(Holding),
    /// Take a role from a group
    RevokeRole(Holding),
}

#[derive(clap::Args)]
pub struct Named {
    /// The group's name or id
    group: String,
}

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
pub struct Draft {
    /// A new name
    #[arg(long)]
    name: Option<String>,
    /// A group of the identity provider whose members join, or '' for none
    #[arg(long, value_name = "ID")]
    external_group: Option<String>,
}

#[derive(clap::Args)]
pub struct Members {
    #[command(flatten)]
    named: Named,
    /// Usernames, emails or ids
    #[arg(required = true)]
    users: Vec<String>,
}

#[derive(clap::Args)]
pub struct Holding {
    #[command(flatten)]
    named: Named,
    /// The role's key
    role: String,
}

const FIELDS: &str = "fragment Fields on Group { id name externalGroupId roles { key } members(first: 1) { totalCount } }";
const COLUMNS: [Column; 5] = [
    ("id", "/id"),
    ("name", "/name"),
    ("external group", "/externalGroupId"),
    ("members", "/members/totalCount"),
    ("roles", "/roles/*/key"),
];

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    let holding = async |Holding { named, role }| {
        anyhow::Ok(json!({ "id": named.id(client).await?, "role": role::key(client, role).await? }))
    };
    let (query, variables) = match command {
        Command::List { member: Some(user), .. } => return of_member(client, &user).await,
        Command::List { search, .. } => return list(client, search).await,
        Command::Show(named) => return show(client, named).await,
        Command::Delete(named) => {
            let id = named.id(client).await?;
            return client.remove("deleteGroup(id: $id)", &id, "Deleted the group.").await;
        }
        Command::Create { name, external_group } => (
            "mutation($name: String!, $external: String) { createGroup(name: $name, externalGroupId: $external) { ...Fields } }",
            json!({ "name": name, "external": external_group }),
        ),
        Command::Update { named, draft } => (
            "mutation($id: ID!, $name: String, $external: String) {
                updateGroup(id: $id, name: $name, externalGroupId: $external) { ...Fields } }",
            only_given(
                json!({ "id": named.id(client).await?, "name": draft.name, "external": draft.external_group }),
            ),
        ),
        Command::AddMember(given) => return change_members(client, "addGroupMember", given).await,
        Command::RemoveMember(given) => {
            return change_members(client, "removeGroupMember", given).await;
        }
        Command::GrantRole(given) => (
            "mutation($id: ID!, $role: String!) { grantGroupRole(groupId: $id, roleKey: $role) { ...Fields } }",
            holding(given).await?,
        ),
        Command::RevokeRole(given) => (
            "mutation($id: ID!, $role: String!) { revokeGroupRole(groupId: $id, roleKey: $role) { ...Fields } }",
            holding(given).await?,
        ),
    };
    Ok(Output::fields(client.call(&format!("{query}{FIELDS}"), variables).await?, &COLUMNS))
}

impl Named {
    async fn id(&self, client: &Client) -> anyhow::Result<String> {
        client.group_id(&self.group).await
    }
}

/// Every name is looked up before the first change, so that a typing error changes nothing.
async fn change_members(
    client: &Client,
    mutation: &str,
    Members { named, users }: Members,
) -> anyhow::Result<Output> {
    let (group, mut ids) = (named.id(client).await?, Vec::new());
    for user in &users {
        ids.push(client.user_id(user).await?);
    }
    let query = format!(
        "mutation($id: ID!, $user: ID!) {{ {mutation}(groupId: $id, userId: $user) {{ ...Fields }} }}{FIELDS}"
    );
    let mut changed = Value::Null;
    for user in ids {
        changed = client.call(&query, json!({ "id": group, "user": user })).await?;
    }
    Ok(Output::fields(changed, &COLUMNS))
}

async fn of_member(client: &Client, user: &str) -> anyhow::Result<Output> {
    let query = "query($id: ID, $first: Int, $after: String) { user(id: $id) {
        groups(first: $first, after: $after) { nodes { ...Fields } pageInfo { hasNextPage endCursor } } } }";
    let variables = json!({ "id": client.user_id(user).await? });
    let groups = client.list(&format!("{query}{FIELDS}"), variables, "/groups").await?;
    Ok(Output::rows(groups, &COLUMNS))
}

async fn list(client: &Client, search: Option<String>) -> anyhow::Result<Output> {
    let query = "query($first: Int, $after: String, $search: String) {
        groups(first: $first, after: $after, textSearch: $search) { nodes { ...Fields } pageInfo { hasNextPage endCursor } } }";
    let groups = client.list(&format!("{query}{FIELDS}"), json!({ "search": search }), "").await?;
    Ok(Output::rows(groups, &COLUMNS))
}

async fn show(client: &Client, named: Named) -> anyhow::Result<Output> {
    let query = format!("query($id: ID!) {{ group(id: $id) {{ ...Fields }} }}{FIELDS}");
    let what = format!("group {}", wording::quoted(&named.group));
    let mut group = client.find(&what, &query, json!({ "id": named.id(client).await? })).await?;
    let query = "query($id: ID!, $first: Int, $after: String) { group(id: $id) { members(first: $first, after: $after) {
        nodes { id username displayName isActive externalGroups } pageInfo { hasNextPage endCursor } } } }";
    let mut members = client.list(query, json!({ "id": group["id"] }), "/members").await?;
    for member in members.as_array_mut().into_iter().flatten() {
        let reported = member["externalGroups"].as_array();
        member["isReported"] =
            json!(reported.map(|groups| groups.contains(&group["externalGroupId"])));
    }
    let columns = [
        ("id", "/id"),
        ("username", "/username"),
        ("display name", "/displayName"),
        ("active", "/isActive"),
        ("reported by provider", "/isReported"),
    ];
    let table = rows(items(&members), &columns);
    group["members"]["nodes"] = members;
    let Output { data, text } = Output::fields(group, &COLUMNS);
    Ok(Output { data, text: format!("{text}\n{table}") })
}

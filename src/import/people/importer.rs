//! Giving one person an account, their roles and their groups. An import adds, and takes nothing away.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, bail, ensure};
use deunicode::deunicode;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::OnceCell;

use super::Arguments;
use super::account::{Account, FIELDS, enum_value};
use super::catalog::{Catalog, Roles};
use super::links::Links;
use super::plan::Plan;
use super::roster::Person;
use crate::base::wording::quoted;
use crate::base::{Code, Timestamp};
use crate::client::table::{cell, items};
use crate::client::{Client, Refusal};
use crate::import::report::Report;
use crate::policy::role::CoreRole;
use crate::text::fold;

const INVITED: &str = "users invited";
const FOUND: &str = "users already there";
const GROUPS: &str = "groups made";
const MEMBERS: &str = "members added";
const ROLES: &str = "roles given";
const RENEWED: &str = "links renewed";
pub const COUNTS: [&str; 5] = [INVITED, FOUND, GROUPS, MEMBERS, ROLES];

/// A made-up username leaves room for a number.
const STEM_LENGTH: usize = 100;
/// How many made-up usernames may turn out to be somebody's former name.
const FORMER_NAMES: usize = 5;

pub struct Importer<'a> {
    client: &'a Client,
    arguments: &'a Arguments,
    pub report: &'a mut Report,
    catalog: Catalog,
    links: Links,
    links_written: usize,
    /// Folded usernames that the file gives, or that have been made up.
    taken: HashSet<String>,
    /// Usernames by folded email, once a row needs them.
    emails: OnceCell<HashMap<String, String>>,
}

impl<'a> Importer<'a> {
    pub fn new(
        client: &'a Client,
        arguments: &'a Arguments,
        catalog: Catalog,
        plans: &[Plan],
        report: &'a mut Report,
    ) -> anyhow::Result<Self> {
        let links = Links::read(&arguments.links).with_context(|| {
            format!("choose another file than {} with --links", arguments.links.display())
        })?;
        let taken =
            plans.iter().filter_map(|plan| plan.person.username.as_deref().map(fold)).collect();
        let emails = OnceCell::new();
        Ok(Self { client, arguments, report, catalog, links, links_written: 0, taken, emails })
    }

    /// Replaces the link that an interrupted run asked for and never wrote down.
    pub async fn recover_link(&mut self) -> anyhow::Result<()> {
        let Some(username) = self.links.unfinished.take() else { return Ok(()) };
        match self.account(&username).await? {
            Some(account) if account.is_active && account.invited_until.is_some() => {
                self.renew(&account).await
            }
            _ if self.arguments.options.dry_run => Ok(()),
            _ => Ok(self.links.abandon()?),
        }
    }

    pub fn finish(self) {
        if self.links_written > 0 {
            self.report.advise(format!(
                "The invitation links are in {}. Nothing is mailed: send each person their own, within seven days.",
                self.arguments.links.display()
            ));
        }
    }

    pub async fn import(&mut self, Plan { person, groups, roles }: &Plan) -> anyhow::Result<()> {
        let account = match self.find(person).await? {
            Some(account) if !account.is_active => {
                return self.report.skip(person, "this user is deactivated");
            }
            Some(account) => {
                self.report.count(FOUND, 1);
                self.check_link(person, &account).await?;
                account
            }
            None => self.invite(person).await?,
        };
        self.give_roles(person, &account, roles).await?;
        self.join(&account, groups).await
    }

    /// Never goes by a made-up username, which may be a namesake's.
    async fn find(&self, person: &Person) -> anyhow::Result<Option<Account>> {
        if let Some(username) = &person.username
            && let Some(account) = self.account(username).await?
        {
            if let (Some(ours), Some(theirs)) = (&person.email, &account.email) {
                ensure!(
                    fold(ours) == fold(theirs),
                    "a user with this username has another email, and may be someone else"
                );
            }
            return Ok(Some(account));
        }
        let Some(email) = &person.email else { return Ok(None) };
        match self.account(email).await? {
            Some(other) if person.username.is_some() => {
                bail!("this email belongs to the user {}", quoted(&other.username))
            }
            None if person.username.is_none() => match self.former_holder(email).await? {
                Some(other) => bail!(
                    "the user {} has or had this email; give the row their username, or a new one",
                    quoted(&other)
                ),
                None => Ok(None),
            },
            found => Ok(found),
        }
    }

    /// A user whom `email` does not find, since nobody has vouched for it or they have another now.
    async fn former_holder(&self, email: &str) -> anyhow::Result<Option<String>> {
        let list = || async {
            let query = "query($first: Int, $after: String) {
                users(first: $first, after: $after, includeInactive: true) {
                    nodes { username email } pageInfo { hasNextPage endCursor } } }";
            let users = self.client.list(query, json!({}), "").await?;
            let pair =
                |user: &Value| Some((fold(user["email"].as_str()?), cell(user.get("username"))));
            anyhow::Ok(items(&users).filter_map(pair).collect())
        };
        if let Some(username) = self.emails.get_or_try_init(list).await?.get(&fold(email)) {
            return Ok(Some(username.clone()));
        }
        let Some(username) = self.links.invited_at(email) else { return Ok(None) };
        Ok(self.account(username).await?.map(|account| account.username))
    }

    async fn account(&self, name: &str) -> anyhow::Result<Option<Account>> {
        Account::named(self.client, name).await
    }

    async fn invite(&mut self, person: &Person) -> anyhow::Result<Account> {
        let query = "mutation($username: String!, $email: String, $name: String) {
            inviteUser(username: $username, email: $email, displayName: $name) { url expiresAt user { ...Fields } } }";
        let mut retries = if person.username.is_some() { 0 } else { FORMER_NAMES };
        loop {
            let username = match &person.username {
                Some(username) => username.clone(),
                None => self.free_username(person.email.as_deref().unwrap_or_default()).await?,
            };
            let variables =
                json!({ "username": username, "email": person.email, "name": person.name });
            let planned = Account {
                username,
                email: person.email.clone(),
                display_name: person.name.clone(),
                invited_until: Some(String::new()),
                core_role: Some(enum_value(CoreRole::DEFAULT)),
                ..Account::default()
            };
            match self.issue(&planned, query, variables).await {
                Err(error) if retries > 0 && Refusal::code_of(&error) == Some(Code::Conflict) => {
                    retries -= 1
                }
                issued => {
                    let account = issued?.unwrap_or(planned);
                    self.report.count(INVITED, 1);
                    return Ok(account);
                }
            }
        }
    }

    /// The start of an address, numbered if need be. All of it would show the address to everyone.
    async fn free_username(&mut self, email: &str) -> anyhow::Result<String> {
        let start = deunicode(email.split(['@', '+']).next().unwrap_or_default()).to_lowercase();
        let is_kept = |c: &char| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_');
        let stem: String = start.chars().filter(is_kept).take(STEM_LENGTH).collect();
        let stem = if stem.is_empty() { "user" } else { &stem };
        let (mut username, mut number) = (stem.to_owned(), 1);
        while !self.taken.insert(username.clone()) || self.account(&username).await?.is_some() {
            number += 1;
            username = format!("{stem}{number}");
        }
        Ok(username)
    }

    /// A link that is not in the file may have been sent already, so it is replaced only on request.
    async fn check_link(&mut self, person: &Person, account: &Account) -> anyhow::Result<()> {
        let Some(until) = &account.invited_until else { return Ok(()) };
        let why = if until.parse().is_ok_and(|until: Timestamp| until <= Timestamp::now()) {
            "their invitation has expired; --renew makes a new link"
        } else if !self.links.has(&account.username, until) {
            "they were invited before, and the links file lacks their link; --renew makes a new one"
        } else {
            return Ok(());
        };
        if self.arguments.renew { self.renew(account).await } else { self.report.warn(person, why) }
    }

    async fn renew(&mut self, account: &Account) -> anyhow::Result<()> {
        let query = "mutation($id: ID!) { renewInvitation(userId: $id) { url expiresAt user { ...Fields } } }";
        self.issue(account, query, json!({ "id": account.id })).await?;
        self.report.count(RENEWED, 1);
        Ok(())
    }

    /// Runs a mutation that makes a link for `to`, and writes the link down.
    async fn issue(
        &mut self,
        to: &Account,
        query: &str,
        variables: Value,
    ) -> anyhow::Result<Option<Account>> {
        if self.arguments.options.dry_run {
            return Ok(None);
        }
        let [email, name] =
            [&to.email, &to.display_name].map(|it| it.as_deref().unwrap_or_default());
        self.links.begin([&to.username, email, name])?;
        let invitation = match self.client.call(&format!("{query}{FIELDS}"), variables).await {
            Ok(invitation) => invitation,
            // The link may have been made all the same.
            Err(error) if Refusal::code_of(&error) == Some(Code::Unavailable) => return Err(error),
            Err(error) => return self.links.abandon().map_err(Into::into).and(Err(error)),
        };
        let [link, expires] = ["url", "expiresAt"].map(|field| cell(invitation.get(field)));
        self.links.end(&to.username, &link, &expires)?;
        self.links_written += 1;
        Ok(Some(Account::deserialize(&invitation["user"])?))
    }

    async fn give_roles(
        &mut self,
        person: &Person,
        account: &Account,
        Roles { core, others }: &Roles,
    ) -> anyhow::Result<()> {
        let mut others = others.clone();
        match core.filter(|&core| !account.has_core_role(core)) {
            // An invitation starts everyone off with the default, which is thus nobody's decision.
            Some(core)
                if account.invited_until.is_some() && account.has_core_role(CoreRole::DEFAULT) =>
            {
                let query = "mutation($id: ID!, $role: CoreRole!) { setCoreRole(userId: $id, role: $role) { id } }";
                self.change(ROLES, query, json!({ "id": account.id, "role": enum_value(core) }))
                    .await?;
            }
            Some(core) if account.holds(&core.key().to_string()) => {
                let why =
                    "they hold this core role or a higher one already, and an import lowers nobody";
                self.report.warn(person, why)?;
            }
            Some(core) => others.push(core.key().to_string()),
            None => {}
        }
        for key in others {
            if !account.holds_directly(&key) {
                let query = "mutation($id: ID!, $key: String!) { grantRole(userId: $id, roleKey: $key) { id } }";
                self.change(ROLES, query, json!({ "id": account.id, "key": key })).await?;
            }
        }
        Ok(())
    }

    async fn join(&mut self, account: &Account, groups: &[String]) -> anyhow::Result<()> {
        if groups.is_empty() {
            return Ok(());
        }
        let joined = account.groups(self.client).await?;
        for name in groups.iter().filter(|name| !joined.contains(&fold(name))) {
            if !self.catalog.groups.contains_key(&fold(name)) {
                let query = "mutation($name: String!) { createGroup(name: $name) { id } }";
                let made = self.change(GROUPS, query, json!({ "name": name })).await?;
                self.catalog.groups.insert(fold(name), made["id"].as_str().map(str::to_owned));
                self.report.warn(name, "this group is new; check its spelling")?;
            }
            let query = "mutation($group: ID!, $id: ID!) { addGroupMember(groupId: $group, userId: $id) { id } }";
            let group = self.catalog.groups.get(&fold(name));
            self.change(MEMBERS, query, json!({ "group": group, "id": account.id })).await?;
        }
        Ok(())
    }

    /// Counts a mutation under `label`. A dry run does only that.
    async fn change(
        &mut self,
        label: &'static str,
        query: &str,
        variables: Value,
    ) -> anyhow::Result<Value> {
        let reply = if self.arguments.options.dry_run {
            Value::Null
        } else {
            self.client.call(query, variables).await?
        };
        self.report.count(label, 1);
        Ok(reply)
    }
}

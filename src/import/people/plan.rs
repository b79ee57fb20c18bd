//! What each person is to get, worked out and checked before anything is changed.

use std::collections::HashMap;

use anyhow::ensure;
use serde_json::json;

use super::Arguments;
use super::account::Account;
use super::catalog::{Catalog, Roles};
use super::findings::{ColumnError, Findings};
use super::lists::Item;
use super::roster::Person;
use crate::base::wording::{list, quoted};
use crate::client::table::items;
use crate::client::{Client, lacks, not_signed_in};
use crate::policy::role::CoreRole;
use crate::text::fold;

pub struct Plan {
    pub person: Person,
    pub groups: Vec<String>,
    pub roles: Roles,
}

pub struct Planner<'a> {
    client: &'a Client,
    pub catalog: Catalog,
    may_give_roles: bool,
    allows_privileged_roles: bool,
    /// For each folded name that came from a distinguished name, the rest of that.
    parents: HashMap<String, String>,
}

impl<'a> Planner<'a> {
    pub async fn new(client: &'a Client, arguments: &Arguments) -> anyhow::Result<Self> {
        let me = client.call("{ me { capabilities } }", json!({})).await?;
        ensure!(!me.is_null(), not_signed_in());
        let may = |capability: &str| items(&me["capabilities"]).any(|held| held == capability);
        ensure!(may("user.manage"), lacks("the capability `user.manage`"));
        Ok(Self {
            client,
            catalog: Catalog::load(client).await?,
            may_give_roles: may("role.manage"),
            allows_privileged_roles: arguments.allow_privileged_roles,
            parents: HashMap::new(),
        })
    }

    pub async fn plans(
        &mut self,
        people: Vec<Person>,
        findings: &mut Findings<'_>,
    ) -> anyhow::Result<Vec<Plan>> {
        let mut plans = Vec::new();
        for person in people {
            let (groups, roles) = match self.resolve(&person) {
                Ok(resolved) => resolved,
                Err(error) => {
                    findings.fail(person, &error)?;
                    continue;
                }
            };
            let plan = Plan { person, groups, roles };
            let gained = self.privileges_gained(&plan).await?;
            if !gained.is_empty() {
                let why = format!("{} would give them more than an Author may do", list(gained));
                if self.allows_privileged_roles {
                    findings.report.warn(&plan.person, &why)?;
                } else {
                    let advice = "give --allow-privileged-roles if that is meant, or --column role= for job titles";
                    findings.fail(&plan.person, &ColumnError(format!("{why}; {advice}")).into())?;
                    continue;
                }
            }
            plans.push(plan);
        }
        Ok(plans)
    }

    fn resolve(&mut self, person: &Person) -> anyhow::Result<(Vec<String>, Roles)> {
        let mut groups: Vec<String> = Vec::new();
        for Item { name, parent } in self.catalog.groups(&person.groups)? {
            if let Some(parent) = parent {
                let first = self.parents.entry(fold(&name)).or_insert_with(|| parent.clone());
                ensure!(
                    *first == parent,
                    ColumnError(format!(
                        "two groups are called {}, in {} and in {}; give them different names",
                        quoted(&name),
                        quoted(first),
                        quoted(&parent)
                    ))
                );
            }
            if !groups.iter().any(|group| fold(group) == fold(&name)) {
                groups.push(name);
            }
        }
        let roles = self.catalog.roles(&person.roles)?;
        let is_plain =
            roles.others.is_empty() && roles.core.is_none_or(|it| it == CoreRole::DEFAULT);
        // Before inviting, or someone meant to be a viewer would be left an author.
        ensure!(
            is_plain || self.may_give_roles,
            "giving a role needs the capability `role.manage`"
        );
        Ok((groups, roles))
    }

    /// The privileged roles, and the groups with such roles, that the person does not have yet.
    async fn privileges_gained(&self, plan: &Plan) -> anyhow::Result<Vec<String>> {
        let Plan { person, groups, roles } = plan;
        let catalog = &self.catalog;
        let mut core =
            roles.core.filter(|&core| core > CoreRole::DEFAULT).map(|it| it.key().to_string());
        let mut others =
            Vec::from_iter(roles.others.iter().filter(|key| catalog.is_privileged(key)));
        let mut groups =
            Vec::from_iter(groups.iter().filter(|name| catalog.is_privileged_group(name)));
        if (core.is_some() || !others.is_empty() || !groups.is_empty())
            && let Some(account) = Account::named(self.client, person.called()).await?
        {
            if !account.is_active {
                return Ok(Vec::new());
            }
            let joined = account.groups(self.client).await?;
            core.take_if(|key| account.holds(key));
            others.retain(|key| !account.holds_directly(key));
            groups.retain(|name| !joined.contains(&fold(name)));
        }
        let roles = core.iter().chain(others).map(|key| format!("the role {}", quoted(key)));
        Ok(roles.chain(groups.iter().map(|name| format!("the group {}", quoted(name)))).collect())
    }
}

//! What the server does on its own authority: at every start, and to let an operator back in.

use std::collections::BTreeMap;

use anyhow::{anyhow, bail};
use strum::IntoEnumIterator;

use super::accounts;
use crate::auth::password::NewPassword;
use crate::base::{Expiry, Result, limits};
use crate::fairness::CallerKey;
use crate::policy::RoleGraph;
use crate::policy::role::{CoreRole, Role};
use crate::service::events::{Delta, Event, Target};
use crate::service::people::capabilities::{self, AppCapability};
use crate::service::people::effective_roles::RoleGrantSource;
use crate::service::people::users::User;
use crate::service::people::{role_grants, tokens};
use crate::service::services::Declared;
use crate::service::{Change, Services};
use crate::{store, text};

pub const FIRST_ADMIN: &str = "admin";

/// What the roles files declare.
#[derive(Default)]
pub struct Declarations {
    pub roles: Vec<Declaration>,
    pub capabilities: Vec<AppCapability>,
}

/// A role that a module declares.
pub struct Declaration {
    /// Without its capabilities, which only the database can tell from misspellings.
    pub role: Role,
    /// Each name with its file and line, for messages.
    pub capabilities: BTreeMap<String, String>,
    /// The file and line of its key, and of its `implies`.
    pub key_place: String,
    pub implies_place: String,
}

impl Declaration {
    fn complete(&self, graph: &RoleGraph) -> anyhow::Result<Role> {
        for (name, place) in &self.capabilities {
            let read = graph.read_capabilities([name.as_str()]);
            read.map_err(|problem| anyhow!("{place}: {problem}"))?;
        }
        let names = self.capabilities.keys().map(String::as_str);
        let (capabilities, app_capabilities) =
            graph.read_capabilities(names).map_err(anyhow::Error::msg)?;
        limits::ROLE_CAPABILITIES
            .check_argument("capabilities", app_capabilities.len())
            .map_err(|error| anyhow!("{}: {error}", self.key_place))?;
        Ok(Role { capabilities, app_capabilities, ..self.role.clone() })
    }
}

/// Restores the core roles, and brings in what is declared. Deletes nothing.
pub async fn sync(services: &Services, declarations: &Declarations) -> anyhow::Result<()> {
    let change = services.change(CallerKey::Server).await?;
    let mut events = sync_capabilities(&change, &declarations.capabilities).await?;
    events.extend(sync_roles(&change, &declarations.roles).await?);
    change.commit(events).await?;
    let roles = declarations.roles.iter().map(|declaration| declaration.role.key.clone());
    services.declared.get_or_init(|| Declared {
        roles: roles.chain(CoreRole::iter().map(CoreRole::key)).collect(),
        capabilities: declarations.capabilities.iter().map(|one| one.name.clone()).collect(),
    });
    Ok(())
}

async fn sync_capabilities(change: &Change, declared: &[AppCapability]) -> Result<Vec<Event>> {
    let (stored, mut events) = (store::capabilities::all(&change.tx).await?, Vec::new());
    for new in declared.iter().filter(|new| !stored.contains(new)) {
        let old = stored.iter().find(|old| old.name == new.name);
        events.push(capabilities::put(change, old, new).await?);
    }
    limits::APP_CAPABILITIES.check(store::capabilities::names(&change.tx).await?.len())?;
    Ok(events)
}

async fn sync_roles(change: &Change, declarations: &[Declaration]) -> anyhow::Result<Vec<Event>> {
    let stored = store::roles::graph(&change.tx).await?;
    let mut graph = stored.clone();
    CoreRole::iter().for_each(|role| graph.insert(role.definition()));
    for declaration in declarations {
        graph.insert(declaration.complete(&stored)?);
    }
    limits::ROLES.check(graph.iter().len())?;
    for Declaration { role, key_place, implies_place, .. } in declarations {
        // Taking it over would silently hand the module's capabilities to whoever holds it.
        if stored.get(&role.key).is_some_and(|stored| stored.module.is_none()) {
            bail!(
                "{key_place}: `{}` is already a role that an administrator made; delete that first, or choose another key",
                role.key
            );
        }
        graph.check(role).map_err(|problem| anyhow!("{implies_place}: {problem}"))?;
    }

    let wanted: Vec<Role> =
        graph.iter().filter(|&role| stored.get(&role.key) != Some(role)).cloned().collect();
    store::roles::save(&change.tx, &wanted).await?;
    let event = |role: &Role| Event::RoleChanged(Delta::saved(stored.get(&role.key), role));
    Ok(wanted.iter().map(event).collect())
}

/// On a database with no users, creates the first administrator. Returns whether it did.
pub async fn create_first_admin(services: &Services, password: &str) -> Result<bool> {
    let change = services.change(CallerKey::Server).await?;
    if store::users::any_exists(&change.tx).await? {
        return Ok(false);
    }
    let hash = hash_admin_password(services, password).await?;
    let admin = User { password_hash: Some(hash), ..User::named(FIRST_ADMIN.to_owned()) };
    let events = accounts::insert(&change, &admin, CoreRole::Admin).await?;
    change.commit(events).await?;
    Ok(true)
}

/// Makes `username` an active administrator with this password, and no tokens, creating the user if need be.
pub async fn restore_admin(services: &Services, username: &str, password: &str) -> Result<User> {
    let username = text::name("username", username)?;
    let hash = hash_admin_password(services, password).await?;
    let change = services.change(CallerKey::Server).await?;
    let (found, mut events) = accounts::get_or_insert(&change, username, CoreRole::Admin).await?;

    let user = User { is_active: true, ..found.clone() };
    events.push(Event::ActiveSet(Target::from(&user), [found.is_active, true]));
    events.push(accounts::replace_password(&change, user.clone(), hash, None).await?);
    let admin = CoreRole::Admin.key();
    let granted = role_grants::put(&change, &user, admin, Expiry::NEVER, RoleGrantSource::System);
    events.extend(granted.await?.1);
    events.extend(tokens::revoke_all(&change, user.id).await?);
    change.commit(events).await?;
    Ok(user)
}

async fn hash_admin_password(services: &Services, password: &str) -> Result<String> {
    let password = NewPassword::check("CORPUSGATE_ADMIN_PASSWORD", password)?;
    services.hasher.hash(CallerKey::Server, password).await
}

//! What the server does on its own authority: at every start, and to let an operator back in.

use anyhow::{anyhow, bail};
use serde_json::json;
use strum::IntoEnumIterator;

use super::effective_roles::RoleGrantSource;
use super::users::User;
use super::{accounts, role_grants, roles};
use crate::auth::password::NewPassword;
use crate::error::Result;
use crate::policy::role::{CoreRole, Role};
use crate::service::Services;
use crate::service::audit::{Action, Entry};
use crate::time::Expiry;
use crate::{limits, store, text};

pub const FIRST_ADMIN: &str = "admin";

/// A role that a module declares.
pub struct Declaration {
    pub role: Role,
    /// The file and line of its key, and of its `implies`, for messages.
    pub key_place: String,
    pub implies_place: String,
}

/// Restores the core roles and brings in the declared ones. Deletes none.
pub async fn sync_roles(services: &Services, declarations: &[Declaration]) -> anyhow::Result<()> {
    let change = services.change().await?;
    let stored = store::roles::graph(&change.db).await?;
    let declared = declarations.iter().map(|declaration| declaration.role.clone());
    let mut wanted: Vec<Role> =
        CoreRole::iter().map(CoreRole::definition).chain(declared).collect();

    let mut graph = stored.clone();
    wanted.iter().for_each(|role| graph.insert(role.clone()));
    limits::ROLES.check(graph.iter().len())?;
    for Declaration { role, key_place, implies_place } in declarations {
        // Taking it over would silently hand the module's capabilities to whoever holds it.
        if stored.get(&role.key).is_some_and(|stored| stored.module.is_none()) {
            bail!(
                "{key_place}: `{}` is already a role that an administrator made; delete that first, or choose another key",
                role.key
            );
        }
        graph.check(role).map_err(|problem| anyhow!("{implies_place}: {problem}"))?;
    }

    wanted.retain(|role| stored.get(&role.key) != Some(role));
    store::roles::save(&change.db, &wanted).await?;
    let entry = |role: &Role| match stored.get(&role.key) {
        Some(old) => {
            Entry::new(Action::UpdateRole, role).changing(&roles::state(old), &roles::state(role))
        }
        None => Some(Entry::new(Action::CreateRole, role).after(roles::state(role))),
    };
    let entries: Vec<Entry> = wanted.iter().filter_map(entry).collect();
    Ok(change.commit(entries).await?)
}

/// On a database with no users, creates the first administrator. Returns whether it did.
pub async fn create_first_admin(services: &Services, password: &str) -> Result<bool> {
    let change = services.change().await?;
    if store::users::any_exists(&change.db).await? {
        return Ok(false);
    }
    let hash =
        services.hasher.hash(NewPassword::check("CORPUSGATE_ADMIN_PASSWORD", password)?).await?;
    let admin = User { password_hash: Some(hash), ..User::named(FIRST_ADMIN.to_owned()) };
    let entries = accounts::insert(&change, &admin, CoreRole::Admin).await?;
    change.commit(entries).await?;
    Ok(true)
}

/// Makes `username` an active administrator with this password, creating the user if need be.
pub async fn restore_admin(services: &Services, username: &str, password: &str) -> Result<User> {
    let username = text::name("username", username)?;
    let hash =
        services.hasher.hash(NewPassword::check("CORPUSGATE_ADMIN_PASSWORD", password)?).await?;
    let change = services.change().await?;
    let (found, mut entries) = accounts::get_or_insert(&change, username, CoreRole::Admin).await?;

    let user = User { is_active: true, ..found.clone() };
    let state = |user: &User| json!({ "isActive": user.is_active });
    entries.extend(Entry::new(Action::UpdateUser, &user).changing(&state(&found), &state(&user)));
    entries.push(accounts::replace_password(&change, user.clone(), hash, None).await?);
    let admin = CoreRole::Admin.key();
    entries.extend(
        role_grants::put(&change, &user, admin, Expiry::NEVER, RoleGrantSource::System).await?.1,
    );
    change.commit(entries).await?;
    Ok(user)
}

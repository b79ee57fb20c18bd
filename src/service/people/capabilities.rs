//! The capabilities that applications define for themselves, such as `post.create`.

use crate::base::{Error, Result, limits, wording};
use crate::policy::role::ADMIN;
use crate::policy::{Capability, Requirement, check_app_capability};
use crate::service::events::{Delta, Event};
use crate::service::{Caller, Change, Ensured};
pub use crate::store::capabilities::AppCapability;
use crate::{store, text};

impl AppCapability {
    pub fn new(name: &str, description: &str, module: Option<String>) -> Result<Self> {
        check_app_capability(name).map_err(|problem| Error::bad_input("name", problem))?;
        let description = text::prose("description", description, limits::CAPABILITY_DESCRIPTION)?;
        Ok(Self { name: name.to_owned(), description, module })
    }
}

/// By name. Whoever may not read the directory gets none.
pub async fn list(caller: &Caller) -> Result<Vec<AppCapability>> {
    let view = caller.read(Requirement::Nothing).await?;
    if !view.viewer.meets(Requirement::Directory) {
        return Ok(Vec::new());
    }
    store::capabilities::all(&view.tx).await
}

/// Refuses a name that is neither the server's own nor `declared`.
pub fn check_known(declared: &[AppCapability], name: &str) -> Result<()> {
    if declared.iter().any(|known| known.name == name) {
        return Ok(());
    }
    name.parse::<Capability>().map(drop).map_err(|problem| Error::bad_input("name", problem))
}

/// At first only administrators hold it, and so only they can put it into a role.
pub async fn create(
    caller: &Caller,
    name: &str,
    description: &str,
) -> Result<Ensured<AppCapability>> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let new = AppCapability::new(name, description, None)?;
    let all = store::capabilities::all(&change.tx).await?;
    match all.iter().find(|known| known.name == name) {
        Some(known) if known.description == description => {
            return Ok(Ensured { value: known.clone(), changed: false });
        }
        Some(_) => {
            return Err(Error::Conflict(format!(
                "The capability `{name}` exists already, with another description."
            )));
        }
        None => limits::APP_CAPABILITIES.check(all.len() + 1)?,
    }
    let event = put(&change, None, &new).await?;
    change.commit([event]).await?;
    Ok(Ensured { value: new, changed: true })
}

pub(in crate::service) async fn put(
    change: &Change,
    old: Option<&AppCapability>,
    new: &AppCapability,
) -> Result<Event> {
    store::capabilities::put(&change.tx, new).await?;
    Ok(Event::CapabilityChanged(Delta::saved(old, new)))
}

/// Whether a roles file would bring it back at the next start.
pub fn is_declared(caller: &Caller, name: &str) -> bool {
    caller.services.declared.get().is_some_and(|declared| declared.capabilities.contains(name))
}

/// No role may have it, so that nobody loses it unawares.
pub async fn delete(caller: &Caller, name: &str) -> Result<()> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    check_app_capability(name).map_err(|problem| Error::bad_input("name", problem))?;
    let found =
        store::capabilities::all(&change.tx).await?.into_iter().find(|known| known.name == name);
    let found =
        found.ok_or_else(|| Error::NotFound { noun: "capability", name: name.to_owned() })?;
    if is_declared(caller, name) {
        return Err(Error::Conflict(format!(
            "A roles file declares `{name}`, so it cannot be deleted."
        )));
    }
    let graph = store::roles::graph(&change.tx).await?;
    let holders =
        graph.iter().filter(|role| role.key != ADMIN && role.app_capabilities.contains(name));
    let holders: Vec<_> = holders.map(|role| format!("`{}`", role.key)).collect();
    if !holders.is_empty() {
        return Err(Error::Conflict(format!(
            "The capability `{name}` is still in {}.",
            wording::list(holders)
        )));
    }
    store::capabilities::delete(&change.tx, name).await?;
    change.commit([Event::CapabilityChanged(Delta::Deleted(found))]).await
}

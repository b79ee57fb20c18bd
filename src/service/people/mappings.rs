//! Mappings: everyone whom the identity provider puts in a group holds a role.

use std::collections::BTreeSet;

use super::effective_roles;
use crate::base::{Expiry, Id, MappingId, Page, Paging, Result, Timestamp, limits};
use crate::policy::role::RoleKey;
use crate::policy::tenure::Beneficiary;
use crate::policy::{Requirement, escalation};
use crate::service::events::Event;
use crate::service::{Caller, Ensured};
pub use crate::store::mappings::{ExternalGroup, Mapping};
use crate::text::folding;
use crate::{store, text};

pub async fn list(caller: &Caller, phrase: Option<&str>, paging: &Paging) -> Result<Page<Mapping>> {
    let view = caller.read(Requirement::MANAGE_ROLES).await?;
    store::mappings::list(&view.tx, text::search(phrase)?.as_deref(), &paging.window()?).await
}

/// The groups that the provider has reported for anyone, by name.
pub async fn known_groups(
    caller: &Caller,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<ExternalGroup>> {
    let view = caller.read(Requirement::MANAGE_ROLES).await?;
    store::mappings::external_groups(&view.tx, text::search(phrase)?.as_deref(), &paging.window()?)
        .await
}

/// A group's name must match the provider's exactly, case included.
pub fn check_group(argument: &'static str, group: &str) -> Result<String> {
    text::required(argument, group, limits::EXTERNAL_GROUP)
}

pub async fn create(
    caller: &Caller,
    external_group: &str,
    role_key: RoleKey,
) -> Result<Ensured<Mapping>> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let external_group = check_group("externalGroupId", external_group)?;
    let graph = store::roles::graph(&change.tx).await?;
    escalation::may_confer(&change.viewer, &graph, &role_key)?;
    if let Some(value) = store::mappings::find(&change.tx, &external_group, &role_key).await? {
        return Ok(Ensured { value, changed: false });
    }
    let own = effective_roles::of_viewer(&change).await?;
    let beneficiary = Beneficiary::new(own.external_groups.contains(&external_group));
    own.may_confer(&role_key, graph.powers(&role_key), beneficiary, Expiry::NEVER)?;
    let event = Event::MappingCreated(graph.require(&role_key)?.into(), external_group.clone());
    let value = Mapping {
        searchable: folding::lines([external_group.as_str()]),
        id: MappingId::generate(),
        external_group,
        role_key,
        created_at: Timestamp::now(),
    };
    store::mappings::insert(&change.tx, &value).await?;
    change.commit([event]).await?;
    Ok(Ensured { value, changed: true })
}

pub async fn delete(caller: &Caller, id: MappingId) -> Result<()> {
    let change = caller.write(Requirement::MANAGE_ROLES).await?;
    let mapping = store::mappings::get(&change.tx, id).await?.ok_or_else(|| id.not_found())?;
    let graph = store::roles::graph(&change.tx).await?;
    escalation::may_confer(&change.viewer, &graph, &mapping.role_key)?;
    store::mappings::delete(&change.tx, id).await?;
    let role = graph.require(&mapping.role_key)?;
    change.commit([Event::MappingDeleted(role.into(), mapping.external_group)]).await
}

/// Of a token's groups, one that could never be mapped is left out, rather than failing the sign-in.
pub fn usable(groups: &[String]) -> BTreeSet<String> {
    let is_usable =
        |group: &&String| check_group("groups", group).is_ok_and(|clean| clean == **group);
    groups.iter().filter(is_usable).cloned().collect()
}

//! The identity provider's groups, and the mappings from them to roles.

use std::collections::BTreeSet;

use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, FromQueryResult, JoinType, QueryFilter, QueryOrder,
    QuerySelect,
};

use crate::base::{MappingId, NameKey, Page, Result, UserId, Window};
use crate::policy::role::RoleKey;
pub use crate::store::entity::group_mapping::Model as Mapping;
use crate::store::entity::{external_membership, group_mapping};
use crate::store::query::{Listing, Sql, among};
use crate::store::{self, Tx};
use crate::text::folding;

/// The external groups of `users`, each with every role that it is mapped to, or with none.
pub async fn external(tx: &Tx, users: &[UserId]) -> Result<Vec<(UserId, String, Option<RoleKey>)>> {
    use external_membership::Column::{ExternalGroup, UserId};
    let mapping = external_membership::Entity::belongs_to(group_mapping::Entity)
        .from(ExternalGroup)
        .to(group_mapping::Column::ExternalGroup);
    let rows = external_membership::Entity::find()
        .filter(among(tx, UserId, users.iter().copied()))
        .join(JoinType::LeftJoin, mapping.into())
        .select_only()
        .columns([UserId, ExternalGroup])
        .column(group_mapping::Column::RoleKey)
        .order_by_asc(ExternalGroup)
        .order_by_asc(group_mapping::Column::RoleKey);
    Ok(rows.into_tuple().all(tx).await?)
}

pub async fn set_external_groups(tx: &Tx, user_id: UserId, groups: BTreeSet<String>) -> Result<()> {
    let of_user = external_membership::Column::UserId.eq(user_id);
    external_membership::Entity::delete_many().filter(of_user).exec(tx).await?;
    let row = |external_group: String| external_membership::Model {
        user_id,
        searchable: folding::lines([external_group.as_str()]),
        external_group,
    };
    store::insert(tx, groups.into_iter().map(row)).await?;
    super::groups::follow_reports(tx, user_id.into()).await
}

/// Whether one of these external groups is mapped to a role, or followed by a group.
pub async fn any_in_use(tx: &Tx, groups: BTreeSet<String>) -> Result<bool> {
    let mut sql = Sql::new(tx);
    let is_named = sql.among_texts("external_group", groups.into_iter().collect());
    let text = format!(
        "SELECT EXISTS (SELECT 1 FROM group_mappings WHERE {is_named})
             OR EXISTS (SELECT 1 FROM user_groups WHERE {is_named})"
    );
    Ok(sql.tuples::<bool>(text).await? == [true])
}

/// A group that the identity provider has reported for someone.
#[derive(Clone, Debug, FromQueryResult)]
pub struct ExternalGroup {
    pub name: String,
    pub user_count: i64,
}

pub async fn external_groups(
    tx: &Tx,
    phrase: Option<&str>,
    window: &Window<NameKey>,
) -> Result<Page<ExternalGroup>> {
    let same = "FROM external_memberships same WHERE same.external_group = e.external_group";
    let columns = format!("e.external_group AS name, (SELECT count(*) {same}) AS user_count");
    let mut listing =
        Listing::new(Sql::new(tx), columns, "external_memberships e", "e.external_group");
    // Its first member stands for each.
    listing.filter.push(format!("e.user_id = (SELECT min(same.user_id) {same})"));
    listing.search("e.searchable", phrase);
    listing.page(window).await
}

pub async fn list(
    tx: &Tx,
    phrase: Option<&str>,
    window: &Window<MappingId>,
) -> Result<Page<Mapping>> {
    let mut listing = Listing::new(Sql::new(tx), "m.*", "group_mappings m", "m.id");
    listing.search("m.searchable || m.role_key", phrase);
    listing.page(window).await
}

pub async fn get(tx: &Tx, id: MappingId) -> Result<Option<Mapping>> {
    Ok(group_mapping::Entity::find_by_id(id).one(tx).await?)
}

pub async fn find(tx: &Tx, external_group: &str, key: &RoleKey) -> Result<Option<Mapping>> {
    use group_mapping::Column::{ExternalGroup, RoleKey};
    let matches = ExternalGroup.eq(external_group).and(RoleKey.eq(key.clone()));
    Ok(group_mapping::Entity::find().filter(matches).one(tx).await?)
}

pub async fn insert(tx: &Tx, mapping: &Mapping) -> Result<()> {
    store::insert(tx, [mapping.clone()]).await
}

pub async fn delete(tx: &Tx, id: MappingId) -> Result<()> {
    group_mapping::Entity::delete_by_id(id).exec(tx).await?;
    Ok(())
}

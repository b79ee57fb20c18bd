//! Groups and who is in them.

use std::collections::HashMap;

use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QueryOrder};

use crate::base::{GranteeId, GroupId, Id, Page, Result, UserId, Window};
pub use crate::store::entity::group::Model as Group;
pub use crate::store::entity::membership::Model as Membership;
use crate::store::entity::{grantee, group, membership};
use crate::store::query::{Listing, Sql, among};
use crate::store::{self, Tx};
use crate::text;
use crate::text::collation::SortName;
use crate::text::folding;

impl Group {
    pub fn named(name: String) -> Self {
        let (id, empty) = (GroupId::generate(), String::new);
        Self {
            id,
            name: empty(),
            name_key: empty(),
            sort_key: empty(),
            searchable: empty(),
            external_group: None,
        }
        .with_name(name)
    }

    pub fn with_name(self, name: String) -> Self {
        let (name_key, searchable) = (text::fold(&name), folding::lines([name.as_str()]));
        Self { sort_key: SortName::of(&name_key).sort_key(), searchable, name_key, name, ..self }
    }

    pub fn sort_name(&self) -> SortName {
        SortName::of(&self.name_key)
    }
}

pub async fn find(tx: &Tx, ids: &[GroupId]) -> Result<HashMap<GroupId, Group>> {
    if ids.is_empty() {
        return Ok(HashMap::new());
    }
    let wanted = among(tx, group::Column::Id, ids.iter().copied());
    let groups = group::Entity::find().filter(wanted).all(tx).await?;
    Ok(groups.into_iter().map(|group| (group.id, group)).collect())
}

pub async fn get(tx: &Tx, id: GroupId) -> Result<Group> {
    find(tx, &[id]).await?.remove(&id).ok_or_else(|| id.not_found())
}

pub async fn by_name(tx: &Tx, name: &str) -> Result<Option<Group>> {
    Ok(group::Entity::find().filter(group::Column::NameKey.eq(text::fold(name))).one(tx).await?)
}

/// By name.
pub async fn list(tx: &Tx, phrase: Option<&str>, window: &Window<SortName>) -> Result<Page<Group>> {
    let mut listing = Listing::new(Sql::new(tx), "g.*", "user_groups g", "g.sort_key");
    listing.search("g.searchable", phrase);
    listing.page(window).await
}

/// One page of groups for each user.
pub async fn of_users(
    tx: &Tx,
    users: &[UserId],
    phrase: Option<&str>,
    window: &Window<GroupId>,
) -> Result<Vec<Page<Group>>> {
    let from = "memberships m JOIN user_groups g ON g.id = m.group_id";
    let mut listing = Listing::new(Sql::new(tx), "g.*", from, "m.group_id");
    listing.search("g.searchable", phrase);
    listing.pages("m.user_id", users, window).await
}

/// Every group of each of `users`.
pub async fn memberships(tx: &Tx, users: &[UserId]) -> Result<Vec<Membership>> {
    use membership::Column::{GroupId, UserId};
    let wanted = membership::Entity::find().filter(among(tx, UserId, users.iter().copied()));
    Ok(wanted.order_by_asc(GroupId).all(tx).await?)
}

pub async fn has_active_member(tx: &Tx, group: GroupId) -> Result<bool> {
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT EXISTS (SELECT 1 FROM memberships m JOIN users u ON u.id = m.user_id
                        WHERE m.group_id = {} AND u.is_active)",
        sql.bind(group)
    );
    Ok(sql.tuples::<bool>(text).await? == [true])
}

pub async fn insert(tx: &Tx, group: &Group) -> Result<()> {
    store::insert(tx, [grantee::Model { id: group.id.into() }]).await?;
    store::insert(tx, [group.clone()]).await
}

pub async fn update(tx: &Tx, group: &Group) -> Result<()> {
    store::update(tx, group.clone()).await
}

/// Its memberships, grants and roles go with it.
pub async fn delete(tx: &Tx, id: GroupId) -> Result<()> {
    grantee::Entity::delete_by_id(GranteeId::from(id)).exec(tx).await?;
    Ok(())
}

/// Neither added nor reported, if the user is no member.
pub async fn membership(tx: &Tx, group_id: GroupId, user_id: UserId) -> Result<Membership> {
    let found = membership::Entity::find_by_id((group_id, user_id)).one(tx).await?;
    Ok(found.unwrap_or(Membership { group_id, user_id, is_added: false, is_reported: false }))
}

pub async fn put_membership(tx: &Tx, row: Membership) -> Result<()> {
    membership::Entity::delete_by_id((row.group_id, row.user_id)).exec(tx).await?;
    store::insert(tx, (row.is_added || row.is_reported).then_some(row)).await
}

/// Brings the memberships of a user or a group in line with what the provider last reported.
pub async fn follow_reports(tx: &Tx, of: GranteeId) -> Result<()> {
    let mut sql = Sql::new(tx);
    let column = if matches!(of, GranteeId::User(_)) { "user_id" } else { "group_id" };
    let theirs = format!("{column} = {}", sql.bind(of));
    sql.execute_all([
        format!("UPDATE memberships SET is_reported = FALSE WHERE {theirs} AND is_reported"),
        format!(
            "INSERT INTO memberships (group_id, user_id, is_added, is_reported)
             SELECT group_id, user_id, FALSE, TRUE FROM external_memberships
             JOIN (SELECT id AS group_id, external_group FROM user_groups) g USING (external_group)
             WHERE {theirs} ON CONFLICT (group_id, user_id) DO UPDATE SET is_reported = TRUE"
        ),
        format!("DELETE FROM memberships WHERE {theirs} AND NOT is_added AND NOT is_reported"),
    ])
    .await
}

/// Gives their keys to groups from release 0.1.0.
pub(in crate::store) async fn fill_keys(tx: &Tx) -> Result<()> {
    for group in group::Entity::find().filter(group::Column::SortKey.eq("")).all(tx).await? {
        update(tx, &Group { sort_key: group.sort_name().sort_key(), ..group }).await?;
    }
    Ok(())
}

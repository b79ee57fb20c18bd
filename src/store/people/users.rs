//! User accounts.

use std::collections::HashMap;

use sea_orm::ActiveValue::{NotSet, Set, Unchanged};
use sea_orm::sea_query::LockType;
use sea_orm::sea_query::{SelectStatement, UnionType};
use sea_orm::{
    ActiveModelTrait, ColumnTrait, EntityTrait, ExprTrait, FromQueryResult, IntoActiveModel,
    QueryFilter, QuerySelect, QueryTrait,
};

use crate::auth::SUB;
use crate::auth::token::Hash;
use crate::base::{GroupId, Id, Page, Result, Timestamp, UserId, Window};
pub use crate::store::entity::user::Model as User;
use crate::store::entity::{former_username, grantee, user};
use crate::store::query::{Listing, Sql, among};
use crate::store::{self, Tx};
use crate::text;
use crate::text::collation::SortName;
use crate::text::{email, folding};

impl User {
    /// An active user with no way to sign in yet.
    pub fn named(username: String) -> Self {
        let blank = Self {
            id: UserId::generate(),
            username: String::new(),
            name_key: String::new(),
            display_name: None,
            display_key: String::new(),
            sort_key: String::new(),
            has_made_up_name: false,
            email: None,
            email_key: None,
            password_hash: None,
            is_active: true,
            issuer: None,
            subject: None,
            subject_claim: SUB.to_owned(),
            groups_reported_at: None,
            invitation_hash: None,
            invited_until: None,
            inviter_id: None,
            searchable: String::new(),
            searchable_email: None,
            created_at: Timestamp::now(),
        };
        blank.with_username(username)
    }

    pub fn with_username(self, username: String) -> Self {
        Self { name_key: text::fold(&username), username, ..self }.with_keys()
    }

    pub fn with_display_name(self, display_name: Option<String>) -> Self {
        let display_key = display_name.as_deref().map(text::fold).unwrap_or_default();
        Self { display_name, display_key, ..self }.with_keys()
    }

    /// An address that the user is not found by, since anyone can type any.
    pub fn with_email(self, email: Option<String>) -> Self {
        if email == self.email { self } else { Self { email, ..self.unvouched() } }
    }

    pub fn unvouched(self) -> Self {
        Self { email_key: None, searchable_email: None, ..self }
    }

    /// Has the user found by their address, which someone trusted says is theirs.
    pub fn vouched_for(self) -> Self {
        let email = self.email.as_deref();
        Self {
            email_key: email.map(text::fold),
            searchable_email: email.map(folding::fold),
            ..self
        }
    }

    /// For when they have another way to sign in.
    pub fn without_invitation(self) -> Self {
        Self { invitation_hash: None, invited_until: None, inviter_id: None, ..self }
    }

    pub fn sort_name(&self) -> SortName {
        sort_name(&self.name_key, &self.display_key)
    }

    fn with_keys(self) -> Self {
        let searchable = folding::lines(
            [self.username.as_str()].into_iter().chain(self.display_name.as_deref()),
        );
        Self { sort_key: self.sort_name().sort_key(), searchable, ..self }
    }
}

/// What anyone may know of a user.
#[derive(Clone, Debug)]
pub struct Profile {
    pub id: UserId,
    pub username: String,
    pub display_name: Option<String>,
    pub is_active: bool,
    pub sort_name: SortName,
}

impl From<&User> for Profile {
    fn from(user: &User) -> Self {
        Self {
            id: user.id,
            username: user.username.clone(),
            display_name: user.display_name.clone(),
            is_active: user.is_active,
            sort_name: user.sort_name(),
        }
    }
}

/// People are listed by their display name, or without one by their username.
fn sort_name(name_key: &str, display_key: &str) -> SortName {
    let shown = if display_key.is_empty() { name_key } else { display_key };
    SortName { shown: shown.to_owned(), unique: name_key.to_owned() }
}

pub async fn profiles(tx: &Tx, ids: &[UserId]) -> Result<Vec<Profile>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(tx);
    let text = format!(
        "SELECT id, username, display_name, is_active, name_key, display_key FROM users WHERE {}",
        sql.among("id", ids.iter().copied())
    );
    let rows: Vec<(_, _, _, _, String, String)> = sql.tuples(text).await?;
    let profiles = rows.into_iter().map(|(id, username, display_name, is_active, name, shown)| {
        Profile { id, username, display_name, is_active, sort_name: sort_name(&name, &shown) }
    });
    Ok(profiles.collect())
}

pub async fn find(tx: &Tx, ids: &[UserId]) -> Result<HashMap<UserId, User>> {
    if ids.is_empty() {
        return Ok(HashMap::new());
    }
    let wanted = among(tx, user::Column::Id, ids.iter().copied());
    let users = user::Entity::find().filter(wanted).all(tx).await?;
    Ok(users.into_iter().map(|user| (user.id, user)).collect())
}

/// Everyone who has one of these ids or usernames.
pub async fn with_id_or_name(tx: &Tx, ids: &[UserId], usernames: &[&str]) -> Result<Vec<User>> {
    let mut sql = Sql::new(tx);
    let by_id = sql.among("id", ids.iter().copied());
    let by_name = sql.among_texts("name_key", usernames.iter().copied().map(text::fold).collect());
    sql.all(format!("SELECT * FROM users WHERE {by_id} OR {by_name}")).await
}

pub async fn by_name(tx: &Tx, username: &str) -> Result<Option<User>> {
    Ok(user::Entity::find().filter(user::Column::NameKey.eq(text::fold(username))).one(tx).await?)
}

/// Everyone whose vouched-for address this is. An import, or a release up to 0.2.0, may have given it to several.
pub async fn by_email(tx: &Tx, email: &str) -> Result<Vec<User>> {
    Ok(user::Entity::find().filter(user::Column::EmailKey.eq(text::fold(email))).all(tx).await?)
}

/// By username, or else by an email that names one user, or one active user. The text is tried as it is
/// before the address in it, since an earlier release may have stored it so.
pub async fn by_name_or_email(tx: &Tx, name: &str) -> Result<Option<User>> {
    let found = by_exact_name_or_email(tx, name).await?;
    match email::address(name) {
        Some(address) if found.is_none() && address != name => {
            by_exact_name_or_email(tx, &address).await
        }
        _ => Ok(found),
    }
}

async fn by_exact_name_or_email(tx: &Tx, name: &str) -> Result<Option<User>> {
    let named = by_name(tx, name).await?;
    if named.is_some() || !name.contains('@') {
        return Ok(named);
    }
    let mut users = by_email(tx, name).await?;
    if users.len() > 1 {
        users.retain(|user| user.is_active);
    }
    Ok(users.pop().filter(|_| users.is_empty()))
}

/// Selects the id of whoever has or had `username`.
fn ever_named(username: &str) -> SelectStatement {
    let key = text::fold(username);
    let former = former_username::Entity::find_by_id(&key)
        .select_only()
        .column(former_username::Column::UserId);
    let present = user::Entity::find().filter(user::Column::NameKey.eq(&key));
    present
        .select_only()
        .column(user::Column::Id)
        .into_query()
        .union(UnionType::All, former.into_query())
        .take()
}

pub async fn by_any_name(tx: &Tx, username: &str) -> Result<Option<User>> {
    Ok(user::Entity::find()
        .filter(user::Column::Id.in_subquery(ever_named(username)))
        .one(tx)
        .await?)
}

/// Whether or not it has expired.
pub async fn by_invitation(tx: &Tx, hash: &Hash) -> Result<Option<User>> {
    Ok(user::Entity::find().filter(user::Column::InvitationHash.eq(hash.to_vec())).one(tx).await?)
}

pub async fn by_subject(tx: &Tx, issuer: &str, subject: &str) -> Result<Option<User>> {
    let matches = user::Column::Issuer.eq(issuer).and(user::Column::Subject.eq(subject));
    Ok(user::Entity::find().filter(matches).one(tx).await?)
}

/// Until the change ends, no other alters the user. That is the only lock that signing in needs.
pub async fn hold(tx: &Tx, id: UserId) -> Result<User> {
    let user = user::Entity::find_by_id(id).lock(LockType::NoKeyUpdate).one(tx).await?;
    user.ok_or_else(|| id.not_found())
}

pub async fn any_exists(tx: &Tx) -> Result<bool> {
    Ok(user::Entity::find().one(tx).await?.is_some())
}

/// A condition: the names of the user `u` contain `phrase`, or it is the whole of their address.
pub(in crate::store) fn matches(sql: &mut Sql<'_>, phrase: &str) -> String {
    let in_names = sql.contains("u.searchable", phrase);
    let address = email::address(phrase).unwrap_or_else(|| phrase.to_owned());
    let (address, phrase) = (sql.bind(address), sql.bind(phrase.to_owned()));
    format!("({in_names} OR u.searchable_email IN ({address}, {phrase}))")
}

/// The users `u` in `from`, by name.
pub(in crate::store) fn listing<'a>(tx: &'a Tx, from: &str, phrase: Option<&str>) -> Listing<'a> {
    let mut listing = Listing::new(Sql::new(tx), "u.*", from, "u.sort_key");
    listing.filter.extend(phrase.map(|phrase| matches(&mut listing.sql, phrase)));
    listing
}

/// `is_active` narrows the list if it is given.
pub async fn list(
    tx: &Tx,
    phrase: Option<&str>,
    is_active: Option<bool>,
    window: &Window<SortName>,
) -> Result<Page<User>> {
    let mut listing = listing(tx, "users u", phrase);
    listing.equal("u.is_active", is_active);
    listing.page(window).await
}

/// Up to this many users are gathered and sorted. More are soon met among all users in their order.
pub(in crate::store) const FEW: usize = 500;

/// A user in a group.
#[derive(Clone, FromQueryResult)]
pub struct Member {
    #[sea_orm(nested)]
    pub user: User,
    pub is_added: bool,
    pub is_reported: bool,
}

/// One page of members for each group.
pub async fn members(
    tx: &Tx,
    groups: &[GroupId],
    phrase: Option<&str>,
    window: &Window<SortName>,
) -> Result<Vec<Page<Member>>> {
    let mut sql = Sql::new(tx);
    let each = sql.ids(groups.iter().copied()).table("team");
    let is_large = format!(
        "EXISTS (SELECT 1 FROM memberships WHERE group_id = team.value LIMIT 1 OFFSET {FEW})"
    );
    let are_large =
        sql.rows(format!("SELECT 1 FROM {each} WHERE NOT {is_large} LIMIT 1")).await?.is_empty();
    let from = match (are_large, sql.is_postgres()) {
        (false, _) => "memberships m JOIN users u ON u.id = m.user_id",
        (true, true) => {
            "users u, LATERAL (SELECT * FROM memberships WHERE user_id = u.id OFFSET 0) m"
        }
        (true, false) => {
            "users u INDEXED BY users_in_order CROSS JOIN memberships m ON m.user_id = u.id"
        }
    };
    let mut listing = listing(tx, from, phrase);
    listing.columns += ", m.is_added, m.is_reported";
    listing.pages("m.group_id", groups, window).await
}

pub async fn insert(tx: &Tx, user: &User) -> Result<()> {
    store::insert(tx, [grantee::Model { id: user.id.into() }]).await?;
    store::insert(tx, [user.clone()]).await
}

/// Writes all but `groups_reported_at`, which a sign-in may have moved since the user was read.
pub async fn update(tx: &Tx, user: &User) -> Result<()> {
    let all = user.clone().into_active_model().reset_all();
    let row = user::ActiveModel { groups_reported_at: NotSet, ..all };
    Ok(user::Entity::update(row).exec_without_returning(tx).await.map(drop)?)
}

pub async fn set_groups_reported_at(tx: &Tx, id: UserId, time: Timestamp) -> Result<()> {
    let groups_reported_at = Set(Some(time));
    let row = user::ActiveModel { id: Unchanged(id), groups_reported_at, ..Default::default() };
    Ok(user::Entity::update(row).exec_without_returning(tx).await.map(drop)?)
}

/// Keeps the username of `before` for the user, who now goes by that of `after`.
pub async fn keep_former_name(tx: &Tx, before: &User, after: &User) -> Result<()> {
    former_username::Entity::delete_by_id(&after.name_key).exec(tx).await?;
    let former = former_username::Model { name_key: before.name_key.clone(), user_id: before.id };
    store::insert(tx, [former]).await
}

/// Works out the keys that a migration has left empty.
pub(in crate::store) async fn fill_keys(tx: &Tx) -> Result<()> {
    let pending = || user::Entity::find().filter(user::Column::SortKey.eq("")).limit(1_000);
    loop {
        let users = pending().all(tx).await?;
        if users.is_empty() {
            return Ok(());
        }
        for user in users {
            let user = if user.email_key.is_some() { user.vouched_for() } else { user };
            update(tx, &user.with_keys()).await?;
        }
    }
}

pub async fn withdraw_invitations_by(tx: &Tx, inviter: UserId) -> Result<()> {
    let mut sql = Sql::new(tx);
    let inviter = sql.bind(inviter);
    sql.write(format!("UPDATE users SET invitation_hash = NULL WHERE inviter_id = {inviter}")).await
}

//! Users, groups and roles. A name never makes two people one: someone whose name is taken gets
//! another, unless the operator has said whose account is theirs.

use std::collections::HashSet;

use super::relations::role_grant;
use super::{ITEMS_PER_CHANGE, Import, Outcome};
use crate::base::{Error, GranteeId, Id, Kind, Result, Timestamp, limits, wording};
use crate::policy::role::{CoreRole, Role};
use crate::service::events::{Action, Delta, Event, Target};
use crate::store::entity::RoleGrantSource;
use crate::store::groups::Group;
use crate::store::imports::Rows;
use crate::store::users::User;
use crate::store::{self, Tx};
use crate::text;

/// A user or a group of the dump.
pub struct NewGrantee {
    /// Tells them from everyone else in the dump.
    pub origin: String,
    pub name: String,
    /// The user or group here that is to represent them.
    pub merge_into: Option<String>,
    /// None for a group.
    pub profile: Option<Profile>,
}

/// Its texts have been checked.
pub struct Profile {
    pub display_name: Option<String>,
    pub email: Option<String>,
    /// Only then is the user found by it, since nobody has vouched for it.
    pub signs_in_by_email: bool,
    pub password_hash: Option<String>,
    pub is_active: bool,
    pub created_at: Timestamp,
    pub role: CoreRole,
}

/// Who an imported user or group is to be here.
pub enum Place {
    New {
        /// Not their own if that is taken or not allowed.
        name: String,
        /// They sign in by email, and it finds nobody else.
        is_found_by_email: bool,
    },
    Merged(GranteeId),
    Imported(GranteeId),
}

impl NewGrantee {
    fn kind(&self) -> Kind {
        if self.profile.is_some() { Kind::User } else { Kind::Group }
    }

    fn address_key(&self) -> Option<String> {
        let profile = self.profile.as_ref().filter(|profile| profile.signs_in_by_email)?;
        profile.email.as_deref().map(text::fold)
    }
}

impl Import {
    /// For those who are all users or all groups. Of two with one name, the first keeps it.
    pub async fn place(&self, grantees: &[&NewGrantee]) -> Result<Vec<Place>> {
        let Some(kind) = grantees.first().map(|first| first.kind()) else { return Ok(Vec::new()) };
        let tx = self.services.snapshot().await?;
        let mut places = Vec::new();
        for grantee in grantees {
            places.push(if let Some(id) = self.earlier(&grantee.origin) {
                Place::Imported(id)
            } else if let Some(id) = merge_target(&tx, grantee).await? {
                Place::Merged(id)
            } else {
                let name = allowed_name(&grantee.name, kind, limits::NAME.max);
                Place::New { name, is_found_by_email: false }
            });
        }

        let mut accounts = HashSet::new();
        for (grantee, place) in grantees.iter().zip(&places) {
            if let Place::Merged(id) | Place::Imported(id) = place
                && !accounts.insert(*id)
            {
                return Err(Error::Conflict(format!(
                    "{} and another {kind} of the dump would both be `{id}`. Merge only one into it.",
                    wording::quoted(&grantee.name)
                )));
            }
        }

        let mut taken = HashSet::new();
        for some in grantees.chunks(ITEMS_PER_CHANGE) {
            let keys = |grantee: &&NewGrantee| {
                let name = allowed_name(&grantee.name, kind, limits::NAME.max);
                [Some(text::fold(&name)), grantee.address_key()].into_iter().flatten()
            };
            let keys = some.iter().flat_map(keys).collect();
            taken.extend(store::imports::taken_names(&tx, kind, keys).await?);
        }
        // Everyone whose own name is free has it before any is made up.
        let mut clashing = Vec::new();
        for (grantee, place) in grantees.iter().zip(&mut places) {
            if let Place::New { name, is_found_by_email } = place {
                *is_found_by_email = grantee.address_key().is_some_and(|key| taken.insert(key));
                if !taken.insert(text::fold(name)) {
                    clashing.push(name);
                }
            }
        }
        for name in clashing {
            *name = numbered(&tx, kind, name, &mut taken).await?;
        }
        Ok(places)
    }

    /// For those who are all users or all groups. A group that has been deleted has no id.
    pub async fn people(
        &mut self,
        people: &[(&NewGrantee, Place)],
    ) -> Result<Vec<(Outcome, Option<GranteeId>)>> {
        let change = self.change().await?;
        let known = people.iter().filter_map(|(_, place)| match place {
            Place::Merged(id) | Place::Imported(id) => Some(id.widen()),
            Place::New { .. } => None,
        });
        let names = self.names(&change.tx, known).await?;
        let (mut rows, mut events, mut outcomes) = (Rows::default(), Vec::new(), Vec::new());
        for (grantee, place) in people {
            outcomes.push(match *place {
                Place::New { ref name, is_found_by_email } => {
                    let id = add(grantee, name.clone(), is_found_by_email, &mut rows, &mut events);
                    (Outcome::Made, Some(id))
                }
                Place::Merged(id) => {
                    let target = Target::new(id, names.of(id).ok_or_else(|| id.not_found())?);
                    events.push(Event::ImportMerged(target, grantee.origin.clone()));
                    (Outcome::Present, Some(id))
                }
                Place::Imported(id) if names.of(id).is_some() => (Outcome::Present, Some(id)),
                Place::Imported(_) => (Outcome::Overruled, None),
            });
        }

        let users = rows.users.iter().map(|user| (user.id.widen(), user.name_key.clone()));
        let groups = rows.groups.iter().map(|group| (group.id.widen(), group.name_key.clone()));
        let (made, mut keys): (Vec<_>, Vec<_>) = users.chain(groups).unzip();
        keys.extend(rows.users.iter().filter_map(|user| user.email_key.clone()));
        let kind = if rows.users.is_empty() { Kind::Group } else { Kind::User };
        if let Some(name) = store::imports::taken_names(&change.tx, kind, keys).await?.iter().next()
        {
            let name = wording::quoted(name);
            return Err(Error::Conflict(format!(
                "The name {name} has just been taken. Run this again."
            )));
        }
        self.commit(change, rows, events, made).await?;
        Ok(outcomes)
    }

    /// A role that is there must allow exactly the same, or it is not to be handed out.
    pub async fn role(&mut self, role: &Role) -> Result<Outcome> {
        let change = self.change().await?;
        let graph = store::roles::graph(&change.tx).await?;
        let created = [(role.key.to_string(), role.name.clone())];
        let actions = vec![Action::CreateRole.to_string()];
        let history = store::imports::history(&change.tx, actions, "name", &created).await?;
        let is_same = |ours: &Role| {
            (ours.capability_names(), &ours.implies) == (role.capability_names(), &role.implies)
        };
        let outcome = match (graph.get(&role.key), history.is_empty()) {
            (None, true) => Outcome::Made,
            (Some(ours), _) if is_same(ours) => Outcome::Present,
            (Some(_), true) => Outcome::Taken,
            (_, false) => Outcome::Overruled,
        };
        let (mut rows, mut events) = (Rows::default(), Vec::new());
        if outcome == Outcome::Made {
            limits::ROLES.check(graph.iter().len() + 1)?;
            rows.roles.push(role.clone());
            events.push(Event::RoleChanged(Delta::Created(role.clone())));
        }
        self.commit(change, rows, events, Vec::new()).await?;
        Ok(outcome)
    }
}

fn add(
    grantee: &NewGrantee,
    name: String,
    is_found_by_email: bool,
    rows: &mut Rows,
    events: &mut Vec<Event>,
) -> GranteeId {
    let Some(profile) = &grantee.profile else {
        let group = Group::named(name);
        let id = group.id;
        events.push(Event::GroupImported(Target::from(&group), grantee.origin.clone()));
        rows.groups.push(group);
        return id.into();
    };
    let user = User {
        password_hash: profile.password_hash.clone(),
        is_active: profile.is_active,
        created_at: profile.created_at,
        ..User::named(name)
    };
    let user =
        user.with_display_name(profile.display_name.clone()).with_email(profile.email.clone());
    let user = if is_found_by_email { user.vouched_for() } else { user };
    let id = user.id;
    events.push(Event::UserImported {
        user: Target::from(&user),
        is_active: user.is_active,
        origin: grantee.origin.clone(),
    });
    let role = profile.role.key();
    events.push(role_grant(rows, id, &user.username, role, RoleGrantSource::Default));
    rows.users.push(user);
    id.into()
}

async fn merge_target(tx: &Tx, grantee: &NewGrantee) -> Result<Option<GranteeId>> {
    let Some(name) = &grantee.merge_into else { return Ok(None) };
    let (noun, found) = match grantee.kind() {
        Kind::User => ("user", store::users::by_name(tx, name).await?.map(|user| user.id.into())),
        _ => ("group", store::groups::by_name(tx, name).await?.map(|group| group.id.into())),
    };
    found.map(Some).ok_or_else(|| Error::NotFound { noun, name: name.clone() })
}

/// The nearest that [`text::name`] accepts, in at most `length` characters.
fn allowed_name(name: &str, kind: Kind, length: usize) -> String {
    let line: String = name.trim().chars().filter(|c| !c.is_control()).take(length).collect();
    text::name("name", &line).unwrap_or_else(|_| kind.to_string())
}

/// `name-2`, or the next that is free.
async fn numbered(tx: &Tx, kind: Kind, name: &str, taken: &mut HashSet<String>) -> Result<String> {
    const ROOM_FOR_NUMBER: usize = 10;
    let (stem, mut number) = (allowed_name(name, kind, limits::NAME.max - ROOM_FOR_NUMBER), 1);
    loop {
        number += 1;
        let name = format!("{stem}-{number}");
        let key = text::fold(&name);
        if taken.insert(key.clone())
            && store::imports::taken_names(tx, kind, vec![key]).await?.is_empty()
        {
            return Ok(name);
        }
    }
}

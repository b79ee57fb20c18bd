//! What holds between two things: memberships, roles, documents in corpora, and grants. Each function
//! takes distinct pairs, and gives an outcome for each.

use std::collections::BTreeMap;
use std::fmt::Display;

use super::{Import, Outcome};
use crate::base::{
    CorpusId, DocumentId, Expiry, GranteeId, GroupId, Id, ObjectId, Result, RoleGrantId, Timestamp,
    UserId, id, limits,
};
use crate::policy::role::RoleKey;
use crate::policy::{Grant, Permission, Permissions};
use crate::service::events::{Action, Delta, Event, Target};
use crate::store::entity::RoleGrantSource;
use crate::store::groups::Membership;
use crate::store::imports::{ChangedBy, Rows};
use crate::store::role_grants::RoleGrant;
use crate::store::{self, Tx};

/// What the audit log allows for each pair: the first of it is the target of `actions`, and the second
/// is in their field `name`.
async fn allowed(
    tx: &Tx,
    actions: &[Action],
    name: &str,
    pairs: impl Iterator<Item = (impl Display, impl Display)>,
) -> Result<Vec<Outcome>> {
    let pairs: Vec<_> = pairs.map(|(a, b)| (a.to_string(), b.to_string())).collect();
    let actions = actions.iter().map(Action::to_string).collect();
    let history = store::imports::history(tx, actions, name, &pairs).await?;
    let outcome = |pair| match history.get(pair) {
        None => Outcome::Made,
        Some(ChangedBy::Server) => Outcome::Present,
        Some(ChangedBy::Person) => Outcome::Overruled,
    };
    Ok(pairs.iter().map(outcome).collect())
}

impl Import {
    pub async fn members(&mut self, pairs: &[(GroupId, UserId)]) -> Result<Vec<Outcome>> {
        let change = self.change().await?;
        let (tx, actions) = (&change.tx, [Action::AddMember, Action::RemoveMember]);
        let mut outcomes = allowed(tx, &actions, "userId", pairs.iter().copied()).await?;
        let names = self.names(tx, pairs.iter().flat_map(|(a, b)| [a.widen(), b.widen()])).await?;
        let reported = store::imports::reported(tx, pairs).await?;

        let (mut rows, mut events) = (Rows::default(), Vec::new());
        for (&(group_id, user_id), outcome) in pairs.iter().zip(&mut outcomes) {
            match (*outcome, names.of(group_id).zip(names.of(user_id))) {
                (_, None) => *outcome = Outcome::Overruled,
                (Outcome::Made, Some((group, username))) => {
                    let is_reported = reported.contains(&(group_id, user_id));
                    let membership = Membership { group_id, user_id, is_added: true, is_reported };
                    rows.memberships.push(membership);
                    let member = Target::new(user_id, username);
                    events.push(Event::MemberAdded(Target::new(group_id, group), member));
                }
                _ => {}
            }
        }
        self.commit(change, rows, events, Vec::new()).await?;
        Ok(outcomes)
    }

    /// Gives each of `holders` a role for good.
    pub async fn holders(&mut self, key: &RoleKey, holders: &[GranteeId]) -> Result<Vec<Outcome>> {
        use Action::{GrantGroupRole, GrantRole, RevokeGroupRole, RevokeRole};
        let change = self.change().await?;
        let (tx, actions) = (&change.tx, [GrantRole, RevokeRole, GrantGroupRole, RevokeGroupRole]);
        let mut outcomes =
            allowed(tx, &actions, "role", holders.iter().map(|id| (id, key))).await?;
        let names = self.names(tx, holders.iter().map(|id| id.widen())).await?;
        let held = store::group_roles::of_groups(tx, &id::only(holders.iter().copied())).await?;

        let (mut rows, mut events) = (Rows::default(), Vec::new());
        for (&holder, outcome) in holders.iter().zip(&mut outcomes) {
            match (*outcome, holder, names.of(holder)) {
                (_, _, None) => *outcome = Outcome::Overruled,
                (Outcome::Made, GranteeId::User(id), Some(name)) => {
                    let source = RoleGrantSource::System;
                    events.push(role_grant(&mut rows, id, name, key.clone(), source));
                }
                (Outcome::Made, GranteeId::Group(id), Some(name)) => {
                    limits::GROUP_ROLES.check(held.get(&id).map_or(0, Vec::len) + 1)?;
                    rows.group_role(id, key.clone());
                    events.push(Event::GroupRoleGranted(Target::new(id, name), key.clone()));
                }
                _ => {}
            }
        }
        self.commit(change, rows, events, Vec::new()).await?;
        Ok(outcomes)
    }

    /// Unless they are to `lend`, no policy opens a document to the members of its corpus.
    pub async fn links(
        &mut self,
        pairs: &[(DocumentId, CorpusId)],
        lend: bool,
    ) -> Result<Vec<Outcome>> {
        let change = self.change().await?;
        let (tx, actions) = (&change.tx, [Action::Link, Action::Unlink]);
        let mut outcomes = allowed(tx, &actions, "corpusId", pairs.iter().copied()).await?;
        let names = self.names(tx, pairs.iter().flat_map(|(a, b)| [a.widen(), b.widen()])).await?;
        let owned = store::imports::owned(tx, pairs.iter().map(|pair| pair.0).collect()).await?;

        let (mut rows, mut events) = (Rows::default(), Vec::new());
        let mut added: BTreeMap<(CorpusId, &str), Vec<DocumentId>> = BTreeMap::new();
        for (&(document, corpus), outcome) in pairs.iter().zip(&mut outcomes) {
            let personal = names.of(document).filter(|_| !owned.contains(&document));
            match (*outcome, personal.zip(names.of(corpus))) {
                (_, None) => *outcome = Outcome::Overruled,
                (Outcome::Made, Some((title, corpus_title))) => {
                    rows.link(corpus, document, lend);
                    events.push(Event::Linked(Target::new(document, title), corpus));
                    added.entry((corpus, corpus_title)).or_default().push(document);
                }
                _ => {}
            }
        }
        for ((corpus, title), ids) in added {
            events.push(Event::DocumentsAdded(Target::new(corpus, title), ids));
        }
        self.commit(change, rows, events, Vec::new()).await?;
        Ok(outcomes)
    }

    /// Each includes READ.
    pub async fn grants(
        &mut self,
        wanted: &[(ObjectId, GranteeId, Permissions)],
    ) -> Result<Vec<Outcome>> {
        let change = self.change().await?;
        let tx = &change.tx;
        let pairs = wanted.iter().map(|&(object, grantee, _)| (object, grantee));
        let mut outcomes = allowed(tx, &[Action::ChangeGrant], "granteeId", pairs.clone()).await?;
        let names = self.names(tx, pairs.flat_map(|(a, b)| [a.widen(), b.widen()])).await?;

        let (mut rows, mut events) = (Rows::default(), Vec::new());
        for (&(object, grantee, permissions), outcome) in wanted.iter().zip(&mut outcomes) {
            match (*outcome, names.of(object).zip(names.of(grantee))) {
                (_, None) => *outcome = Outcome::Overruled,
                (Outcome::Made, Some((title, name))) => {
                    let permissions = permissions | Permission::Read;
                    rows.grant(object, grantee, permissions);
                    let grants = [Grant::NONE, Grant::NONE.with(permissions)];
                    let grantee = Target::new(grantee, name);
                    events.push(Event::GrantChanged(Target::new(object, title), grantee, grants));
                }
                _ => {}
            }
        }
        self.commit(change, rows, events, Vec::new()).await?;
        Ok(outcomes)
    }
}

pub(super) fn role_grant(
    rows: &mut Rows,
    user_id: UserId,
    username: &str,
    role_key: RoleKey,
    source: RoleGrantSource,
) -> Event {
    let grant = RoleGrant {
        id: RoleGrantId::generate(),
        user_id,
        role_key,
        source,
        granted_by: None,
        created_at: Timestamp::now(),
        expires_at: Expiry::NEVER,
    };
    rows.role_grants.push(grant.clone());
    Event::RoleGrantChanged(Target::new(user_id, username), Delta::Created(grant))
}

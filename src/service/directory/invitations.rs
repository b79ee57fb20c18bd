//! Accounts that exist before their person has signed in. Nothing is mailed: whoever invites passes
//! the link on.

use std::sync::Arc;
use std::time::Duration;

use super::accounts;
use super::sessions::{self, Session};
use crate::auth::password::NewPassword;
use crate::auth::token;
use crate::base::{Error, Result, Timestamp, UserId, wording};
use crate::fairness::CallerKey;
use crate::policy::role::CoreRole;
use crate::policy::{Requirement, Viewer, escalation};
use crate::service::events::{Event, Target};
use crate::service::people::users::User;
use crate::service::people::{effective_roles, profiles};
use crate::service::person::Person;
use crate::service::{Caller, Change, Client};
use crate::store::entity::TokenKind;
use crate::store::{self, LockSet, Tx, View, WriteLock};

/// The page that takes the link's `token`.
pub const PATH: &str = "/invitation";

const LIFETIME: Duration = Duration::from_secs(7 * 24 * 60 * 60);

const CLOSED: Error = Error::Unauthenticated(
    "This invitation has been used, replaced or withdrawn, or has expired. Ask for a new link.",
);

pub struct Invitation {
    pub user: User,
    /// Shown once.
    pub url: String,
    pub expires_at: Timestamp,
}

impl User {
    pub fn has_open_invitation(&self) -> bool {
        self.is_active && self.invited_until > Some(Timestamp::now())
    }
}

pub async fn invite(
    caller: &Caller,
    username: &str,
    email: Option<&str>,
    display_name: Option<&str>,
) -> Result<Invitation> {
    let change = caller.write(Requirement::MANAGE_USERS).await?;
    let user = profiles::new_user(username, email, display_name)?;
    let graph = store::roles::graph(&change.tx).await?;
    escalation::may_start_as(&change.viewer, &graph, CoreRole::DEFAULT)?;
    let events = accounts::insert(&change, &user, CoreRole::DEFAULT).await?;
    for name in [&user.username].into_iter().chain(&user.email) {
        profiles::check_names_nobody_else(&change.tx, user.id, name).await?;
    }
    issue(caller, change, user, events).await
}

/// A new link for someone who has yet to take their invitation up. The old one stops working.
pub async fn renew(caller: &Caller, id: UserId) -> Result<Invitation> {
    let change = caller.write(Requirement::MANAGE_USERS).await?;
    let user = effective_roles::editable_user(&change, id).await?;
    if user.invited_until.is_none() || !user.is_active {
        let name = wording::quoted(&user.username);
        return Err(Error::Conflict(format!(
            "{name} is deactivated, or is not waiting to take up an invitation."
        )));
    }
    issue(caller, change, user, Vec::new()).await
}

async fn issue(
    caller: &Caller,
    change: Change,
    user: User,
    mut events: Vec<Event>,
) -> Result<Invitation> {
    let (secret, expires_at) = (token::generate(), Timestamp::now() + LIFETIME);
    let user = User {
        invitation_hash: Some(token::hash(&secret).to_vec()),
        invited_until: Some(expires_at),
        inviter_id: change.viewer.user(),
        ..user
    };
    store::users::update(&change.tx, &user).await?;
    events.push(Event::Invited(Target::from(&user), expires_at));
    change.commit(events).await?;
    Ok(Invitation { user, url: format!("{}{PATH}?token={secret}", caller.site_url), expires_at })
}

/// Whom a link is for. Looking does not use it up, since mail scanners open links.
pub async fn invitee(client: &Client, secret: &str) -> Result<User> {
    open(&client.services.store.reserved_reader(CallerKey::Source(client.source)).await?, secret)
        .await
}

async fn open(tx: &Tx, secret: &str) -> Result<User> {
    let user = store::users::by_invitation(tx, &token::hash(secret)).await?;
    let user = user.ok_or(CLOSED)?;
    if is_open(tx, &user).await? { Ok(user) } else { Err(CLOSED) }
}

/// Whether a user's invitation can be taken up, for those who manage users.
pub async fn works(caller: &Caller, invitee: &User) -> Result<bool> {
    is_open(&caller.read(Requirement::MANAGE_USERS).await?.tx, invitee).await
}

/// Its maker chose the email and may have kept the link, so it opens no more than they could open by making another.
pub(super) async fn is_open(tx: &Tx, invitee: &User) -> Result<bool> {
    let Some(inviter) = invitee.inviter_id.filter(|_| invitee.has_open_invitation()) else {
        return Ok(false);
    };
    let view = &View { tx: tx.clone(), viewer: Arc::new(Viewer::anonymous()) };
    let inviter = Person::get(view, inviter).await?;
    if inviter.is_deactivated() || !inviter.viewer.meets(Requirement::MANAGE_USERS) {
        return Ok(false);
    }
    effective_roles::may_edit(&inviter.view(view), invitee.id).await
}

/// Sets the invitee's password, and signs them in.
pub async fn accept(client: &Client, secret: &str, password: &str) -> Result<Session> {
    let (services, caller_key) = (&client.services, CallerKey::Source(client.source));
    let locks = LockSet::default().changing_accounts([invitee(client, secret).await?.id]);
    let hash = services.hasher.hash(caller_key, NewPassword::check("password", password)?).await?;
    let change = services.change_in(caller_key, WriteLock::PerObject(locks)).await?;
    let user =
        User { password_hash: Some(hash), ..open(&change.tx, secret).await?.without_invitation() };
    store::users::update(&change.tx, &user).await?;
    let event = Event::InvitationAccepted(Target::from(&user), TokenKind::Password);
    sessions::start(client, change, user, TokenKind::Password, Some(event)).await
}

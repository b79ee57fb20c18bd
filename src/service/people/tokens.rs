//! Personal access tokens, for scripts and service accounts.

use serde_json::{Value, json};

use super::effective_roles;
use super::users::{self, User};
use crate::auth::token;
use crate::entity::TokenKind;
use crate::error::{Error, Result};
use crate::id::{Id, TokenId, UserId};
use crate::page::{Page, Paging};
use crate::policy::{Requirement, Viewer};
use crate::service::audit::{Action, Entry};
use crate::service::{Caller, Change, where_allowed};
pub use crate::store::tokens::Token;
use crate::time::Expiry;
use crate::{store, text};

pub struct NewToken<'a> {
    /// A service account; none for the caller.
    pub owner: Option<UserId>,
    pub name: &'a str,
    pub expiry: Expiry,
    pub is_read_only: bool,
}

/// A person's tokens are made by that person alone.
pub fn is_issuable(viewer: &Viewer, owner: &User) -> bool {
    viewer.is(owner.id) || owner.is_service_account()
}

/// Returns the token and its secret, which cannot be had again.
pub async fn create(caller: &Caller, new: NewToken<'_>) -> Result<(Token, String)> {
    let is_own = new.owner.is_none_or(|owner| caller.viewer().is(owner));
    let change = caller
        .write(if is_own { Requirement::SignedIn } else { Requirement::MANAGE_USERS })
        .await?;
    let name = text::name("name", new.name)?;
    let owner =
        effective_roles::editable_user(&change, new.owner.unwrap_or(change.viewer.signed_in()?))
            .await?;
    if !is_issuable(&change.viewer, &owner) {
        return Err(Error::Forbidden(
            "Tokens can be made for others only if they are service accounts.",
        ));
    }
    if !is_own {
        effective_roles::check_tenure_of_account(&change, owner.id, new.expiry).await?;
    }
    let parent = caller.proof().filter(|proof| proof.kind == TokenKind::Personal);
    if let Some(end) =
        parent.filter(|parent| parent.expiry < new.expiry).and_then(|parent| parent.expiry.time())
    {
        let problem = format!("a token cannot outlive the one that makes it, which ends at {end}");
        return Err(Error::bad_input("expiresAt", problem));
    }

    let secret = token::generate();
    let token = Token {
        name,
        is_read_only: new.is_read_only,
        ..Token::new(owner.id, TokenKind::Personal, &secret, new.expiry)
    };
    store::tokens::insert(&change.db, &token).await?;
    change.commit([Entry::new(Action::CreateToken, &owner).after(state(&token))]).await?;
    caller.services.remember_owner(token::hash(&secret), owner.id);
    Ok((token, secret))
}

/// One's own, or with `user.manage` anyone's.
pub async fn revoke(caller: &Caller, id: TokenId) -> Result<()> {
    let change = caller.write(Requirement::SignedIn).await?;
    let token = store::tokens::get(&change.db, id).await?;
    let token = token.filter(|token| change.viewer.may_see_account(token.user_id));
    let token = token.ok_or_else(|| id.not_found())?;
    effective_roles::editable_user(&change, token.user_id).await?;
    let entry = delete(&change, &token).await?;
    change.commit([entry]).await
}

pub async fn delete(change: &Change, token: &Token) -> Result<Entry> {
    let owner = users::get(change, token.user_id).await?;
    store::tokens::delete(&change.db, token.id).await?;
    Ok(match token.kind {
        TokenKind::Personal => Entry::new(Action::RevokeToken, &owner).before(state(token)),
        TokenKind::Password | TokenKind::Provider => Entry::new(Action::EndSession, &owner),
    })
}

/// For each user whose tokens the caller may see, those tokens, newest first.
pub async fn list(
    caller: &Caller,
    owners: &[UserId],
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Vec<Option<Page<Token>>>> {
    let (view, window) = (caller.read(Requirement::Nothing).await?, paging.window()?);
    let allowed = |&owner: &UserId| view.viewer.may_see_account(owner).then_some(owner);
    where_allowed(owners, allowed, async |ids| {
        store::tokens::personal(&view.db, &ids, text::search(phrase)?.as_deref(), &window).await
    })
    .await
}

fn state(token: &Token) -> Value {
    json!({
        "tokenId": token.id.to_string(),
        "name": token.name,
        "readOnly": token.is_read_only,
        "expiresAt": token.expires_at.time(),
    })
}

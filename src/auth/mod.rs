//! The secrets by which callers prove who they are. Nothing here touches the database.

pub mod django_hash;
pub mod oidc;
pub mod password;
pub mod throttle;
pub mod token;

use crate::base::{Expiry, Timestamp, UserId};

/// The claim that names a user, unless the server is set to use another.
pub const SUB: &str = "sub";

/// What a request presented, in the form in which it is looked up.
#[derive(Clone, Debug)]
pub enum Credential {
    Token(token::Hash),
    /// The identity provider, or the server's own configuration, says that it is this user, until then.
    Vouched(UserId, Expiry),
}

/// What an identity provider says about someone, in a token that has been verified.
#[derive(Clone, Debug)]
pub struct Assertion {
    pub issuer: String,
    pub subject: String,
    /// The claim that the server is set to take subjects from, whether or not this token has it.
    pub subject_claim: String,
    /// The token's `sub`, by which an account from before that setting is known.
    pub sub: String,
    pub issued_at: Timestamp,
    pub expires_at: Timestamp,
    /// What they might like as a username, best first.
    pub names: Vec<String>,
    pub display_name: Option<String>,
    pub email: Option<String>,
    pub is_email_verified: bool,
    pub groups: Result<Vec<String>, NoGroups>,
}

/// Why a token lists no groups. Its user is then in none.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum NoGroups {
    #[error("the provider's token has no groups claim")]
    Absent,
    #[error("the provider left the groups out of its token as too many (group overage)")]
    Overage,
}

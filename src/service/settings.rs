//! The settings that use cases read.

use std::time::Duration;

use crate::policy::role::CoreRole;

/// How long what is deleted or replaced from now on is kept. Each thing keeps the date that it got then.
#[derive(Clone, Copy)]
pub struct Retention {
    pub trash: Duration,
    pub revisions: Duration,
}

impl Retention {
    pub const TRASH_DAYS: u32 = 30;
    pub const REVISION_DAYS: u32 = 90;

    pub fn in_days(trash: u32, revisions: u32) -> Self {
        let [trash, revisions] =
            [trash, revisions].map(|days| Duration::from_hours(24 * u64::from(days)));
        Self { trash, revisions }
    }
}

impl Default for Retention {
    fn default() -> Self {
        Self::in_days(Self::TRASH_DAYS, Self::REVISION_DAYS)
    }
}

/// Who gets in through the provider, and how long its word holds. It tells nobody when someone leaves.
#[derive(Default)]
pub struct SignOnRules {
    /// The role that anyone at the provider starts with. With none, a stranger gets no account.
    pub new_users: Option<CoreRole>,
    /// In lower case. Someone with a verified address in one of them is no stranger.
    pub email_domains: Vec<String>,
    pub session_lifetime: Duration,
    /// How long after their last sign-on the personal tokens of a user without a password work.
    pub token_grace: Duration,
}

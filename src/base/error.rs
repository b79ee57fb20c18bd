//! Every way in which a request can fail. Every entry point shows the same code, sentence and details.

use serde_json::{Map, Value, json};

use super::wording::{list, quoted};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Unauthenticated(&'static str),

    #[error("You lack {} on `{object}`.", list(missing))]
    MissingPermission { object: String, missing: Vec<String> },

    /// Any one of `missing`, which are capabilities and roles, would do.
    #[error("This needs {requirement}.")]
    Unmet { requirement: String, missing: Vec<String> },

    /// A refusal that no permission or capability would lift.
    #[error("{0}")]
    Forbidden(&'static str),

    #[error("No {noun} {} was found.", quoted(name))]
    NotFound { noun: &'static str, name: String },

    #[error("Invalid `{argument}`: {problem}.")]
    BadInput { argument: &'static str, problem: String },

    #[error("{0}")]
    Conflict(String),

    #[error(
        "It has changed since you loaded it, and is now at version {current}. Nothing was saved."
    )]
    Stale { current: i64 },

    #[error("The file is not as `{header}` expects. Nothing was done.")]
    PreconditionFailed { header: &'static str },

    #[error("A file is stored as it arrives. Send it without a `Content-Encoding`.")]
    EncodedUpload,

    #[error("You cannot {action} without holding {} yourself.", list(missing))]
    Escalation { action: String, missing: Vec<String> },

    #[error("You cannot {action} for longer than you hold {} yourself.", list(missing))]
    Outlasting { action: String, missing: Vec<String> },

    #[error(
        "{0} would be left without a manager. First give PERMISSION, with no expiry, to another \
         active user or to a group that has one."
    )]
    LastManager(String),

    #[error(
        "The server would be left without an administrator. First give `core.admin`, with no \
         expiry, to another user who can sign in."
    )]
    LastAdmin,

    #[error(
        "{} exceeds the limit `{}` of {} {}.{}",
        argument.map_or(limit.wording.subject.into(), |name| format!("`{name}`")),
        limit.name, limit.max, limit.unit,
        limit.wording.advice.map(|advice| format!(" {advice}")).unwrap_or_default()
    )]
    LimitExceeded { limit: Limit, argument: Option<&'static str> },

    /// Does not say what the quota is, which only server administrators may know.
    #[error("These documents would take the corpus beyond the limit `documentQuota`.")]
    QuotaExceeded,

    #[error("The {0} is unavailable. Try again shortly.")]
    Unavailable(&'static str),

    #[error(
        "The database's disk is full, nearly full or not writable. An administrator can add space, or purge the \
         trash and old revisions."
    )]
    DiskFull,

    /// Of a call that takes several ids. `each` has every id at fault, and `first` speaks for them all.
    #[error("{first}")]
    Refused { first: Box<Error>, each: Vec<(String, Error)> },

    #[error("Something went wrong on the server. Its log has the cause.")]
    Internal,
}

/// The part of an error that programs switch on. The schema's `ErrorCode` is made of these, with their comments.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    strum::Display,
    strum::EnumString,
    strum::EnumIter,
    strum::EnumMessage,
)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum Code {
    /// Credentials are missing or bad.
    Unauthenticated,
    /// The object is visible, but the action is not allowed.
    Forbidden,
    /// The object is hidden or missing.
    NotFound,
    /// An argument or the operation is invalid.
    BadUserInput,
    /// A name is taken, the state forbids the change, or a version is stale.
    Conflict,
    /// The caller would give or remove what they lack, or give control for longer than they hold it.
    Escalation,
    /// Nobody would be left to manage the object.
    LastManager,
    /// Nobody would be left to manage the server.
    LastAdmin,
    /// The request is over the limit that `extensions.limit` names.
    LimitExceeded,
    /// The database or the identity provider is unreachable, or the disk is full.
    Unavailable,
    /// The server failed, and has logged the cause.
    Internal,
}

impl Error {
    pub fn bad_input(argument: &'static str, problem: impl Into<String>) -> Self {
        Self::BadInput { argument, problem: problem.into() }
    }

    /// Logs the cause, which clients never see.
    pub fn internal(cause: impl std::fmt::Display) -> Self {
        tracing::error!(cause = cause.to_string(), "internal error");
        Self::Internal
    }

    /// Logs why `what` cannot be reached.
    pub fn unavailable(what: &'static str, cause: impl std::fmt::Display) -> Self {
        tracing::warn!(cause = cause.to_string(), "the {what} is unavailable");
        Self::Unavailable(what)
    }

    pub fn disk_full(cause: impl std::fmt::Display) -> Self {
        tracing::warn!(cause = cause.to_string(), "the database's disk is full");
        Self::DiskFull
    }

    pub fn code(&self) -> Code {
        match self {
            Self::Unauthenticated(_) => Code::Unauthenticated,
            Self::MissingPermission { .. } | Self::Unmet { .. } | Self::Forbidden(_) => {
                Code::Forbidden
            }
            Self::NotFound { .. } => Code::NotFound,
            Self::BadInput { .. } | Self::EncodedUpload => Code::BadUserInput,
            Self::Conflict(_) | Self::Stale { .. } | Self::PreconditionFailed { .. } => {
                Code::Conflict
            }
            Self::Escalation { .. } | Self::Outlasting { .. } => Code::Escalation,
            Self::LastManager(_) => Code::LastManager,
            Self::LastAdmin => Code::LastAdmin,
            Self::LimitExceeded { .. } | Self::QuotaExceeded => Code::LimitExceeded,
            Self::Unavailable(_) | Self::DiskFull => Code::Unavailable,
            Self::Refused { first, .. } => first.code(),
            Self::Internal => Code::Internal,
        }
    }

    /// The code, and whatever else a program needs in order to react without reading the sentence.
    pub fn details(&self) -> Map<String, Value> {
        let mut details = Map::new();
        let mut add = |key: &str, value: Value| details.insert(key.to_owned(), value);
        add("code", json!(self.code().to_string()));
        match self {
            Self::MissingPermission { object, missing } => {
                add("objectId", json!(object));
                add("missing", json!(missing));
            }
            Self::Unmet { missing, .. }
            | Self::Escalation { missing, .. }
            | Self::Outlasting { missing, .. } => drop(add("missing", json!(missing))),
            Self::BadInput { argument, .. } => drop(add("argument", json!(argument))),
            Self::PreconditionFailed { header } => drop(add("argument", json!(header))),
            Self::EncodedUpload => drop(add("argument", json!("Content-Encoding"))),
            Self::LimitExceeded { limit, argument } => {
                add("limit", json!(limit.name));
                add("max", json!(limit.max));
                argument.map(|argument| add("argument", json!(argument)));
            }
            Self::Stale { current } => drop(add("currentVersion", json!(current))),
            Self::QuotaExceeded => drop(add("limit", json!("documentQuota"))),
            Self::Refused { first, each } => {
                details = first.details();
                details.insert("objectIds".to_owned(), each.iter().map(|(id, _)| &**id).collect());
            }
            _ => {}
        }
        details
    }
}

/// A named upper bound. The name reaches clients as `extensions.limit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    pub name: &'static str,
    pub max: usize,
    pub unit: &'static str,
    pub wording: &'static Wording,
}

/// What a refusal says has passed a limit, and what to do about it.
#[derive(Debug, PartialEq, Eq)]
pub struct Wording {
    pub subject: &'static str,
    pub advice: Option<&'static str>,
}

impl Limit {
    pub const fn new(name: &'static str, max: usize, unit: &'static str) -> Self {
        Self { name, max, unit, wording: &Wording { subject: "The request", advice: None } }
    }

    pub const fn worded(self, wording: &'static Wording) -> Self {
        Self { wording, ..self }
    }

    pub fn exceeded(self) -> Error {
        Error::LimitExceeded { limit: self, argument: None }
    }

    pub fn check(self, amount: usize) -> Result<()> {
        if amount > self.max { Err(self.exceeded()) } else { Ok(()) }
    }

    pub fn check_argument(self, argument: &'static str, amount: usize) -> Result<()> {
        self.check(amount)
            .map_err(|_| Error::LimitExceeded { limit: self, argument: Some(argument) })
    }
}

//! The domain's values in plain words.

use std::fmt::Display;
use std::time::Duration;

use super::page_request::PageRequest;
use crate::base::{Error, Expiry, ObjectId, Timestamp};
use crate::policy::{ALL, AccessLevel, DocumentPolicy, Permission, Permissions, Requirement};
use crate::service::effective_roles::{HeldRole, RoleGrantSource, Root};
use crate::service::grants::Grantee;
use crate::service::users::User;

pub const TIME_HINT: &str = "Such as 2030-01-31, for that whole day, or 2030-01-31 17:00.";

/// In the order in which people think of them.
pub const PERMISSIONS: [Permission; 7] = {
    use Permission::{Comment, Create, Manage, Publish, Read, Remove, Update};
    [Read, Comment, Create, Update, Remove, Publish, Manage]
};

pub fn permission(permission: &Permission) -> &'static str {
    match permission {
        Permission::Read => "Read",
        Permission::Comment => "Comment",
        Permission::Create => "Create",
        Permission::Update => "Edit",
        Permission::Remove => "Delete",
        Permission::Publish => "Publish",
        Permission::Manage => "Manage",
    }
}

pub fn permissions(held: &Permissions) -> Vec<&'static str> {
    if *held == ALL {
        return vec!["Everything"];
    }
    PERMISSIONS.iter().filter(|&&one| held.contains(one)).map(permission).collect()
}

pub fn level(level: AccessLevel) -> &'static str {
    match level {
        AccessLevel::Anonymous => "Anyone who has the permission",
        AccessLevel::Registered => "Only signed-in users",
        AccessLevel::Approved => "Only approved members",
        AccessLevel::Admin => "Only the corpus’s admins",
    }
}

/// A name and its meaning.
pub fn policy(policy: DocumentPolicy) -> (&'static str, &'static str) {
    match policy {
        DocumentPolicy::Override => (
            "The corpus decides",
            "Members hold on each document what they hold here, be that more or less than the \
             document gives them.",
        ),
        DocumentPolicy::Extend => (
            "The corpus only adds",
            "Members keep what each document gives them, and gain what they hold here.",
        ),
        DocumentPolicy::Restrict => (
            "Both must agree",
            "A document shows only to those who may read it alone. Anything more must be granted \
             on both.",
        ),
    }
}

/// A name and its meaning, for whether a corpus owns its documents.
pub fn ownership(owns_documents: bool) -> (&'static str, &'static str) {
    if owns_documents {
        (
            "Belong to the corpus",
            "They stay when a member goes, and its access levels always apply to them. Documents \
             that it borrows stay personal.",
        )
    } else {
        (
            "Belong to whoever adds them",
            "The corpus borrows them. A member who is removed keeps what they added.",
        )
    }
}

pub fn count(number: u64, one: &str, many: &str) -> String {
    format!("{number} {}", if number == 1 { one } else { many })
}

/// None if it is less than one.
pub fn days(period: Duration) -> Option<String> {
    let days = period.as_secs() / (24 * 60 * 60);
    (days > 0).then(|| count(days, "day", "days"))
}

pub fn documents(number: u64) -> String {
    count(number, "document", "documents")
}

pub fn kind(id: ObjectId) -> &'static str {
    match id {
        ObjectId::Corpus(_) => "Corpus",
        ObjectId::Document(_) => "Document",
    }
}

pub fn size(bytes: u64) -> String {
    match bytes {
        ..1024 => count(bytes, "byte", "bytes"),
        1024..0x10_0000 => format!("{} KiB", (bytes + 512) >> 10),
        _ => format!("{:.1} MiB", bytes as f64 / f64::from(1 << 20)).replace(".0", ""),
    }
}

pub fn day(time: &Timestamp) -> String {
    time.to_minute().split(' ').take(1).collect()
}

/// `corpus.set_access` becomes "Corpus: set access".
pub fn action(name: &str) -> String {
    capitalized(&name.replace('.', ": ").replace('_', " "))
}

/// What to call a field of an audit entry.
pub fn field(key: &str) -> String {
    label(match key {
        "expiresAt" => "expires",
        "externalId" => key,
        _ => key.trim_end_matches("Id"),
    })
}

/// Anyone can choose any display name, so it never stands without the username.
pub fn person(user: &User) -> String {
    match user.display_name.as_ref().filter(|&name| *name != user.username) {
        Some(name) => format!("{name} ({})", user.username),
        None => user.username.clone(),
    }
}

pub fn grantee(grantee: &Grantee) -> String {
    match grantee {
        Grantee::User(user) => person(user),
        Grantee::Group(group) => group.name.clone(),
    }
}

/// What to know of an account that is not in use, and the class that colours it.
pub fn status(request: &PageRequest, user: &User) -> Option<(&'static str, &'static str)> {
    if !user.is_active {
        Some(("Deactivated", "declined"))
    } else if user.invited_until.is_none() || !request.meets(Requirement::MANAGE_USERS) {
        None
    } else if user.invitation_hash.is_none() {
        Some(("Link withdrawn", "declined"))
    } else if user.has_open_invitation() {
        Some(("Invited", "open"))
    } else {
        Some(("Invitation expired", "declined"))
    }
}

/// What follows from taking someone out of a group.
pub fn leaving(is_reported: &bool) -> &'static str {
    if *is_reported {
        "They stay a member for as long as the identity provider reports them."
    } else {
        "They lose the group’s grants and roles."
    }
}

/// How someone came by a role.
pub fn provenance(held: &HeldRole) -> String {
    match (&held.root, held.chain.iter().rev().nth(1)) {
        (_, Some(implying)) => format!("Implied by `{implying}`"),
        (Root::ExternalGroup(group), None) => format!("Mapped from the external group `{group}`"),
        (Root::Group { group, .. }, None) => {
            let how = match held.external_group() {
                Some(external) => format!("as a member through the external group `{external}`"),
                None => "as a member added here".to_owned(),
            };
            format!("Held by the group `{}`, {how}", group.name)
        }
        (Root::Grant(grant), None) => match grant.source {
            RoleGrantSource::Default => "Given with the account",
            RoleGrantSource::Manual => "Granted directly",
            RoleGrantSource::Request => "Granted on request",
            RoleGrantSource::System => "Granted by the server",
        }
        .to_owned(),
    }
}

pub fn expiry(expiry: &Expiry) -> String {
    expiry.time().map_or_else(|| "Never".to_owned(), |time| time.to_minute())
}

/// An error, for someone who sees a form and not the API's arguments.
pub fn problem(error: &Error) -> String {
    match error {
        Error::BadInput { problem, .. } => format!("{}.", capitalized(problem)),
        other => other.to_string(),
    }
}

/// An error that is shown away from its field, and so names it.
pub fn refusal(error: &Error) -> String {
    match error {
        Error::BadInput { argument, problem } => format!("{}: {problem}.", label(argument)),
        Error::Stale { .. } => {
            "Someone else saved a change while you were editing. Yours is not saved yet.".to_owned()
        }
        other => other.to_string(),
    }
}

/// `expiresAt` becomes "Expires at".
pub fn label(name: &str) -> String {
    let words = name.chars().flat_map(|c| c.is_uppercase().then_some(' ').into_iter().chain([c]));
    capitalized(&words.collect::<String>().to_lowercase())
}

pub fn capitalized(text: &str) -> String {
    let mut rest = text.chars();
    rest.next().into_iter().flat_map(char::to_uppercase).chain(rest).collect()
}

/// The stretches of a sentence, each with whether it stood in backticks.
pub fn spans(sentence: impl Display) -> Vec<(String, bool)> {
    let is_quoted = [false, true].into_iter().cycle();
    sentence.to_string().split('`').map(str::to_owned).zip(is_quoted).collect()
}

//! Explanations in English.

use std::fmt;

use super::reasons::{Explanation, Origin, Reason, Way};
use crate::base::{CorpusId, wording};
use crate::policy::{AccessLevel, Ownership, Permissions, Restriction};

/// A phrase, such as "a grant on the corpus to the group `Legal` (until 2027-01-31 17:00 UTC)".
impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let on = |corpus: &Option<CorpusId>| if corpus.is_some() { " on the corpus" } else { "" };
        match &self.way {
            Way::Grant { group: None, corpus, .. } => write!(f, "a direct grant{}", on(corpus))?,
            Way::Grant { group: Some(group), corpus, .. } => {
                write!(f, "a grant{} to the group `{}`", on(corpus), group.name)?
            }
            Way::Undisclosed { corpus: None } => f.write_str("a grant on the document")?,
            Way::Undisclosed { corpus } => write!(f, "a grant{}", on(corpus))?,
            Way::Role { held, .. } => write!(f, "the role `{}`", held.role.key)?,
            Way::Superuser(held) => write!(f, "the superuser role `{}`", held.role.key)?,
            Way::Public => f.write_str("its being public")?,
        }
        let mut notes = Vec::new();
        if let Some(held) = self.held_role() {
            let implying = held.chain.iter().rev().skip(1).map(|key| format!("implied by `{key}`"));
            notes.extend(implying);
            notes.extend(held.group().map(|group| format!("held by the group `{}`", group.name)));
        }
        let how = if self.group().is_some() { "as a member through" } else { "mapped from" };
        notes.extend(
            self.external_group().map(|group| format!("{how} the external group `{group}`")),
        );
        if matches!(self.way, Way::Role { ownership: Ownership::Own, .. }) {
            notes.push("as its creator".to_owned());
        }
        notes.extend(self.expiry.time().map(|time| format!("until {}", time.to_minute())));
        if notes.is_empty() { Ok(()) } else { write!(f, " ({})", notes.join(", ")) }
    }
}

impl Explanation {
    pub fn sentence(&self, reason: &Reason) -> String {
        let Reason { permission, is_held, origins, removed_by } = reason;
        let (who, s) = self.name.as_deref().map_or(("You", ""), |name| (name, "s"));
        let sources = wording::list(origins);
        match *removed_by {
            None if *is_held => format!("{who} hold{s} {permission} through {sources}."),
            None => format!("{who} lack{s} {permission}: no grant or role gives it."),
            Some(restriction) => {
                format!(
                    "{who} lack{s} {permission}: it would come from {sources}, but {}.",
                    self.describe(restriction)
                )
            }
        }
    }

    /// A clause that says why a grant of `permissions` does not give them all; none if it does. A full corpus
    /// does not count, since that says nothing of the grant.
    pub fn withholding(&self, permissions: Permissions) -> Option<String> {
        let withheld = permissions - self.decision.grantable();
        let restriction = withheld.iter().find_map(|one| self.decision.restriction(one))?;
        Some(self.describe(restriction))
    }

    /// A clause that says what a restriction does here.
    pub fn describe(&self, restriction: Restriction) -> String {
        let only = |what: &str, level: AccessLevel| {
            let who = match level {
                AccessLevel::Anonymous => "anyone",
                AccessLevel::Registered => "signed-in users",
                AccessLevel::Approved => "approved members",
                AccessLevel::Admin => "its admins",
            };
            format!("the corpus lets only {who} {what}")
        };
        match restriction {
            Restriction::ReadAccess => return only("read", self.settings.read),
            Restriction::WriteAccess => return only("do more than read", self.settings.write),
            Restriction::UploadAccess => return only("add documents", self.settings.upload),
            Restriction::NeverLent => {
                "a corpus never lends the right to publish or share a document"
            }
            Restriction::CorpusOverride => {
                "in this corpus the grants on the corpus override those on the document"
            }
            Restriction::CorpusRestrict => {
                "this corpus needs it granted both on the corpus and on the document"
            }
            Restriction::OwnPlacement => {
                "whoever put a document into a corpus holds no more there than on the document alone"
            }
            Restriction::ImportedPlacement => {
                "an import put the document into this corpus, which lends nothing on it until it is linked again"
            }
            Restriction::CorpusHidden => "the corpus itself cannot be read",
            Restriction::Quota => "the corpus has reached its document quota",
            Restriction::ReadOnlyToken => "the token in use is read-only",
            Restriction::NoRead => "nothing counts without CAN_READ",
            Restriction::Deactivated => "the account is deactivated",
            Restriction::Anonymous => {
                "anonymous visitors hold no permissions, though they can read what is public"
            }
        }
        .to_owned()
    }
}

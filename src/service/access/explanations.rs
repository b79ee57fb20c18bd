//! Why someone holds or lacks each permission. The verdicts and their reasons are the decision's
//! own; this only adds which grant or role stands behind each reason, and puts it into words.

use std::fmt;

use super::facts::{Person, Survey};
use crate::error::Result;
use crate::id::{CorpusId, ObjectId, UserId};
use crate::policy::{
    AccessLevel, AccessSettings, Capability, Decision, Ownership, Permission, Permissions,
    Requirement, Resource, Restriction, Source, to,
};
use crate::service::effective_roles::HeldRole;
use crate::service::users::{self, User};
use crate::service::{Caller, objects};
use crate::store::groups::Group;
use crate::store::objects::Object;
use crate::time::Expiry;
use crate::wording;

/// Anyone may ask about themselves on what they can see. To ask about someone else takes
/// CAN_PERMISSION on the object, or on the corpus that is its context.
pub async fn explain(
    caller: &Caller,
    id: ObjectId,
    context: Option<CorpusId>,
    about: Option<UserId>,
) -> Result<Explanation> {
    let other = about.filter(|&user| !caller.viewer().is(user));
    let view = caller.read(other.map_or(Requirement::Nothing, |_| Requirement::SignedIn))?;
    let object = objects::get(&view, id, context).await?;
    let people = match other {
        None => vec![Person::calling(caller, &view).await?],
        Some(user) => {
            let manages_otherwise = matches!(&object, Object::Document(document)
                if document.alone(&view.viewer).held().contains(Permission::Manage)
                    || document.context.as_ref().is_some_and(|corpus| corpus.allows(Permission::Manage)));
            if !manages_otherwise {
                object.permit::<to::Manage>()?;
            }
            Person::load(&view, vec![users::get(&view, user).await?]).await?
        }
    };
    Survey::load(&view, &people, &[id]).await?.explain(&people[0], id, context)
}

/// One grant, role or flag that gives permissions.
#[derive(Clone, Debug)]
pub struct Origin {
    pub way: Way,
    pub permissions: Permissions,
    pub expiry: Expiry,
}

#[derive(Clone, Debug)]
pub enum Way {
    /// To the user or to a group, on the object or on the corpus that is its context.
    Grant {
        group: Option<Group>,
        corpus: Option<CorpusId>,
    },
    /// Grants on something that the asker does not manage.
    Undisclosed {
        corpus: Option<CorpusId>,
    },
    Role {
        held: HeldRole,
        resource: Resource,
        ownership: Ownership,
    },
    Public,
    Superuser(HeldRole),
}

impl Origin {
    pub fn lasting(way: Way, permissions: Permissions) -> Self {
        Self { way, permissions, expiry: Expiry::NEVER }
    }

    pub fn source(&self) -> Source {
        match self.way {
            Way::Grant { corpus: None, .. } | Way::Undisclosed { corpus: None } => Source::Grant,
            Way::Grant { .. } | Way::Undisclosed { .. } => Source::CorpusGrant,
            Way::Role { .. } => Source::Role,
            Way::Public => Source::Public,
            Way::Superuser(_) => Source::Superuser,
        }
    }

    pub fn held_role(&self) -> Option<&HeldRole> {
        if let Way::Role { held, .. } | Way::Superuser(held) = &self.way {
            Some(held)
        } else {
            None
        }
    }

    pub fn capabilities(&self) -> Vec<Capability> {
        let Way::Role { resource, ownership, .. } = self.way else { return Vec::new() };
        self.permissions
            .iter()
            .map(|permission| Capability::On(resource, permission, ownership))
            .collect()
    }
}

/// A phrase, such as "a grant on the corpus to the group `Legal` (until 2027-01-31 17:00 UTC)".
impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let on = |corpus: &Option<CorpusId>| if corpus.is_some() { " on the corpus" } else { "" };
        match &self.way {
            Way::Grant { group: None, corpus } => write!(f, "a direct grant{}", on(corpus))?,
            Way::Grant { group: Some(group), corpus } => {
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
            notes.extend(
                implying.chain(
                    held.external_group()
                        .map(|group| format!("mapped from the external group `{group}`")),
                ),
            );
        }
        if matches!(self.way, Way::Role { ownership: Ownership::Own, .. }) {
            notes.push("as its creator".to_owned());
        }
        notes.extend(self.expiry.time().map(|time| format!("until {}", time.to_minute())));
        if notes.is_empty() { Ok(()) } else { write!(f, " ({})", notes.join(", ")) }
    }
}

#[derive(Clone, Debug)]
pub struct Explanation {
    /// None for an anonymous visitor.
    pub user: Option<User>,
    pub object: ObjectId,
    pub context: Option<CorpusId>,
    pub decision: Decision,
    /// Each with just the permissions for which the decision counted it.
    pub origins: Vec<Origin>,
    is_about_asker: bool,
    settings: AccessSettings,
}

/// The story of one permission.
#[derive(Clone, Debug)]
pub struct Reason {
    pub permission: Permission,
    pub is_held: bool,
    pub origins: Vec<Origin>,
    pub removed_by: Option<Restriction>,
    pub sentence: String,
}

impl Explanation {
    pub fn new(
        user: Option<User>,
        is_about_asker: bool,
        (object, context): (ObjectId, Option<CorpusId>),
        decision: Decision,
        settings: AccessSettings,
        mut origins: Vec<Origin>,
    ) -> Self {
        origins.retain_mut(|origin| {
            origin.permissions &= decision.given_by(origin.source());
            !origin.permissions.is_empty()
        });
        Self { user, object, context, decision, origins, is_about_asker, settings }
    }

    /// One for each of the seven permissions.
    pub fn reasons(&self) -> Vec<Reason> {
        Permissions::all().iter().map(|permission| self.reason(permission)).collect()
    }

    fn reason(&self, permission: Permission) -> Reason {
        let giving = self.origins.iter().filter(|origin| origin.permissions.contains(permission));
        let origins: Vec<Origin> = giving
            .map(|origin| Origin { permissions: permission.into(), ..origin.clone() })
            .collect();
        let (is_held, removed_by) =
            (self.decision.held().contains(permission), self.decision.restriction(permission));

        let (who, s) = match &self.user {
            Some(user) if !self.is_about_asker => (user.username.as_str(), "s"),
            _ => ("You", ""),
        };
        let sources = wording::list(&origins);
        let sentence = match removed_by {
            None if is_held => format!("{who} hold{s} {permission} through {sources}."),
            None => format!("{who} lack{s} {permission}: no grant or role gives it."),
            Some(restriction) => {
                format!(
                    "{who} lack{s} {permission}: it would come from {sources}, but {}.",
                    self.describe(restriction)
                )
            }
        };
        Reason { permission, is_held, origins, removed_by, sentence }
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

//! What one grantee holds on one object, and the ways to change it.

use super::{Permission, Permissions};
use crate::base::Expiry;

/// Each permission has its own expiry. They are normally all the same; they differ when access was
/// added for a while to a grant that lasts longer. READ always lasts longest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grant {
    until: [Option<Expiry>; Permissions::variant_count() as usize],
    /// Counts towards a corpus's APPROVED level.
    pub approved: bool,
}

/// The permissions of a grant that end at the same time. One is stored per row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub permissions: Permissions,
    pub expiry: Expiry,
}

impl Grant {
    pub const NONE: Self = Self { until: [None; _], approved: true };

    /// Adds `term`, shortening nothing.
    pub fn extended(mut self, term: Term) -> Self {
        if !term.permissions.is_empty() {
            for permission in term.permissions | Permission::Read {
                let until = &mut self.until[permission as usize];
                *until = Some(term.expiry).max(*until);
            }
        }
        self
    }

    /// `setPermissions`. Sending back what a grant shows leaves it whole.
    pub fn replaced(self, term: Term) -> Self {
        let new = Self { approved: self.approved, ..Self::NONE }.extended(term);
        if new.current() == self.current() { self } else { new }
    }

    /// Holds `permissions` and no others. Those that it held already last as long as they did. New
    /// ones end with the first of those, so that nothing becomes lasting by an oversight.
    pub fn reshaped(self, permissions: Permissions) -> Self {
        if permissions.is_empty() {
            return Self { approved: self.approved, ..Self::NONE };
        }
        let kept = self.without(!(permissions | Permission::Read));
        let expiry = kept.current().map_or(Expiry::NEVER, |term| term.expiry);
        kept.extended(Term { permissions, expiry })
    }

    /// All that either holds, for as long as either holds it. An approval has no expiry of its own,
    /// so only that of the grant which lasts longer counts.
    pub fn merged(self, other: Self) -> Self {
        let (_, approved) = (self.expiry_of(Permission::Read), self.approved)
            .max((other.expiry_of(Permission::Read), other.approved));
        other.terms().into_iter().fold(Self { approved, ..self }, Self::extended)
    }

    /// `grantPermissions`: the new permissions last as long as the grant does.
    pub fn with(self, permissions: Permissions) -> Self {
        let expiry = self.expiry_of(Permission::Read).unwrap_or(Expiry::NEVER);
        self.extended(Term { permissions, expiry })
    }

    /// `revokePermissions`: nothing outlives READ.
    pub fn without(mut self, permissions: Permissions) -> Self {
        if permissions.contains(Permission::Read) {
            return Self::NONE;
        }
        permissions.iter().for_each(|permission| self.until[permission as usize] = None);
        self
    }

    pub fn expiry_of(&self, permission: Permission) -> Option<Expiry> {
        self.until[permission as usize]
    }

    pub fn permissions(&self) -> Permissions {
        select(|permission| self.expiry_of(permission).is_some())
    }

    /// All that it holds now, and until when all of that holds.
    pub fn current(&self) -> Option<Term> {
        let expiry = self.until.iter().flatten().min()?;
        Some(Term { permissions: self.permissions(), expiry: *expiry })
    }

    /// What is left once [`Self::current`] has expired.
    pub fn after_expiry(&self) -> Permissions {
        let first = self.current().map(|term| term.expiry);
        select(|permission| self.expiry_of(permission) > first)
    }

    /// Soonest to expire first.
    pub fn terms(&self) -> Vec<Term> {
        let mut expiries: Vec<Expiry> = self.until.iter().flatten().copied().collect();
        expiries.sort_unstable();
        expiries.dedup();
        let ending = |expiry| select(|permission| self.expiry_of(permission) == Some(expiry));
        expiries.into_iter().map(|expiry| Term { permissions: ending(expiry), expiry }).collect()
    }

    /// The permissions that turning this grant into `other` adds, removes or alters. Approval
    /// decides whether any of them count, so a change to it alters them all.
    pub fn difference(&self, other: &Self) -> Permissions {
        if self.approved == other.approved {
            select(|permission| self.expiry_of(permission) != other.expiry_of(permission))
        } else {
            self.permissions() | other.permissions()
        }
    }

    /// Whether it makes its holder a manager for good.
    pub fn manages_lastingly(&self) -> bool {
        self.expiry_of(Permission::Manage) == Some(Expiry::NEVER)
    }
}

fn select(test: impl Fn(Permission) -> bool) -> Permissions {
    Permissions::all().iter().filter(|&permission| test(permission)).collect()
}

//! Nobody confers control for longer than they hold it, or lengthens their own access beyond it.

use super::role::{ADMIN, Role, RoleKey};
use super::{Capability, Grant, Permission, Permissions, Powers, Term};
use crate::base::{Error, Expiry, ObjectId, Result};

/// Whether the one who makes a change is among those who gain by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beneficiary {
    Oneself,
    Another,
}

impl Beneficiary {
    pub fn new(is_oneself: bool) -> Self {
        if is_oneself { Self::Oneself } else { Self::Another }
    }
}

/// What a change to a grant gives or lengthens, of the permissions that this module bounds.
pub fn at_stake(before: &Grant, after: &Grant, beneficiary: Beneficiary) -> Permissions {
    let bounded = match beneficiary {
        Beneficiary::Oneself => Permissions::all(),
        Beneficiary::Another => Permission::Manage.into(),
    };
    // Approval can make all of a grant count.
    let is_approval = after.approved && !before.approved;
    let gains =
        |&one: &Permission| after.expiry_of(one) > before.expiry_of(one).filter(|_| !is_approval);
    bounded.iter().filter(gains).collect()
}

/// The permissions `at_stake` may last as long as the giver manages `object`, or holds them anyway.
/// `held_until` says what the giver will still hold there when an expiry comes.
pub fn may_lengthen(
    object: ObjectId,
    at_stake: Permissions,
    after: &Grant,
    held_until: impl Fn(Expiry) -> Result<Permissions>,
) -> Result<()> {
    for Term { permissions, expiry } in after.terms() {
        let held = held_until(expiry)?;
        if !held.contains(Permission::Manage) && !(permissions & at_stake).is_subset(held) {
            let (action, missing) =
                (format!("give this access to `{object}`"), vec![Permission::Manage.to_string()]);
            return Err(Error::Outlasting { action, missing });
        }
    }
    Ok(())
}

/// Giving someone `powers` through the role `key` for some time. `lasting` are the giver's own
/// roles that last at least as long.
pub fn may_confer(
    lasting: &[&Role],
    key: &RoleKey,
    powers: Powers<'_>,
    beneficiary: Beneficiary,
) -> Result<()> {
    let holds_role = lasting.iter().any(|role| role.key == *key);
    let needed = match beneficiary {
        Beneficiary::Another => Powers {
            own: powers.own.iter().filter(|one| one.is_control()).collect(),
            ..Powers::default()
        },
        Beneficiary::Oneself if holds_role => powers,
        Beneficiary::Oneself => {
            Powers { own: powers.own.iter().chain([Capability::ManageRoles]).collect(), ..powers }
        }
    };
    let missing = if *key == ADMIN && !holds_role {
        vec![ADMIN.to_owned()]
    } else {
        needed.beyond(&lasting.iter().copied().collect()).names()
    };
    if missing.is_empty() {
        return Ok(());
    }
    Err(Error::Outlasting { action: format!("confer the role `{key}`"), missing })
}

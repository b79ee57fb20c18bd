//! Grants that give less than they say, because of a policy, an access level or a deactivation.

use std::slice;

use super::facts::AccessFacts;
use super::grants::Grantee;
use super::person::Person;
use crate::base::{ObjectId, Result};
use crate::policy::{Permissions, Requirement};
use crate::service::Caller;

/// What a manager has just granted. Only a change to grants makes one.
#[derive(Clone)]
pub struct Granted {
    pub(super) grantee: Grantee,
    pub(super) permissions: Permissions,
    pub(super) objects: Vec<ObjectId>,
}

pub struct Mask {
    pub object: ObjectId,
    /// A clause, such as "the account is deactivated".
    pub cause: String,
}

/// The objects on which the grantee does not hold all of it. A group is taken as a member with nothing else.
pub async fn of(caller: &Caller, granted: Option<&Granted>) -> Result<Vec<Mask>> {
    let Some(granted) = granted.filter(|granted| !granted.permissions.is_empty()) else {
        return Ok(Vec::new());
    };
    let view = caller.read(Requirement::SignedIn).await?;
    let person = match &granted.grantee {
        Grantee::User(user) => Person::get(&view, user.id).await?,
        Grantee::Group(group) => Person::member_of(&view, group.clone()).await?,
    };
    let known = AccessFacts::load(&view, slice::from_ref(&person), &granted.objects).await?;
    let mut masks = Vec::new();
    for &object in granted.objects.iter().filter(|&&object| known.find(object, None).is_ok()) {
        let cause = known.explain(&person, object, None)?.withholding(granted.permissions);
        masks.extend(cause.map(|cause| Mask { object, cause }));
    }
    Ok(masks)
}

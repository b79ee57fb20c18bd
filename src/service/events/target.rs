//! What events are about.

use crate::base::{AnyId, CorpusId, DocumentId, GroupId, Id, ObjectId, UserId};
use crate::policy::RemarkFacts;
use crate::policy::role::{Role, RoleKey};
use crate::store::capabilities::AppCapability;
use crate::store::groups::Group;
use crate::store::objects::Object;
use crate::store::remarks::{AuthorizedRemark, Stored};
use crate::store::users::User;

/// Something that an event names, with the name that it had at the time.
pub struct Target<I> {
    pub(super) id: I,
    pub(super) name: String,
}

impl<I> Target<I> {
    pub fn new(id: impl Into<I>, name: &str) -> Self {
        Self { id: id.into(), name: name.to_owned() }
    }
}

impl From<&Object> for Target<ObjectId> {
    fn from(object: &Object) -> Self {
        Self::new(object.id(), object.title())
    }
}

impl From<&User> for Target<UserId> {
    fn from(user: &User) -> Self {
        Self::new(user.id, &user.username)
    }
}

impl From<&Group> for Target<GroupId> {
    fn from(group: &Group) -> Self {
        Self::new(group.id, &group.name)
    }
}

impl From<&Role> for Target<RoleKey> {
    fn from(role: &Role) -> Self {
        Self::new(role.key.clone(), &role.name)
    }
}

impl From<&AppCapability> for Target<String> {
    fn from(capability: &AppCapability) -> Self {
        Self::new(&capability.name, &capability.name)
    }
}

/// An annotation or a comment, and where it is.
pub struct Remark {
    pub(super) target: Target<AnyId>,
    pub(super) place: (CorpusId, Option<DocumentId>),
    pub(super) facts: RemarkFacts,
}

impl Remark {
    pub fn of<R: Stored>(remark: &AuthorizedRemark<R>) -> Self {
        let name = format!("{} on {}", R::RESOURCE, remark.on.title());
        let target = Target { id: R::id(remark).widen(), name };
        Self { target, place: R::place(remark), facts: R::facts(remark) }
    }
}

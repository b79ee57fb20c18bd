//! Why someone holds or lacks each permission, and who may ask.

use super::facts::AccessFacts;
use super::person::Person;
use super::reasons::Explanation;
use crate::base::{CorpusId, Error, ObjectId, Result, UserId};
use crate::policy::{Permission, Requirement};
use crate::service::{Caller, objects};

/// Anyone may ask about themselves on what they can see. To ask about someone else takes
/// CAN_PERMISSION on the object, or on the corpus that is its context. With `access.check`, one
/// may ask about anyone on anything.
pub async fn explain(
    caller: &Caller,
    id: ObjectId,
    context: Option<CorpusId>,
    about: Option<UserId>,
) -> Result<Explanation> {
    let other = about.filter(|&user| !caller.viewer().is(user));
    let view = caller.read(other.map_or(Requirement::Nothing, |_| Requirement::SignedIn)).await?;
    if !view.viewer.meets(Requirement::CHECK_ACCESS) {
        let object = objects::get(&view, id, context).await?;
        let manages = object.corpus().is_some_and(|corpus| corpus.allows(Permission::Manage))
            || object.alone(&view.viewer).held().contains(Permission::Manage);
        if other.is_some() && !manages {
            let missing = vec![Permission::Manage.to_string()];
            return Err(Error::MissingPermission { object: id.to_string(), missing });
        }
    }
    let person = match other {
        None => Person::calling(&view).await?,
        Some(user) => Person::get(&view, user).await?,
    };
    let known = AccessFacts::load(&view, std::slice::from_ref(&person), &[id]).await?;
    known.find(id, context)?;
    known.explain(&person, id, context)
}

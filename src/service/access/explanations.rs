//! Why someone holds or lacks each permission, and who may ask.

use super::facts::{AccessFacts, Person};
use super::reasons::Explanation;
use crate::error::Result;
use crate::id::{CorpusId, ObjectId, UserId};
use crate::policy::{Permission, Requirement, to};
use crate::service::{Caller, objects, users};
use crate::store::objects::Object;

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
    AccessFacts::load(&view, &people, &[id]).await?.explain(&people[0], id, context)
}

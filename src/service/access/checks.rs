//! What someone may do to many objects at once.

use super::person::Person;
use crate::base::{CorpusId, Error, ObjectId, Result, UserId, limits};
use crate::policy::{Permissions, Requirement};
use crate::service::Caller;
use crate::service::finding::Routes;
use crate::store::decisions;
use crate::store::entity::TokenKind;

/// One answer for each of `objects`. As in a list, `routes` counts only without a `context`.
pub async fn check(
    caller: &Caller,
    about: Option<UserId>,
    objects: &[ObjectId],
    context: Option<CorpusId>,
    routes: Routes,
) -> Result<Vec<Permissions>> {
    limits::CHECKS.check_argument("objectIds", objects.len())?;
    // A service whose variable is undefined would get its own permissions, and show its user everything.
    let is_personal = caller.proof().is_some_and(|proof| proof.kind == TokenKind::Personal);
    if about.is_none() && is_personal && caller.viewer().meets(Requirement::CHECK_ACCESS) {
        let problem = "this token may ask about anyone, so say whom, even if that is its own user";
        return Err(Error::bad_input("userId", problem));
    }
    let view = match about.filter(|&user| !caller.viewer().is(user)) {
        None => caller.read(Requirement::Nothing).await?,
        Some(user) => {
            let view = caller.read(Requirement::CHECK_ACCESS).await?;
            Person::get(&view, user).await?.view(&view)
        }
    };
    match (context, routes) {
        (None, Routes::ThroughCorpora) => decisions::held_by_any_route(&view, objects).await,
        _ => decisions::held(&view, objects, context).await,
    }
}

//! A refusal of some corpora or documents, told by their titles.

use crate::base::{Error, Id, ObjectId, Result, wording};
use crate::console::frame::{PageRequest, Reason, words};
use crate::policy::ALL;
use crate::service::objects;

/// One for each id at fault. Empty if the error is not about ids.
pub async fn reasons(request: &PageRequest, error: &Error) -> Result<Vec<Reason>> {
    let Error::Refused { each, .. } = error else { return Ok(Vec::new()) };
    let parse = |id: &str| ObjectId::parse("id", id).ok();
    let ids = Vec::from_iter(each.iter().filter_map(|(id, _)| parse(id)));
    let mut titles = objects::titles(&request.caller, &ids).await?;
    let reason = |(id, error): &(String, Error)| {
        let title = parse(id).and_then(|id| titles.remove(&id));
        let sentence = match error {
            _ if title.is_none() => words::refusal(error),
            Error::NotFound { .. } => "You cannot do this to it.".to_owned(),
            Error::MissingPermission { missing, .. } => {
                let lacked = ALL.iter().filter(|one| missing.contains(&one.to_string()));
                format!(
                    "You lack {} on it.",
                    wording::list(lacked.map(|one| words::permission(&one)))
                )
            }
            _ => words::capitalized(&words::refusal(error).replace(&format!("`{id}`"), "it")),
        };
        Reason { title, sentence }
    };
    Ok(each.iter().map(reason).collect())
}

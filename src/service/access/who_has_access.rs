//! Who has access to an object.

use super::facts::AccessFacts;
use super::person::Person;
use super::reasons::Explanation;
use crate::base::{ObjectId, Page, Paging, Result, Wants, Window};
use crate::policy::{Permission, Requirement, to};
use crate::service::users::User;
use crate::service::{Caller, objects};
use crate::store::who_has_access::{Candidates, readers};
use crate::store::{self, View};
use crate::text;
use crate::text::collation::SortName;

/// How many candidates are put to the rule at a time.
const BATCH_SIZE: usize = 1_000;

#[derive(Clone)]
pub struct Access {
    pub user: User,
    pub routes: Vec<Explanation>,
}

/// Every active user who can see the object, alone or through a corpus, by name. With `can`, only
/// those who hold that by some route.
pub async fn who_has_access(
    caller: &Caller,
    id: ObjectId,
    can: Option<Permission>,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<Access>> {
    let view = caller.read(Requirement::SignedIn).await?;
    let is_public = if view.viewer.meets(Requirement::CHECK_ACCESS) {
        AccessFacts::load(&view, &[], &[id]).await?.find(id, None)?.is_public
    } else {
        let object = objects::get(&view, id, None).await?;
        object.permit::<to::Manage>()?;
        object.is_public()
    };
    let candidates = readers(&view, &[id], is_public).await?;
    let qualifies = |route: &Explanation| can.is_none_or(|can| route.decision.held().contains(can));
    let judge = |known: &AccessFacts, person: &Person| {
        Ok(Some(known.routes(person, id)?).filter(|routes| routes.iter().any(qualifies)))
    };
    let page = page_of_candidates(&view, id, &candidates, phrase, paging, |known, people| {
        people.iter().map(|person| judge(known, person)).collect()
    });
    page.await?.try_map(|(user, routes)| Ok(Access { user, routes }))
}

/// Pages through the candidates about whom `judge` has something to say. It stops as soon as the
/// page is full, unless a count is wanted.
pub(super) async fn page_of_candidates<T: Send>(
    view: &View,
    object: ObjectId,
    candidates: &Candidates,
    phrase: Option<&str>,
    paging: &Paging,
    judge: impl Fn(&AccessFacts, &[Person]) -> Result<Vec<Option<T>>>,
) -> Result<Page<(User, T)>> {
    let (phrase, window) = (text::search(phrase)?, paging.window::<SortName>()?);
    let phrase = phrase.as_deref();
    let is_counting = window.wants != Wants::Rows;
    let mut batch = Window { size: BATCH_SIZE, wants: Wants::Rows, ..window.clone() };
    if is_counting {
        (batch.after, batch.before) = (None, None);
    }
    let [after, before] =
        [&window.after, &window.before].map(|place| place.as_ref().map(SortName::sort_key));
    let (mut found, mut total) = (Vec::new(), 0);
    loop {
        let mut users =
            store::who_has_access::candidates(&view.tx, candidates, phrase, &batch).await?.items;
        if window.from_end {
            users.reverse();
        }
        let resume = users.get(BATCH_SIZE - 1).map(User::sort_name);
        let people = Person::load(view, users.clone()).await?;
        let verdicts = judge(&AccessFacts::load(view, &people, &[object]).await?, &people)?;
        for (user, verdict) in users.into_iter().zip(verdicts) {
            let Some(verdict) = verdict else { continue };
            total += 1;
            let is_inside = after.as_ref().is_none_or(|after| user.sort_key > *after)
                && before.as_ref().is_none_or(|before| user.sort_key < *before);
            if is_inside && found.len() <= window.size {
                found.push((user, verdict));
            }
        }
        if resume.is_none() || (found.len() > window.size && !is_counting) {
            return Ok(window.page(found, is_counting.then_some(total)));
        }
        *(if window.from_end { &mut batch.before } else { &mut batch.after }) = resume;
    }
}

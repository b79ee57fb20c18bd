//! Who has access to an object.

use std::sync::Arc;

use super::facts::AccessFacts;
use super::person::Person;
use super::reasons::Explanation;
use crate::base::{ObjectId, Page, Paging, Result, Wants, Window};
use crate::policy::{Permission, Requirement, to};
use crate::service::users::User;
use crate::service::{Caller, objects};
use crate::store::who_has_access::{Candidates, readers};
use crate::store::{self};
use crate::text;
use crate::text::collation::SortName;

/// The most candidates that are put to the rule at a time.
const BATCH_SIZE: usize = 1_000;
/// How many bytes other work handles in the time of one decision.
pub(super) const DECISION_SIZE: usize = 8;

#[derive(Clone)]
pub struct Access {
    pub user: User,
    person: Person,
    object: ObjectId,
    known: Arc<AccessFacts>,
}

impl Access {
    /// There may be one for each corpus that holds the object, so they are worked out only if they are wanted.
    pub fn routes(&self, caller: &Caller) -> Result<Vec<Explanation>> {
        let routes = self.known.routes(&self.person, self.object)?;
        caller.budget.load(size_of_val(routes.as_slice()))?;
        Ok(routes)
    }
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
    let judge = move |known: &Arc<AccessFacts>, people: Vec<Person>| {
        let with_facts =
            |person| Ok(known.reaches(&person, id, can)?.then(|| (person, Arc::clone(known))));
        people.into_iter().map(with_facts).collect()
    };
    let page = page_of_candidates(caller, &[id], &candidates, phrase, paging, judge).await?;
    page.try_map(|(user, (person, known))| Ok(Access { user, person, object: id, known }))
}

/// Pages through the candidates about whom `judge` has something to say. It stops as soon as the
/// page is full, unless a count is wanted.
pub(super) async fn page_of_candidates<T: Send + 'static>(
    caller: &Caller,
    objects: &[ObjectId],
    candidates: &Candidates,
    phrase: Option<&str>,
    paging: &Paging,
    judge: impl Fn(&Arc<AccessFacts>, Vec<Person>) -> Result<Vec<Option<T>>> + Clone + Send + 'static,
) -> Result<Page<(User, T)>> {
    let view = &caller.read(Requirement::SignedIn).await?;
    let (phrase, window) = (text::search(phrase)?, paging.window::<SortName>()?);
    let phrase = phrase.as_deref();
    let is_counting = window.wants != Wants::Rows;
    // Most candidates qualify, so a few more than the page are enough to begin with.
    let mut batch = Window { size: window.size + 8, wants: Wants::Rows, ..window.clone() };
    if is_counting {
        (batch.after, batch.before, batch.size) = (None, None, BATCH_SIZE);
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
        let resume = users.get(batch.size - 1).map(User::sort_name);
        let people = Person::load(view, users.clone()).await?;
        let (known, judge) =
            (Arc::new(AccessFacts::load(view, &people, objects).await?), judge.clone());
        let routes: usize = objects.iter().map(|&id| 1 + known.holders(id).len()).sum();
        let size = DECISION_SIZE * people.len() * routes;
        let verdicts = caller.work(size, move || judge(&known, people)).await??;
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
        batch.size = BATCH_SIZE.min(4 * batch.size);
    }
}

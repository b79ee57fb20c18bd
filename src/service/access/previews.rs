//! Who would gain or lose what by a change, worked out without making it.

use super::facts::{AccessFacts, Person};
use super::grants::{Edit, Named, Plan};
use super::who_has_access::{candidates, page_of_candidates};
use crate::error::Result;
use crate::id::{CorpusId, DocumentId, ObjectId};
use crate::page::{Page, Paging};
use crate::policy::{Decision, Permission, Permissions, Requirement, to};
use crate::service::Caller;
use crate::service::corpora::AccessEdit;
use crate::service::objects::{self, Object};
use crate::service::users::User;
use crate::store::View;
use crate::store::who_has_access::Candidates;
use crate::text;

/// What one person would gain and lose.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Effect {
    pub gains: Permissions,
    pub loses: Permissions,
    /// The corpora in which they would still hold some of what they lose on a document alone.
    pub keeps_through: Vec<CorpusId>,
}

pub struct Preview {
    /// Only those for whom something changes, by name.
    pub users: Page<(User, Effect)>,
    /// READ here stands for being able to see the object.
    pub anonymous: Effect,
}

/// What [`grants::change`] would do on one object. It is refused for the same reasons.
pub async fn preview_grant(
    caller: &Caller,
    id: ObjectId,
    grantee: &Named,
    edit: Edit,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Preview> {
    let view = caller.read(Requirement::SignedIn)?;
    let plan = Plan::new(&view, &[id], grantee, edit).await?;
    let holder = plan.grantee.id();
    let candidates = Candidates { grantee: Some(holder), ..Candidates::default() };
    preview(&view, (id, None), &candidates, phrase, paging, |known| {
        known.grants.extend(plan.steps.iter().map(|step| ((id, holder), step.after)));
    })
    .await
}

/// What new access settings would do on a corpus, or on one document in it.
pub async fn preview_access(
    caller: &Caller,
    id: CorpusId,
    document: Option<DocumentId>,
    edit: AccessEdit,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Preview> {
    let view = caller.read(Requirement::SignedIn)?;
    let corpus = objects::corpus(&view, id).await?;
    corpus.permit::<to::Manage>()?;
    let (object, context) = match document {
        Some(document) => (objects::get(&view, document.into(), Some(id)).await?, Some(id)),
        None => (Object::Corpus(corpus), None),
    };
    preview(
        &view,
        (object.id(), context),
        &candidates(&view, &object).await?,
        phrase,
        paging,
        |known| {
            known.corpora.entry(id).and_modify(|facts| facts.settings = edit.apply(facts.settings));
        },
    )
    .await
}

async fn preview(
    view: &View<'_>,
    (object, context): (ObjectId, Option<CorpusId>),
    candidates: &Candidates,
    phrase: Option<&str>,
    paging: &Paging,
    suppose: impl Fn(&mut AccessFacts) + Sync,
) -> Result<Preview> {
    let effects = |before: &AccessFacts, people: &[Person]| -> Result<Vec<Option<Effect>>> {
        let mut after = before.clone();
        suppose(&mut after);
        let usable = |decision: Decision| {
            if decision.is_visible() { decision.held() | Permission::Read } else { decision.held() }
        };
        let effect = |person: &Person| {
            let old = usable(before.decide(person, object, context)?);
            let new = usable(after.decide(person, object, context)?);
            let (gains, loses) = (new - old, old - new);
            let mut keeps_through = Vec::new();
            if context.is_none() && !loses.is_empty() {
                let routes = after.routes(person, object)?.into_iter();
                let keeping = routes.filter(|route| loses - usable(route.decision) != loses);
                keeps_through.extend(keeping.filter_map(|route| route.context));
            }
            Ok((old != new).then_some(Effect { gains, loses, keeps_through }))
        };
        people.iter().map(effect).collect()
    };
    let visitor = [Person::anonymous()];
    let anonymous =
        effects(&AccessFacts::load(view, &visitor, &[object]).await?, &visitor)?.pop().flatten();
    let phrase = text::search(phrase)?;
    let users =
        page_of_candidates(view, object, candidates, phrase.as_deref(), &paging.window()?, effects)
            .await?;
    Ok(Preview { users, anonymous: anonymous.unwrap_or_default() })
}

//! Who has access to an object, whom a change would affect, and what one user can reach.

use std::slice;
use std::time::Duration;

use strum::IntoEnumIterator;

use super::explanations::Explanation;
use super::facts::{Person, Survey};
use super::grants::{self, Edit, Grantee, Named, Plan};
use crate::error::Result;
use crate::id::{CorpusId, DocumentId, GranteeId, ObjectId, UserId};
use crate::page::{NameKey, Page, Paging, Wants, Window};
use crate::policy::{Decision, Ownership, Permission, Permissions, Requirement, Resource, to};
use crate::service::Caller;
use crate::service::corpora::AccessEdit;
use crate::service::objects::{self, Object};
use crate::service::users::{self, User};
use crate::store::who_has_access::Candidates;
use crate::store::{self, View};
use crate::text;
use crate::time::Timestamp;

/// How many candidates are put to the rule at a time.
const STRIDE: usize = 1_000;

#[derive(Clone)]
pub struct Access {
    pub user: User,
    pub routes: Vec<Explanation>,
}

/// Every active user who can see the object, alone or through a corpus, by name.
pub async fn who_has_access(
    caller: &Caller,
    id: ObjectId,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<Access>> {
    let view = caller.read(Requirement::SignedIn)?;
    let object = objects::get(&view, id, None).await?;
    object.permit::<to::Manage>()?;
    let candidates = candidates(&view, &object).await?;
    sift(
        &view,
        id,
        &candidates,
        text::search(phrase)?.as_deref(),
        &paging.window()?,
        |survey, people| {
            let routes = people.iter().map(|person| survey.routes(person, id));
            routes.map(|routes| Ok(Some(routes?).filter(|routes| !routes.is_empty()))).collect()
        },
    )
    .await?
    .try_map(|(user, routes)| Ok(Access { user, routes }))
}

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
    preview(&view, (id, None), &candidates, phrase, paging, |survey| {
        survey.grants.extend(plan.steps.iter().map(|step| ((id, holder), step.after)));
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
        |survey| {
            survey
                .corpora
                .entry(id)
                .and_modify(|facts| facts.settings = edit.apply(facts.settings));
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
    suppose: impl Fn(&mut Survey) + Sync,
) -> Result<Preview> {
    let effects = |before: &Survey, people: &[Person]| -> Result<Vec<Option<Effect>>> {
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
        effects(&Survey::load(view, &visitor, &[object]).await?, &visitor)?.pop().flatten();
    let phrase = text::search(phrase)?;
    let users =
        sift(view, object, candidates, phrase.as_deref(), &paging.window()?, effects).await?;
    Ok(Preview { users, anonymous: anonymous.unwrap_or_default() })
}

/// Everyone to whom anything gives READ on the object.
async fn candidates(view: &View<'_>, object: &Object) -> Result<Candidates> {
    let (resource, holders) = match object {
        Object::Corpus(_) => (Resource::Corpus, Vec::new()),
        Object::Document(document) => {
            (Resource::Document, store::links::of_documents(&view.db, &[document.id]).await?)
        }
    };
    let graph = store::roles::graph(&view.db).await?;
    let reads = |key| {
        let capabilities = graph.capabilities(key);
        Ownership::iter().any(|ownership| {
            capabilities.permissions(resource, ownership).contains(Permission::Read)
        })
    };
    Ok(Candidates {
        everyone: object.is_public(),
        objects: holders
            .into_iter()
            .map(|(corpus, _)| corpus.into())
            .chain([object.id()])
            .collect(),
        roles: graph.iter().map(|role| &role.key).filter(|&key| reads(key)).cloned().collect(),
        grantee: None,
    })
}

/// Pages through the candidates about whom `judge` has something to say. It stops as soon as the
/// page is full, unless a count is wanted.
async fn sift<T: Send>(
    view: &View<'_>,
    object: ObjectId,
    candidates: &Candidates,
    phrase: Option<&str>,
    window: &Window<NameKey>,
    judge: impl Fn(&Survey, &[Person]) -> Result<Vec<Option<T>>>,
) -> Result<Page<(User, T)>> {
    let is_counting = window.wants != Wants::Rows;
    let mut stride = Window { size: STRIDE, wants: Wants::Rows, ..window.clone() };
    if is_counting {
        (stride.after, stride.before) = (None, None);
    }
    let (mut found, mut total) = (Vec::new(), 0);
    loop {
        let mut users =
            store::who_has_access::candidates(&view.db, candidates, phrase, &stride).await?.items;
        if window.from_end {
            users.reverse();
        }
        let resume = users.get(STRIDE - 1).map(|user| NameKey(user.name_key.clone()));
        let people = Person::load(view, users.clone()).await?;
        let verdicts = judge(&Survey::load(view, &people, &[object]).await?, &people)?;
        for (user, verdict) in users.into_iter().zip(verdicts) {
            let Some(verdict) = verdict else { continue };
            total += 1;
            let is_inside = window.after.as_ref().is_none_or(|after| user.name_key > after.0)
                && window.before.as_ref().is_none_or(|before| user.name_key < before.0);
            if is_inside && found.len() <= window.size {
                found.push((user, verdict));
            }
        }
        if resume.is_none() || (found.len() > window.size && !is_counting) {
            return Ok(window.page(found, is_counting.then_some(total)));
        }
        *(if window.from_end { &mut stride.before } else { &mut stride.after }) = resume;
    }
}

#[derive(Clone)]
pub struct Reached {
    pub object: Object,
    pub routes: Vec<Explanation>,
}

/// Everything that a user can see, oldest first.
pub async fn reached_by(
    caller: &Caller,
    user: UserId,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<Reached>> {
    let view = caller.read(Requirement::ADMIN)?;
    let people = Person::load(&view, vec![users::get(&view, user).await?]).await?;
    let (person, phrase) = (&people[0], text::search(phrase)?);
    let page = store::who_has_access::reached_by(
        &view.db,
        &person.viewer,
        phrase.as_deref(),
        &paging.window()?,
    )
    .await?;
    let survey = Survey::load(&view, slice::from_ref(person), &page.items).await?;
    let objects = objects::still_visible(&view, &page.items).await?;
    page.holding(objects)
        .try_map(|object| Ok(Reached { routes: survey.routes(person, object.id())?, object }))
}

/// Objects on which no active user holds PERMISSION by a grant, oldest first.
pub async fn unmanaged(
    caller: &Caller,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<Object>> {
    let view = caller.read(Requirement::ADMIN)?;
    let phrase = text::search(phrase)?;
    let page = store::grants::unmanaged(&view, phrase.as_deref(), &paging.window()?).await?;
    Ok(page.holding(objects::still_visible(&view, &page.items).await?))
}

pub struct Expiring {
    pub object: Object,
    pub grantee: Grantee,
    pub permissions: Permissions,
    pub at: Timestamp,
    /// What the list is sorted by.
    pub position: NameKey,
}

/// The grants that lose permissions within `horizon`, soonest first.
pub async fn expiring(
    caller: &Caller,
    horizon: Duration,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<Expiring>> {
    let view = caller.read(Requirement::ADMIN)?;
    let (until, phrase) = (view.viewer.now + horizon, text::search(phrase)?);
    let page = store::grants::expiring(&view, until, phrase.as_deref(), &paging.window()?).await?;
    let (objects, holders): (Vec<ObjectId>, Vec<GranteeId>) =
        page.items.iter().map(|row| (row.object_id, row.grantee_id)).unzip();
    let objects = store::objects::find(&view, &objects).await?;
    let holders = grants::grantees(&view.db, &holders).await?;
    let expiring = page.items.iter().filter_map(|row| {
        Some(Expiring {
            object: objects.get(&row.object_id)?.clone(),
            grantee: holders.get(&row.grantee_id)?.clone(),
            permissions: row.permissions.0,
            at: row.expires_at,
            position: NameKey(row.position.clone()),
        })
    });
    Ok(page.holding(expiring.collect()))
}

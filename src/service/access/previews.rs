//! Who would gain or lose what by a change, worked out without making it.

use std::sync::Arc;

use itertools::Itertools;

use super::facts::AccessFacts;
use super::grants::{Edit, Named, Plan};
use super::kept::Removal;
use super::ownership;
use super::person::Person;
use super::who_has_access::page_of_candidates;
use crate::base::{CorpusId, DocumentId, ObjectId, Page, Paging, Result, only};
use crate::policy::{AccessLevel, Decision, Permission, Permissions, Requirement, to};
use crate::service::Caller;
use crate::service::corpora::AccessEdit;
use crate::service::objects::{self, AuthorizedCorpus, Object};
use crate::service::users::User;
use crate::store::facts::FactSet;
use crate::store::who_has_access::{Candidates, readers};
use crate::store::{self};

/// What one person would gain and lose.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Effect {
    pub gains: Permissions,
    pub loses: Permissions,
    /// The corpora in which they would still hold some of what they lose on a document alone.
    pub keeps_through: Vec<CorpusId>,
    /// A move would show them the remarks that were made for the document's present corpus.
    pub gains_corpus_remarks: bool,
}

pub struct Preview {
    /// Only those for whom something changes, by name.
    pub users: Page<(User, Effect)>,
    /// READ here means being able to see the object.
    pub anonymous: Effect,
    /// The corpus and the grantee, if the change removes a member. See [`super::kept`].
    pub removal: Option<Removal>,
    /// If the change is to a corpus's settings or public flag.
    pub left_public: Option<LeftPublic>,
}

/// The documents of a corpus that anonymous visitors could still open. Counting them reads them all.
pub enum LeftPublic {
    Unpublishing { corpus: AuthorizedCorpus, include_documents: bool },
    Governing { corpus: AuthorizedCorpus, read: AccessLevel },
}

impl LeftPublic {
    pub async fn count(&self, caller: &Caller) -> Result<u64> {
        let view = &caller.read(Requirement::SignedIn).await?;
        match self {
            Self::Unpublishing { corpus, include_documents } => {
                store::counts::unswitched(view, corpus, false, *include_documents).await
            }
            Self::Governing { corpus, read } => {
                store::counts::public(view, corpus, *read == AccessLevel::Anonymous).await
            }
        }
    }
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
    let view = caller.read(Requirement::SignedIn).await?;
    let plan = Plan::new(&view, &[id], grantee, edit).await?;
    let holder = plan.grantee.id();
    let candidates = Candidates { grantee: Some(holder), ..Candidates::default() };
    let removal = only([id]).pop().filter(|_| plan.is_removal).map(|corpus| (corpus, holder));
    let after = plan.steps.first().map(|step| step.after);
    let preview = preview(caller, (id, None), &candidates, phrase, paging, move |known| {
        after.into_iter().for_each(|after| known.suppose(id, holder, after));
    })
    .await?;
    Ok(Preview { removal, ..preview })
}

/// What [`super::publishing::unpublish_corpus`] would do on the corpus. Only its managers are told whom that
/// affects.
pub async fn preview_unpublish(
    caller: &Caller,
    id: CorpusId,
    include_documents: bool,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Preview> {
    let view = caller.read(Requirement::SignedIn).await?;
    let corpus = objects::corpus(&view, id).await?;
    corpus.permit::<to::Publish>()?;
    let left_public = Some(LeftPublic::Unpublishing { corpus: corpus.clone(), include_documents });
    let corpus = Object::Corpus(corpus);
    let candidates = if corpus.allows(Permission::Manage) {
        readers(&view, &[corpus.id()], corpus.is_public()).await?
    } else {
        Candidates::default()
    };
    let preview = preview(caller, (id.into(), None), &candidates, phrase, paging, move |known| {
        known.corpora.entry(id).and_modify(|row| row.is_public = false);
    })
    .await?;
    Ok(Preview { left_public, ..preview })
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
    let view = caller.read(Requirement::SignedIn).await?;
    let corpus = objects::corpus(&view, id).await?;
    corpus.permit::<to::Manage>()?;
    let settings = edit.checked(&view, &corpus).await?;
    let left_public = Some(LeftPublic::Governing { corpus: corpus.clone(), read: settings.read });
    let (object, context) = match document {
        Some(document) => (objects::get(&view, document.into(), Some(id)).await?, Some(id)),
        None => (Object::Corpus(corpus), None),
    };
    let candidates = readers(&view, &[object.id()], object.is_public()).await?;
    let preview =
        preview(caller, (object.id(), context), &candidates, phrase, paging, move |known| {
            known.corpora.entry(id).and_modify(|row| row.suppose(settings));
        })
        .await?;
    Ok(Preview { left_public, ..preview })
}

/// What [`ownership::give`] would do. It is refused for the same reasons. Someone gains, or loses, each permission
/// that they do on any one of the documents, by all routes together.
pub async fn preview_give(
    caller: &Caller,
    id: CorpusId,
    documents: &[DocumentId],
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Preview> {
    let view = caller.read(Requirement::SignedIn).await?;
    let plan =
        ownership::Plan::new(&view, id, &objects::distinct("documentIds", documents)?).await?;
    let (giver, is_public) =
        (view.viewer.signed_in()?, plan.documents.iter().any(|one| one.is_public));
    let documents = Vec::from_iter(plan.documents.iter().map(|one| one.id));
    let objects = [only(documents.iter().copied()), vec![ObjectId::from(id)]].concat();
    let candidates = readers(&view, &objects, is_public).await?;
    let effects = move |before: &Arc<AccessFacts>, people: Vec<Person>| {
        // Most documents are alike, and one of each kind is decided.
        let users = people.iter().filter_map(|person| person.viewer.user()).collect();
        let profile =
            |&&id: &&DocumentId| before.facts.profile(id, before.holders(id.into()), &users);
        let samples = Vec::from_iter(documents.iter().unique_by(profile).copied());
        let mut after = AccessFacts::clone(before);
        samples.iter().for_each(|&document| after.facts.suppose_given(document, id, giver));
        let effect = |person: &Person| {
            let mut effect = Effect::default();
            for &document in &samples {
                let ways = before.ways(person, document.into());
                let old: Permissions = ways.map(|way| Ok(usable(way?.1))).sum::<Result<_>>()?;
                let new = usable(after.decide(person, document.into(), None)?);
                effect.gains |= new - old;
                effect.loses |= old - new;
                if let Some(owner) = before.owner(document.into()) {
                    let is_inside = |held: Permissions, corpus: CorpusId| -> Result<bool> {
                        Ok(!held.is_empty()
                            && before.decide(person, corpus.into(), None)?.is_visible())
                    };
                    effect.gains_corpus_remarks |= is_inside(new, id)? && !is_inside(old, owner)?;
                }
            }
            Ok((effect != Effect::default()).then_some(effect))
        };
        people.iter().map(effect).collect()
    };
    for_everyone(caller, &objects, &candidates, phrase, paging, effects).await
}

/// With READ for whoever sees the object, as an anonymous visitor may without holding anything.
fn usable(decision: Decision) -> Permissions {
    if decision.is_visible() { decision.held() | Permission::Read } else { decision.held() }
}

async fn preview(
    caller: &Caller,
    (object, context): (ObjectId, Option<CorpusId>),
    candidates: &Candidates,
    phrase: Option<&str>,
    paging: &Paging,
    suppose: impl Fn(&mut FactSet) + Copy + Send + 'static,
) -> Result<Preview> {
    let effects = move |before: &Arc<AccessFacts>,
                        people: Vec<Person>|
          -> Result<Vec<Option<Effect>>> {
        let mut after = AccessFacts::clone(before);
        suppose(&mut after.facts);
        let effect = |person: &Person| {
            let old = usable(before.decide(person, object, context)?);
            let new = usable(after.decide(person, object, context)?);
            let (gains, loses) = (new - old, old - new);
            let mut keeps_through = Vec::new();
            if context.is_none() && !loses.is_empty() {
                for way in after.ways(person, object) {
                    let (context, decision) = way?;
                    keeps_through.extend(context.filter(|_| !loses.is_disjoint(usable(decision))));
                }
            }
            Ok((old != new).then_some(Effect {
                gains,
                loses,
                keeps_through,
                gains_corpus_remarks: false,
            }))
        };
        people.iter().map(effect).collect()
    };
    for_everyone(caller, &[object], candidates, phrase, paging, effects).await
}

/// The `effects` on anonymous visitors, and on a page of the candidates.
async fn for_everyone(
    caller: &Caller,
    objects: &[ObjectId],
    candidates: &Candidates,
    phrase: Option<&str>,
    paging: &Paging,
    effects: impl Fn(&Arc<AccessFacts>, Vec<Person>) -> Result<Vec<Option<Effect>>>
    + Clone
    + Send
    + 'static,
) -> Result<Preview> {
    let known = AccessFacts::load(&caller.read(Requirement::SignedIn).await?, &[], objects).await?;
    let anonymous =
        effects(&Arc::new(known), vec![Person::anonymous()])?.pop().flatten().unwrap_or_default();
    let users = page_of_candidates(caller, objects, candidates, phrase, paging, effects).await?;
    Ok(Preview { users, anonymous, removal: None, left_public: None })
}

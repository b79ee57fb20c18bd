//! Questions from other services, which know users by username and objects by external id, or either
//! by its id. All of them take `access.check`. A user is taken as they are when they sign in.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::facts::AccessFacts;
use super::person::Person;
use super::who_has_access::page_of_candidates;
use crate::base::{
    CorpusId, Error, Id, Key, Kind, ObjectId, Page, Paging, Result, UserId, limits, only, wording,
};
use crate::policy::{Permission, Permissions, Requirement};
use crate::service::Caller;
use crate::service::app_fields::AppFields;
use crate::service::finding::{self, Search};
use crate::service::objects::Object;
use crate::service::users::User;
use crate::store::who_has_access::readers;
use crate::store::{self, View};
use crate::text;

/// Where to look: among the corpora, or among the documents, alone or in the corpus of this name.
#[derive(Clone, Copy)]
pub enum Among<'a> {
    Corpora,
    Documents(Option<&'a str>),
}

impl<'a> Among<'a> {
    pub fn kind(self) -> Kind {
        match self {
            Self::Corpora => Kind::Corpus,
            Self::Documents(_) => Kind::Document,
        }
    }

    pub fn context(self) -> Option<&'a str> {
        if let Self::Documents(corpus) = self { corpus } else { None }
    }
}

#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub user: &'a str,
    pub among: Among<'a>,
    pub object: &'a str,
}

/// An id, and the name by which it goes in a question.
pub struct Named<I> {
    pub id: I,
    pub name: String,
}

/// What the user holds on the object, for each question. One that names nothing fails alone.
pub async fn answer(
    caller: &Caller,
    questions: &[Question<'_>],
) -> Result<Vec<Result<Permissions>>> {
    limits::CHECKS.check(questions.len())?;
    let view = caller.read(Requirement::CHECK_ACCESS).await?;
    let users = Users::load(&view, questions.iter().map(|one| one.user).collect()).await?;
    let named: Vec<_> = questions.iter().map(|one| (one.among, Some(one.object))).collect();
    let objects = Objects::load(&view, &named).await?;
    let ids = questions.iter().filter_map(|one| objects.id(one.among.kind(), one.object).ok());
    let known = AccessFacts::load(&view, &users.people, &Vec::from_iter(ids)).await?;
    let answer = |&Question { user, among, object }: &Question<'_>| {
        let person = users.get(user)?;
        let (id, context) = objects.address(&known, among, object)?;
        Ok(known.decide(person, id, context)?.held())
    };
    Ok(questions.iter().map(answer).collect())
}

/// The users who hold `permission` on an object, by name.
pub async fn users(
    caller: &Caller,
    among: Among<'_>,
    object: &str,
    permission: Permission,
    paging: &Paging,
) -> Result<Page<User>> {
    let view = caller.read(Requirement::CHECK_ACCESS).await?;
    let objects = Objects::load(&view, &[(among, Some(object))]).await?;
    let known = AccessFacts::load(&view, &[], &[objects.id(among.kind(), object)?]).await?;
    let (id, context) = objects.address(&known, among, object)?;
    let candidates = readers(&view, &[id], known.find(id, context)?.is_public).await?;
    let holders = move |known: &Arc<AccessFacts>, people: Vec<Person>| {
        let decisions = people.iter().map(|person| known.decide(person, id, context));
        decisions.map(|decision| Ok(decision?.held().contains(permission).then_some(()))).collect()
    };
    let page = page_of_candidates(caller, &[id], &candidates, None, paging, holders).await?;
    page.try_map(|(user, ())| Ok(user))
}

/// The objects on which a user holds `permission`, oldest first.
pub async fn objects(
    caller: &Caller,
    user: &str,
    among: Among<'_>,
    permission: Permission,
    paging: &Paging,
) -> Result<Page<Named<ObjectId>>> {
    let view = caller.read(Requirement::CHECK_ACCESS).await?;
    let context = Objects::load(&view, &[(among, None)]).await?.context(among)?;
    let theirs = Users::load(&view, vec![user]).await?.get(user)?.view(&view);
    let search = Search { can: Some(permission), ..Search::default() };
    let page = match among {
        Among::Corpora => {
            let page = finding::corpora_of(&theirs, &search, paging).await?;
            page.try_map(|corpus| Ok(Object::Corpus(corpus)))?
        }
        Among::Documents(_) => {
            let page = finding::documents_of(&theirs, context, &search, paging).await?;
            page.try_map(|document| Ok(Object::Document(document)))?
        }
    };
    let app_fields = store::app_fields::load(&view.tx, &page.items).await?;
    let name = |(object, fields): (&Object, AppFields)| Named::new(object.id(), fields.external_id);
    Ok(page.holding(page.items.iter().zip(app_fields).map(name).collect()))
}

impl<I: Id> Named<I> {
    /// A name that would be read as an id gives way to the true one.
    pub fn new(id: I, name: Option<String>) -> Self {
        let name = name.filter(|name| I::from_text(name).is_none());
        Self { id, name: name.unwrap_or_else(|| id.to_string()) }
    }
}

/// Whether anything could have this name. Others are not looked up, or even hashed.
fn is_possible(name: &str) -> bool {
    name.len() <= limits::EXTERNAL_ID.max * char::MAX_LEN_UTF8 && !name.contains('\0')
}

/// The users to whom some names refer.
struct Users {
    people: Vec<Person>,
    /// Positions in `people`.
    by_id: HashMap<UserId, usize>,
    by_username: HashMap<String, usize>,
}

impl Users {
    async fn load(view: &View, names: Vec<&str>) -> Result<Self> {
        let names: HashSet<&str> = names.into_iter().filter(|name| is_possible(name)).collect();
        let ids: Vec<UserId> = names.iter().filter_map(|name| UserId::from_text(name)).collect();
        let users = store::users::with_id_or_name(&view.tx, &ids, &Vec::from_iter(names)).await?;
        Ok(Self {
            by_id: users.iter().map(|user| user.id).zip(0..).collect(),
            by_username: users.iter().map(|user| user.name_key.clone()).zip(0..).collect(),
            people: Person::load(view, users).await?,
        })
    }

    fn get(&self, name: &str) -> Result<&Person> {
        let not_found = || not_found(UserId::NOUN, name);
        if !is_possible(name) {
            return Err(not_found());
        }
        let by_id = UserId::from_text(name).and_then(|id| self.by_id.get(&id));
        match (by_id, self.by_username.get(&text::fold(name))) {
            // Or whoever took another's id as their username would be answered for as that other.
            (Some(one), Some(other)) if one != other => Err(Error::Conflict(format!(
                "{} is the id of one user and the username of another.",
                wording::quoted(name)
            ))),
            (one, other) => one.or(other).map(|&at| &self.people[at]).ok_or_else(not_found),
        }
    }
}

/// The corpora and the documents that have some external ids.
struct Objects {
    corpora: HashMap<String, ObjectId>,
    documents: HashMap<String, ObjectId>,
}

impl Objects {
    async fn load(view: &View, named: &[(Among<'_>, Option<&str>)]) -> Result<Self> {
        let mut wanted = [Kind::Corpus, Kind::Document].map(|kind| (kind, HashSet::new()));
        for &(among, object) in named {
            for (kind, names) in &mut wanted {
                let object = object.filter(|_| among.kind() == *kind);
                let context = among.context().filter(|_| *kind == Kind::Corpus);
                let is_external = |name: &&str| is_possible(name) && as_id(*kind, name).is_none();
                names.extend(object.or(context).filter(is_external));
            }
        }
        let [corpora, documents] = wanted.map(|(kind, names)| {
            store::app_fields::named(&view.tx, kind, names.into_iter().map(String::from).collect())
        });
        Ok(Self { corpora: corpora.await?, documents: documents.await? })
    }

    fn id(&self, kind: Kind, name: &str) -> Result<ObjectId> {
        let external = if kind == Kind::Corpus { &self.corpora } else { &self.documents };
        let find = || as_id(kind, name).or_else(|| external.get(name).copied());
        is_possible(name).then(find).flatten().ok_or_else(|| no_object(kind, name))
    }

    fn context(&self, among: Among<'_>) -> Result<Option<CorpusId>> {
        let corpus = among.context().map(|name| self.id(Kind::Corpus, name)).transpose()?;
        Ok(only(corpus).pop())
    }

    /// An object that is there, and its context.
    fn address(
        &self,
        known: &AccessFacts,
        among: Among<'_>,
        name: &str,
    ) -> Result<(ObjectId, Option<CorpusId>)> {
        let (id, context) = (self.id(among.kind(), name)?, self.context(among)?);
        known.find(id, context).map(|_| (id, context)).map_err(|_| no_object(among.kind(), name))
    }
}

fn as_id(kind: Kind, name: &str) -> Option<ObjectId> {
    ObjectId::from_text(name).filter(|id| id.kind() == kind)
}

fn no_object(kind: Kind, name: &str) -> Error {
    not_found(if kind == Kind::Corpus { "corpus" } else { "document" }, name)
}

/// Copies no more of `name` than a true one can have.
fn not_found(noun: &'static str, name: &str) -> Error {
    Error::NotFound { noun, name: name.chars().take(limits::EXTERNAL_ID.max).collect() }
}

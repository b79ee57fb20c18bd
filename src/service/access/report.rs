//! The access report: who can do what and why, for a corpus or for the whole server.
//!
//! It is made in batches, each of a bounded size, from its own snapshot and for a caller who is
//! checked again. It tells what `whoHasAccess`, `reachableObjects` and `explainPermissions` would.

use std::collections::HashMap;

use itertools::Itertools;

use super::facts::AccessFacts;
use super::person::Person;
use super::reasons::Explanation;
use crate::base::{CorpusId, Id, Key, Kind, ObjectId, Page, Paging, Result, UserId, Wants, Window};
use crate::policy::{Requirement, to};
use crate::service::Caller;
use crate::service::finding::{self, Search};
use crate::service::objects::{self, AuthorizedCorpus, Object};
use crate::service::users::{self, User};
use crate::store::who_has_access::readers;
use crate::store::{self, View};
use crate::text::collation::SortName;

/// The most objects in a batch.
const OBJECTS: usize = 64;
/// How many are looked for at a time, since each search passes all the corpora of the report's user.
const UPCOMING: usize = 4_096;
/// The most users in a batch.
const USERS: usize = 1_024;
/// The most pairs of a user and a way to an object in a batch, unless one user has more.
const PAIRS: usize = 8_192;

/// One way in which one person reaches one object.
pub struct Row {
    pub title: String,
    /// The corpus that owns the document, or else the one through which it is reached.
    pub corpus: Option<CorpusId>,
    /// None also if the caller cannot see that corpus.
    pub corpus_title: Option<String>,
    pub explanation: Explanation,
}

/// A report, and how far it has come. Objects come oldest first, and the users of each by name.
pub struct AccessReport {
    corpus: Option<CorpusId>,
    user: Option<UserId>,
    /// The last object whose rows are complete.
    done: Option<ObjectId>,
    /// An object with more users than a batch takes, and the last of them so far.
    begun: Option<(ObjectId, SortName)>,
    /// The next objects of a report that is not of one corpus.
    upcoming: Vec<ObjectId>,
}

impl AccessReport {
    pub fn new(corpus: Option<CorpusId>, user: Option<UserId>) -> Self {
        Self { corpus, user, done: None, begun: None, upcoming: Vec::new() }
    }

    /// The next batch, which may have no rows, or `None` at the end. The whole server is for
    /// administrators, and a corpus also for its managers.
    pub async fn next_batch(&mut self, caller: &Caller) -> Result<Option<Batch>> {
        let view = caller.read(Requirement::SignedIn).await?;
        let mut objects = self.next_objects(caller, &view).await?;
        let Some(first) = objects.first().map(Object::id) else { return Ok(None) };

        let after = self.begun.take().filter(|begun| begun.0 == first).map(|begun| begun.1);
        let has_anonymous = after.is_none() && self.user.is_none();
        let users = match self.user {
            Some(user) => vec![users::get(&view, user).await?],
            None => {
                let page = users_of_first(&view, &mut objects, after).await?;
                let last = page.items.last().filter(|_| page.has_next);
                self.begun = last.map(|user| (first, user.sort_name()));
                page.items
            }
        };
        if self.begun.is_none() {
            self.done = objects.last().map(Object::id);
        }

        let mut people = Vec::from_iter(has_anonymous.then(Person::anonymous));
        people.extend(Person::load(&view, users).await?);
        let ids: Vec<_> = objects.iter().map(Object::id).collect();
        let known = AccessFacts::load(&view, &people, &ids).await?;
        let holders: Vec<_> = known.facts.corpora.keys().copied().collect();
        let corpora = store::corpora::find(&view, &holders).await?;
        let confined_to = self.corpus.filter(|_| !view.viewer.meets(Requirement::ADMIN));
        Ok(Some(Batch { objects, people, known, corpora, confined_to }))
    }

    async fn next_objects(&mut self, caller: &Caller, view: &View) -> Result<Vec<Object>> {
        let Some(id) = self.corpus else { return self.next_reached(caller).await };
        let corpus = objects::get(view, id.into(), None).await?;
        if !view.viewer.meets(Requirement::ADMIN) {
            corpus.permit::<to::Manage>()?;
        }
        let Some(done) = self.done else { return Ok(vec![corpus]) };
        let after = (done.kind() == Kind::Document).then(|| done.cursor());
        let paging = Paging { first: Some(OBJECTS as i32), after, ..Paging::default() };
        let page = finding::documents(caller, Some(id), &Search::default(), &paging).await?;
        Ok(page.items.into_iter().map(Object::Document).collect())
    }

    async fn next_reached(&mut self, caller: &Caller) -> Result<Vec<Object>> {
        let view = caller.read(Requirement::ADMIN).await?;
        loop {
            self.upcoming.retain(|id| self.done.is_none_or(|done| id.raw() > done.raw()));
            if self.upcoming.is_empty() {
                // An administrator reaches everything.
                let user = self.user.unwrap_or(view.viewer.signed_in()?);
                let theirs = Person::get(&view, user).await?.view(&view);
                let window = following(self.done, UPCOMING);
                self.upcoming = store::reachable::page(&theirs, None, &window).await?.items;
            }
            let ids = &self.upcoming[..self.upcoming.len().min(OBJECTS)];
            let found = objects::still_visible(&view, ids).await?;
            if ids.is_empty() || !found.is_empty() {
                return Ok(found);
            }
            // All of these have been deleted since.
            self.done = ids.last().copied();
        }
    }
}

fn following<K>(after: Option<K>, size: usize) -> Window<K> {
    Window { after, before: None, size, from_end: false, wants: Wants::Rows }
}

/// Keeps as many of the first `objects` as fit into a batch with all their candidates, and returns
/// those. Only for a single object can there be more pages.
async fn users_of_first(
    view: &View,
    objects: &mut Vec<Object>,
    after: Option<SortName>,
) -> Result<Page<User>> {
    if after.is_some() {
        objects.truncate(1);
    }
    let mut window = following(after, 0);
    loop {
        let ids = Vec::from_iter(objects.iter().map(Object::id));
        let candidates = readers(view, &ids, objects.iter().any(Object::is_public)).await?;
        window.size = (PAIRS / candidates.routes).clamp(1, USERS);
        let page = store::who_has_access::candidates(&view.tx, &candidates, None, &window).await?;
        if !page.has_next || objects.len() == 1 {
            return Ok(page);
        }
        objects.truncate(objects.len().div_ceil(4));
    }
}

pub struct Batch {
    objects: Vec<Object>,
    people: Vec<Person>,
    known: AccessFacts,
    /// Those that the caller can see.
    corpora: HashMap<CorpusId, AuthorizedCorpus>,
    /// The corpus as whose manager the caller asks.
    confined_to: Option<CorpusId>,
}

impl Batch {
    /// Works them out for one person and object at a time.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row>> {
        let rows = move |(object, person): (&Object, _)| {
            let routes = self.routes(person, object.id())?.into_iter();
            Ok(Vec::from_iter(routes.map(|route| self.row(object, route))))
        };
        self.objects.iter().cartesian_product(&self.people).map(rows).flatten_ok()
    }

    /// Of a document that a corpus only borrows, its managers learn what holds in that corpus.
    fn routes(&self, person: &Person, object: ObjectId) -> Result<Vec<Explanation>> {
        if self.confined_to.is_none() || self.known.managed.contains(&object) {
            return self.known.routes(person, object);
        }
        if !self.known.decide(person, object, self.confined_to)?.is_visible() {
            return Ok(Vec::new());
        }
        Ok(vec![self.known.explain(person, object, self.confined_to)?])
    }

    fn row(&self, object: &Object, explanation: Explanation) -> Row {
        let corpus = match object {
            Object::Corpus(_) => None,
            Object::Document(document) => document.owner_corpus_id.or(explanation.context),
        };
        let corpus_title = corpus.and_then(|id| Some(self.corpora.get(&id)?.title.clone()));
        Row { title: object.title().to_owned(), corpus, corpus_title, explanation }
    }
}

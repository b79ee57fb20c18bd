//! Corpora and documents as lists show them, with what tells equal titles apart.

use std::collections::HashMap;

use itertools::Itertools;
use serde_json::Value;

use crate::base::{CorpusId, ObjectId, Paging, Result, Timestamp, UserId};
use crate::console::frame::{Listing, PageRequest, words};
use crate::service::app_fields::{self, AppFields};
use crate::service::corpora;
use crate::service::objects::{Found, Object};
use crate::service::users::{self, User};

const NAMED_CORPORA: i32 = 3;
const FOLDER_LENGTH: usize = 200;

pub struct Link {
    pub id: ObjectId,
    /// The corpus through which a document was reached.
    pub context: Option<CorpusId>,
    pub title: String,
    pub description: String,
    pub kind: &'static str,
    pub is_public: bool,
    pub address: String,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// These three are empty unless it comes from [`Origins`].
    pub creator: String,
    pub corpora: String,
    /// The `path` in its metadata, without the file's name.
    pub folder: String,
}

impl Link {
    pub fn to(object: &Object) -> Self {
        let (description, created_at, updated_at, context) = match object {
            Object::Corpus(it) => (&it.description, it.created_at, it.updated_at, None),
            Object::Document(it) => (&it.description, it.created_at, it.updated_at, it.address().1),
        };
        Self {
            id: object.id(),
            context,
            title: object.title().to_owned(),
            description: description.clone(),
            kind: words::kind(object.id()),
            is_public: object.is_public(),
            address: address(object, ""),
            created_at,
            updated_at,
            creator: String::new(),
            corpora: String::new(),
            folder: String::new(),
        }
    }

    /// Where it is, who made it, and when.
    pub fn origin(&self) -> String {
        joined([&self.place(), &self.creator, &self.created_at.to_minute().to_string()])
    }

    pub fn place(&self) -> String {
        let corpora =
            if self.corpora.is_empty() { String::new() } else { format!("In {}", self.corpora) };
        joined([&corpora, &self.folder])
    }
}

fn joined<const N: usize>(parts: [&str; N]) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).join(" · ")
}

fn folder(app_fields: AppFields) -> Option<String> {
    let metadata: Value = serde_json::from_str(&app_fields.metadata?).ok()?;
    let (folder, _) = metadata["path"].as_str()?.rsplit_once('/')?;
    let is_cut = folder.chars().count() > FOLDER_LENGTH;
    Some(format!("{folder:.FOLDER_LENGTH$}{}", if is_cut { "…" } else { "/" }))
}

pub fn path(id: impl Into<ObjectId>) -> String {
    match id.into() {
        ObjectId::Corpus(id) => format!("/corpora/{id}"),
        ObjectId::Document(id) => format!("/documents/{id}"),
    }
}

/// The page that `suffix` names, by the way in which the object was reached.
pub fn address(object: &Object, suffix: &str) -> String {
    let context = match object {
        // An owned document is the same by every way.
        Object::Document(document) if document.owner_corpus_id.is_none() => document.context_id(),
        _ => None,
    };
    let query = context.map(|id| format!("?context={id}")).unwrap_or_default();
    format!("{}{suffix}{query}", path(object.id()))
}

/// The creators of some objects, and the corpora in which the viewer can see those that are documents.
pub struct Origins {
    creators: HashMap<UserId, User>,
    corpora: HashMap<ObjectId, String>,
    folders: HashMap<ObjectId, String>,
}

fn creator(object: &Object) -> UserId {
    match object {
        Object::Corpus(corpus) => corpus.creator_id,
        Object::Document(document) => document.creator_id,
    }
}

impl Origins {
    pub async fn of(request: &PageRequest, objects: Vec<Object>) -> Result<Self> {
        let creators: Vec<_> = objects.iter().map(creator).collect();
        let documents: Vec<_> = objects.into_iter().filter_map(Found::from_object).collect();
        let few = Paging { first: Some(NAMED_CORPORA), ..Paging::default() };
        let holders = corpora::holding(&request.caller, &documents, &few).await?;
        let corpora = documents.iter().zip(holders).map(|(document, page)| {
            let titles = page.items.iter().map(|corpus| corpus.title.as_str());
            (document.id.into(), titles.chain(page.has_next.then_some("…")).join(", "))
        });
        let corpora = corpora.collect();
        let app_fields = app_fields::of(&request.caller, &documents).await?;
        let folders = (documents.iter().zip(app_fields))
            .filter_map(|(document, app_fields)| Some((document.id.into(), folder(app_fields)?)))
            .collect();
        Ok(Self { creators: users::mentioned(&request.caller, &creators).await?, corpora, folders })
    }

    pub fn link(&self, object: &Object) -> Link {
        Link {
            creator: self.creators.get(&creator(object)).map(words::person).unwrap_or_default(),
            corpora: self.corpora.get(&object.id()).cloned().unwrap_or_default(),
            folder: self.folders.get(&object.id()).cloned().unwrap_or_default(),
            ..Link::to(object)
        }
    }
}

pub async fn of(request: &PageRequest, list: Listing<Object>) -> Result<Listing<Link>> {
    let origins = Origins::of(request, list.rows.clone()).await?;
    Ok(list.map(|object| origins.link(&object)))
}

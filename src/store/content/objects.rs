//! What corpora and documents have in common.

use std::collections::HashMap;
use std::sync::Arc;

use sea_orm::{EntityTrait, QueryFilter};

use super::corpora::{self, AuthorizedCorpus};
use super::documents::{self, AuthorizedDocument};
use crate::base::{CorpusId, Error, Kind, ObjectId, Result, only};
use crate::policy::{Authorized, CorpusFacts, Decision, Permission, Permit, Protected, Viewer, to};
use crate::store::entity::{corpus, document};
use crate::store::query::among;
use crate::store::{Tx, View};

/// A corpus or a document that the viewer can see.
#[derive(Clone, Debug)]
pub enum Object {
    Corpus(AuthorizedCorpus),
    Document(AuthorizedDocument),
}

macro_rules! either {
    ($object:expr, $name:ident => $body:expr) => {
        match $object {
            Object::Corpus($name) => $body,
            Object::Document($name) => $body,
        }
    };
}

impl Object {
    pub fn id(&self) -> ObjectId {
        either!(self, object => object.id.into())
    }

    pub fn title(&self) -> &str {
        either!(self, object => &object.title)
    }

    pub fn slug(&self) -> &str {
        either!(self, object => &object.slug)
    }

    pub fn is_public(&self) -> bool {
        either!(self, object => object.is_public)
    }

    /// The corpus itself, or the one through which a document is reached.
    pub fn corpus(&self) -> Option<&AuthorizedCorpus> {
        match self {
            Self::Corpus(corpus) => Some(corpus),
            Self::Document(document) => document.through(),
        }
    }

    /// The corpus whose settings apply, even if it is hidden: a corpus itself, or a document's owner or else its context.
    pub fn governor(&self) -> Option<(CorpusId, CorpusFacts)> {
        let owner = match self {
            Self::Corpus(_) => None,
            Self::Document(document) => document.owner_corpus_id.zip(document.facts().owner),
        };
        owner.or_else(|| self.corpus().map(|corpus| (corpus.id, corpus.facts())))
    }

    pub fn decision(&self) -> &Decision {
        either!(self, object => object.decision())
    }

    pub fn is_current(&self, viewer: &Viewer) -> bool {
        either!(self, object => object.is_current(viewer))
    }

    pub fn allows(&self, permission: Permission) -> bool {
        self.decision().held().contains(permission)
    }

    /// The decision without a corpus context.
    pub fn alone(&self, viewer: &Viewer) -> Decision {
        match self {
            Self::Corpus(corpus) => *corpus.decision(),
            Self::Document(document) => document.alone(viewer),
        }
    }

    /// Sharing is judged on a document alone, so in a context it takes PERMISSION both ways.
    pub fn is_managed_by(&self, viewer: &Viewer) -> bool {
        self.allows(Permission::Manage) && self.alone(viewer).held().contains(Permission::Manage)
    }

    pub fn permit<A: to::Action>(&self) -> Result<Permit<ObjectId, A>> {
        either!(self, object => object.permit::<A>().map(Permit::widen))
    }
}

/// The table of corpora, or else that of documents.
pub(in crate::store) fn table(kind: Kind) -> &'static str {
    if kind == Kind::Corpus { "corpora" } else { "documents" }
}

/// Those of `ids` that exist and that the viewer can see; documents are taken alone.
pub async fn find(view: &View, ids: &[ObjectId]) -> Result<HashMap<ObjectId, Object>> {
    let alone: Vec<_> = only(ids.iter().copied()).into_iter().map(|id| (id, None)).collect();
    let corpora = corpora::find(view, &only(ids.iter().copied())).await?;
    let documents = documents::find(view, &alone).await?;
    let objects = corpora.into_values().map(Object::Corpus);
    let objects = objects.chain(documents.into_values().map(Object::Document));
    Ok(objects.map(|object| (object.id(), object)).collect())
}

/// Puts a row that passed a visibility filter through the rule itself.
pub(in crate::store) fn listed<T: Protected>(view: &View, object: T) -> Result<Arc<Authorized<T>>> {
    let id = object.id();
    Authorized::check(&view.viewer, object)
        .map(Arc::new)
        .ok_or_else(|| Error::internal(format!("a list's filter let the hidden `{id}` through")))
}

pub async fn set_public(
    tx: &Tx,
    permits: &[Permit<ObjectId, to::Publish>],
    is_public: bool,
) -> Result<()> {
    let ids = tx.all_locked(permits)?;
    corpus::Entity::update_many()
        .col_expr(corpus::Column::IsPublic, is_public.into())
        .filter(among(tx, corpus::Column::Id, ids.clone()))
        .exec(tx)
        .await?;
    document::Entity::update_many()
        .col_expr(document::Column::IsPublic, is_public.into())
        .filter(among(tx, document::Column::Id, ids))
        .exec(tx)
        .await?;
    Ok(())
}

//! The facts of some objects with their separate grants, from which each viewer's [`Facts`] are made.

mod load;

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use itertools::Either;
use sea_orm::FromQueryResult;

use super::conditions::IS_FULL;
use super::placements::Placements;
use crate::base::{CorpusId, DocumentId, Error, Expiry, GranteeId, ObjectId, Result, UserId};
use crate::policy::{
    AccessLevel, AccessSettings, CorpusFacts, DocumentFacts, DocumentPolicy, Facts, Grant, Maker,
    ObjectFacts, Permissions, PlacementFacts, Term, Viewer,
};
use crate::store::query::sql::only_if;

#[derive(Clone)]
pub struct FactSet {
    /// Those that were named, the documents' owners, and those of the placements.
    pub corpora: HashMap<CorpusId, CorpusRow>,
    pub documents: HashMap<DocumentId, DocumentRow>,
    pub placements: Placements,
    /// Each object's are sorted by grantee.
    grants: HashMap<ObjectId, Vec<GrantRow>>,
    /// All of `grants` are one viewer's, so none need be looked up by its grantee.
    is_for_one: bool,
}

/// The facts of a corpus that are the same for everyone.
#[derive(Clone, Debug, FromQueryResult)]
pub struct CorpusRow {
    pub id: CorpusId,
    creator_id: UserId,
    pub is_public: bool,
    document_policy: DocumentPolicy,
    read_access: AccessLevel,
    write_access: AccessLevel,
    upload_access: AccessLevel,
    owns_documents: bool,
    pub has_quota: bool,
    is_full: bool,
}

impl CorpusRow {
    /// A quota is counted only where `is_named` holds, since it bears on the corpus and not on its documents.
    pub(in crate::store) fn columns(is_named: &str) -> String {
        format!(
            "c.id, c.creator_id, c.is_public, c.document_policy, c.read_access, c.write_access, c.upload_access,
             c.owns_documents, c.document_quota IS NOT NULL AS has_quota, {} AS is_full",
            only_if(is_named, IS_FULL)
        )
    }

    pub fn facts(&self, granted: Permissions, approved: bool) -> CorpusFacts {
        let object =
            ObjectFacts { granted, creator: Some(self.creator_id), is_public: self.is_public };
        let settings = AccessSettings {
            policy: self.document_policy,
            read: self.read_access,
            write: self.write_access,
            upload: self.upload_access,
            owns_documents: self.owns_documents,
        };
        CorpusFacts { object, approved, settings, is_full: self.is_full }
    }

    /// For a preview.
    pub fn suppose(&mut self, settings: AccessSettings) {
        AccessSettings {
            policy: self.document_policy,
            read: self.read_access,
            write: self.write_access,
            upload: self.upload_access,
            owns_documents: self.owns_documents,
        } = settings;
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct DocumentRow {
    creator: Option<UserId>,
    is_public: bool,
    pub owner: Option<CorpusId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct GrantRow {
    grantee: GranteeId,
    term: Term,
    approved: bool,
}

impl FactSet {
    /// None if the object is not known, or is a document that `context` does not hold.
    pub fn get(
        &self,
        viewer: &Viewer,
        object: ObjectId,
        context: Option<CorpusId>,
    ) -> Result<Option<Facts>> {
        let corpus =
            |id| self.corpus(viewer, id).ok_or_else(|| Error::internal("a corpus was not loaded"));
        let id = match object {
            ObjectId::Corpus(id) => return Ok(self.corpus(viewer, id).map(Facts::Corpus)),
            ObjectId::Document(id) => id,
        };
        let Some(&DocumentRow { creator, is_public, owner }) = self.documents.get(&id) else {
            return Ok(None);
        };
        let placement = match context.map(|context| (context, self.placements.get(&(context, id))))
        {
            None => None,
            Some((_, None)) => return Ok(None),
            Some((context, Some(&maker))) => {
                Some(PlacementFacts { corpus: corpus(context)?, maker })
            }
        };
        let granted = self.held(viewer, object).map(|row| row.term.permissions).sum();
        let object = ObjectFacts { granted, creator, is_public };
        Ok(Some(Facts::Document(
            DocumentFacts { object, owner: owner.map(corpus).transpose()? },
            placement,
        )))
    }

    fn corpus(&self, viewer: &Viewer, id: CorpusId) -> Option<CorpusFacts> {
        let held = || self.held(viewer, id.into());
        let granted = held().map(|row| row.term.permissions).sum();
        Some(self.corpora.get(&id)?.facts(granted, held().any(|row| row.approved)))
    }

    /// The rows that hold for the viewer at their `now`, in the order of their grantees.
    fn held<'a>(
        &'a self,
        viewer: &'a Viewer,
        object: ObjectId,
    ) -> impl Iterator<Item = &'a GrantRow> {
        let of_each = move |rows: &'a Vec<GrantRow>| {
            if self.is_for_one {
                return Either::Left(rows.iter());
            }
            Either::Right(viewer.grantees.iter().flat_map(move |&grantee| {
                let start = rows.partition_point(|row| row.grantee < grantee);
                rows[start..].iter().take_while(move |row| row.grantee == grantee)
            }))
        };
        let rows = self.grants.get(&object).into_iter().flat_map(of_each);
        rows.filter(|row| row.term.expiry > Expiry::at(viewer.now))
    }

    /// All that sets a document in `holders` apart for any of `users`. Each of them holds the same on two documents
    /// with equal profiles.
    pub fn profile(
        &self,
        id: DocumentId,
        holders: &[CorpusId],
        users: &HashSet<UserId>,
    ) -> impl Eq + Hash + use<> {
        let row = self.documents.get(&id).cloned();
        let row = row
            .map(|row| DocumentRow { creator: row.creator.filter(|id| users.contains(id)), ..row });
        let placement = |&corpus| match self.placements.get(&(corpus, id)) {
            Some(Maker::User(maker)) if !users.contains(maker) => (corpus, Some(Maker::Unknown)),
            maker => (corpus, maker.copied()),
        };
        (row, self.grants.get(&id.into()).cloned(), Vec::from_iter(holders.iter().map(placement)))
    }

    /// Each part of the viewer's grants on `object`, with its grantee.
    pub fn terms<'a>(
        &'a self,
        viewer: &'a Viewer,
        object: ObjectId,
    ) -> impl Iterator<Item = (GranteeId, Term)> {
        self.held(viewer, object).map(|row| (row.grantee, row.term))
    }

    /// Every part of every grant that was loaded.
    pub fn all_terms(&self) -> impl Iterator<Item = (GranteeId, Term)> {
        self.grants.values().flatten().map(|row| (row.grantee, row.term))
    }

    /// For a preview: `giver` has given a document to `owner`. Only decisions on it alone follow.
    pub fn suppose_given(&mut self, document: DocumentId, owner: CorpusId, giver: UserId) {
        let may_be_public = self.corpora.get(&owner).is_some_and(|row| row.is_public);
        if let Some(row) = self.documents.get_mut(&document) {
            row.owner = Some(owner);
            row.is_public &= may_be_public;
        }
        self.suppose(document.into(), giver.into(), Grant::NONE);
    }

    /// For a preview: what `grantee` would hold on `object`.
    pub fn suppose(&mut self, object: ObjectId, grantee: GranteeId, grant: Grant) {
        let rows = self.grants.entry(object).or_default();
        rows.retain(|row| row.grantee != grantee);
        rows.extend(grant.terms().into_iter().map(|term| GrantRow {
            grantee,
            term,
            approved: grant.approved,
        }));
        rows.sort_by_key(|row| row.grantee);
    }
}

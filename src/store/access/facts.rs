//! The one loader of the rule's facts, for any viewers and objects. Only pages have columns of their own.

use std::collections::HashMap;

use sea_orm::FromQueryResult;

use super::conditions::IS_FULL;
use super::placements::{self, Placements};
use super::visibility::{TRASHED_CORPORA, TRASHED_DOCUMENTS, is_live};
use crate::base::{
    CorpusId, DocumentId, Error, Expiry, GranteeId, Id, ObjectId, Result, Timestamp, UserId, only,
};
use crate::policy::{
    AccessLevel, AccessSettings, CorpusFacts, DocumentFacts, DocumentPolicy, Facts, Grant,
    ObjectFacts, Permissions, PlacementFacts, Reach, Term, Viewer,
};
use crate::store::View;
use crate::store::entity::Mask;
use crate::store::query::sql::{Sql, only_if, packed, unpack};

/// When only decisions are wanted, the grants of a viewer with more are added up in the database, which bounds the
/// rows that it sends.
const FEW_GRANTEES: usize = 16;

const GRANT_COLUMNS: [&str; 5] =
    ["g.object_id", "g.grantee_id", "g.permissions", "g.expires_at", "g.approved"];

#[derive(Clone)]
pub struct FactSet {
    /// Those that were named, the documents' owners, and those of the placements.
    pub corpora: HashMap<CorpusId, CorpusRow>,
    pub documents: HashMap<DocumentId, DocumentRow>,
    pub placements: Placements,
    /// Each object's are sorted by grantee.
    grants: HashMap<ObjectId, Vec<GrantRow>>,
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

#[derive(Clone)]
pub struct DocumentRow {
    creator: Option<UserId>,
    is_public: bool,
    pub owner: Option<CorpusId>,
}

#[derive(Clone, Copy)]
struct GrantRow {
    grantee: GranteeId,
    term: Term,
    approved: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Need {
    /// Only what one viewer's decisions come to. A document on which they hold nothing may be left out.
    Decisions,
    /// Every object that exists, and each grant apart.
    Reasons,
    /// As for reasons, but the named objects are in the trash.
    Trash,
}

impl FactSet {
    /// For explaining `objects` to any of `viewers`, alone or in any corpus that holds them.
    pub async fn for_reasons(
        view: &View,
        viewers: &[&Viewer],
        objects: &[ObjectId],
    ) -> Result<Self> {
        let placements = placements::of_documents(&view.tx, &only(objects.iter().copied())).await?;
        let grantees = Vec::from_iter(viewers.iter().flat_map(|viewer| viewer.grantees.clone()));
        Loader { view, grantees: &grantees, need: Need::Reasons }.load(objects, placements).await
    }

    /// For the viewer's decisions on `objects`, alone or in any of `placements`. It takes two statements at most.
    pub async fn for_decisions(
        view: &View,
        objects: &[ObjectId],
        placements: Placements,
    ) -> Result<Self> {
        let loader = Loader { view, grantees: &view.viewer.grantees, need: Need::Decisions };
        loader.load(objects, placements).await
    }

    /// For the viewer's decisions on `objects` if they were restored.
    pub async fn in_trash(view: &View, objects: &[ObjectId]) -> Result<Self> {
        let loader = Loader { view, grantees: &view.viewer.grantees, need: Need::Trash };
        loader.load(objects, Placements::new()).await
    }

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
        let of_each = |rows: &'a Vec<GrantRow>| {
            viewer.grantees.iter().flat_map(move |&grantee| {
                let start = rows.partition_point(|row| row.grantee < grantee);
                rows[start..].iter().take_while(move |row| row.grantee == grantee)
            })
        };
        let rows = self.grants.get(&object).into_iter().flat_map(of_each);
        rows.filter(|row| row.term.expiry > Expiry::at(viewer.now))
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

struct Loader<'a> {
    view: &'a View,
    grantees: &'a [GranteeId],
    need: Need,
}

impl Loader<'_> {
    async fn load(&self, objects: &[ObjectId], placements: Placements) -> Result<FactSet> {
        let (corpora, documents, grants) = Default::default();
        let mut set = FactSet { corpora, documents, placements, grants };
        self.documents(&mut set, &only(objects.iter().copied())).await?;

        let owners = set.documents.values().filter_map(|row| row.owner);
        let governors =
            Vec::from_iter(owners.chain(set.placements.keys().map(|&(corpus, _)| corpus)));
        let mut named = only(objects.iter().copied());
        if self.need == Need::Trash {
            let trashed = std::mem::take(&mut named);
            self.corpora(&mut set, [TRASHED_CORPORA, "trashed_grants"], &[], &trashed).await?;
        }
        self.corpora(&mut set, ["corpora c", "corpus_grants"], &named, &governors).await?;
        for rows in set.grants.values_mut() {
            rows.sort_by_key(|row| (row.grantee, row.term.expiry));
        }
        Ok(set)
    }

    /// Each fact comes from the index of the documents that it is true of, and the grants from one walk along
    /// each grantee's. That reads far fewer pages than looking each document up.
    async fn documents(&self, set: &mut FactSet, ids: &[DocumentId]) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        let mut sql = Sql::new(&self.view.tx);
        let (ids, is_trash) = (sql.ids(ids.iter().copied()), self.need == Need::Trash);
        let along = |index, condition: &str| match is_trash {
            true => format!("{TRASHED_DOCUMENTS} WHERE {} AND {condition}", ids.contain("d.id")),
            false => format!(
                "{} CROSS JOIN {} WHERE d.id = wanted.value AND {condition}",
                ids.table("wanted"),
                sql.along("documents d", index)
            ),
        };
        let is_wanted = self.need != Need::Decisions || Reach::depends_on_row(&self.view.viewer);
        let existing = along("documents_by_id", &format!("{is_wanted} AND {}", is_live("d")));
        let public = along("public_documents", "d.is_public");
        let owned = along("owned_documents", "d.owner_corpus_id IS NOT NULL");
        let table = match is_trash {
            true => "trashed_grants".to_owned(),
            false => sql.along("document_grants", "document_grants_by_grantee"),
        };
        let grants = self.grants(&mut sql, &table, &ids.contain("object_id"), "1");
        let tables = sql.integers([
            (&["d.id", "d.creator_id"], &existing),
            (&["d.id"], &public),
            (&["d.id", "d.owner_corpus_id"], &owned),
            (&GRANT_COLUMNS, &grants),
        ]);
        set.add_documents(tables.await?).ok_or_else(unreadable)
    }

    async fn corpora(
        &self,
        set: &mut FactSet,
        [corpora, grants]: [&str; 2],
        named: &[CorpusId],
        others: &[CorpusId],
    ) -> Result<()> {
        if named.is_empty() && others.is_empty() {
            return Ok(());
        }
        let mut sql = Sql::new(&self.view.tx);
        let approved = "CASE WHEN is_approved THEN 1 ELSE 0 END";
        let grants = self.grants(&mut sql, grants, "object_id = c.id", approved);
        let text = format!(
            "SELECT {}, {} AS grants FROM {corpora} WHERE {} AND {}",
            CorpusRow::columns(&sql.among("c.id", named.iter().copied())),
            packed(&GRANT_COLUMNS, &grants),
            sql.among("c.id", named.iter().chain(others).copied()),
            is_live("c"),
        );
        for row in sql.tx.fetch(sql.statement(text), &|_| 0).await? {
            let corpus = CorpusRow::from_query_result(&row, "")?;
            set.corpora.insert(corpus.id, corpus);
            set.add_grants(&unpack(&row.try_get_by::<String, _>("grants")?)?)
                .ok_or_else(unreadable)?;
        }
        Ok(())
    }

    /// A table `g` of [`GRANT_COLUMNS`]: the grantees' unexpired grants in `table` that are `wanted`.
    fn grants(&self, sql: &mut Sql<'_>, table: &str, wanted: &str, approved: &str) -> String {
        let theirs = sql.among("grantee_id", self.grantees.iter().copied());
        let now = sql.bind(self.view.viewer.now);
        let rows = format!("FROM {table} WHERE {wanted} AND {theirs} AND expires_at > {now}");
        if self.need == Need::Reasons || self.grantees.len() <= FEW_GRANTEES {
            return format!(
                "(SELECT object_id, grantee_id, permissions, expires_at, {approved} AS approved {rows}) g"
            );
        }
        format!(
            "(SELECT object_id, min(grantee_id) AS grantee_id, {} AS permissions,
                     min(expires_at) AS expires_at, max({approved}) AS approved {rows} GROUP BY 1) g",
            sql.union_of("permissions")
        )
    }
}

impl FactSet {
    fn add_documents(&mut self, [existing, public, owned, grants]: [Vec<i64>; 4]) -> Option<()> {
        self.add_grants(&grants)?;
        let pair = |&[id, owner]: &[i64; 2]| Some((DocumentId::stored(id)?, Id::stored(owner)?));
        let owners: HashMap<_, _> = owned.as_chunks().0.iter().map(pair).collect::<Option<_>>()?;
        // A fact that only gives may start out as false. One that can take away must be looked up here.
        let row =
            |id| DocumentRow { creator: None, is_public: false, owner: owners.get(&id).copied() };

        let granted = only::<DocumentId>(self.grants.keys().copied());
        let placed = self.placements.keys().map(|&(_, document)| document);
        let known = granted.into_iter().chain(placed).chain(owners.keys().copied());
        self.documents.extend(known.map(|id| (id, row(id))));
        for &[id, creator] in existing.as_chunks().0 {
            let id = Id::stored(id)?;
            self.documents.entry(id).or_insert_with(|| row(id)).creator =
                Some(Id::stored(creator)?);
        }
        for id in public {
            let id = Id::stored(id)?;
            self.documents.entry(id).or_insert_with(|| row(id)).is_public = true;
        }
        Some(())
    }

    fn add_grants(&mut self, columns: &[i64]) -> Option<()> {
        for &[object, grantee, permissions, expiry, approved] in columns.as_chunks().0 {
            let expiry = Expiry::at(Timestamp::from_micros(expiry));
            let term = Term { permissions: Mask::stored(permissions)?.0, expiry };
            let row = GrantRow { grantee: Id::stored(grantee)?, term, approved: approved == 1 };
            self.grants.entry(Id::stored(object)?).or_default().push(row);
        }
        Some(())
    }
}

fn unreadable() -> Error {
    Error::internal("the facts of an object cannot be read")
}

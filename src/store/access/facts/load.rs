//! The one loader of the rule's facts, for any viewers and objects. Only pages have columns of their own.

use std::collections::HashMap;

use sea_orm::FromQueryResult;

use super::{CorpusRow, DocumentRow, FactSet, GrantRow};
use crate::base::{
    CorpusId, DocumentId, Error, Expiry, GranteeId, Id, ObjectId, Result, Timestamp, only,
};
use crate::policy::{Reach, Term, Viewer};
use crate::store::View;
use crate::store::entity::Mask;
use crate::store::placements::{self, Placements};
use crate::store::query::sql::{Sql, packed, unpack};
use crate::store::visibility::{TRASHED_CORPORA, TRASHED_DOCUMENTS, is_live};

/// When only decisions are wanted, the grants of a viewer with more are added up in the database, which bounds the
/// rows that it sends.
const FEW_GRANTEES: usize = 16;

const GRANT_COLUMNS: [&str; 5] =
    ["g.object_id", "g.grantee_id", "g.permissions", "g.expires_at", "g.approved"];

#[derive(Clone, Copy, PartialEq)]
enum Need {
    /// Only what one viewer's decisions come to. A document on which they hold nothing may be left out.
    Decisions,
    /// Every object that exists, and each grant apart.
    Reasons,
    /// One viewer's decisions on objects in the trash. Every object that is there is loaded.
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

struct Loader<'a> {
    view: &'a View,
    grantees: &'a [GranteeId],
    need: Need,
}

impl Loader<'_> {
    async fn load(&self, objects: &[ObjectId], placements: Placements) -> Result<FactSet> {
        let (corpora, documents, grants) = Default::default();
        let is_for_one = self.need != Need::Reasons;
        let mut set = FactSet { corpora, documents, placements, grants, is_for_one };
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
        let chosen = ids.contain("object_id");
        let (table, wanted) = match self.need {
            Need::Trash => ("trashed_grants".to_owned(), chosen.as_str()),
            Need::Decisions => {
                (sql.along("document_grants", "document_grants_by_grantee"), chosen.as_str())
            }
            // These are few documents, whose viewers may have any number of grants. The limit cuts nothing off,
            // and makes the engine start with the documents.
            Need::Reasons => {
                let all = i64::MAX;
                (
                    format!("(SELECT * FROM document_grants WHERE {chosen} LIMIT {all}) theirs"),
                    "TRUE",
                )
            }
        };
        let grants = self.grants(&mut sql, &table, wanted, "1");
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

fn unreadable() -> Error {
    Error::internal("the facts of an object cannot be read")
}

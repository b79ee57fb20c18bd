//! Grants on corpora and documents.

use std::collections::{BTreeMap, BTreeSet};

use sea_orm::{FromQueryResult, Value};

use super::visibility::holds;
use crate::base::{
    CorpusId, DocumentId, Expiry, GranteeId, Key, NameKey, ObjectId, Page, Result, Timestamp,
    UserId, Window,
};
use crate::policy::{ALL, Grant, Permission, Permit, Term, to};
use crate::store::entity::{Mask, corpus_grant, document_grant};
use crate::store::query::{First, Listing, Sql};
use crate::store::{self, Tx, View, users};
use crate::text::collation::SortName;

pub type Grants = BTreeMap<(ObjectId, GranteeId), Grant>;

const TABLES: [&str; 2] = ["corpus_grants", "document_grants"];

const GRANTEE_NAME: &str = "coalesce((SELECT searchable FROM users WHERE id = g.grantee_id),
    (SELECT searchable FROM user_groups WHERE id = g.grantee_id))";

/// The searchable text of the corpus or document whose id is in `column`.
pub(in crate::store) fn text_of(column: &str) -> String {
    format!(
        "coalesce((SELECT searchable FROM corpora WHERE id = {column}),
         (SELECT coalesce(file_texts.searchable, '') || document_texts.searchable FROM document_texts
          LEFT JOIN file_texts USING (document_id) WHERE document_id = {column}))"
    )
}

fn table_of(object: ObjectId) -> &'static str {
    TABLES[usize::from(matches!(object, ObjectId::Document(_)))]
}

/// Runs `select` on both tables, as one. Ids are unique across types, so no row comes twice.
fn on_both(select: impl Fn(&str) -> String) -> String {
    TABLES.map(select).join(" UNION ALL ")
}

/// The grants on `objects` that hold at `now`, to any of `grantees`.
pub async fn load(
    tx: &Tx,
    now: Timestamp,
    objects: &[ObjectId],
    grantees: &[GranteeId],
) -> Result<Grants> {
    let mut sql = Sql::new(tx);
    let objects = sql.among("object_id", objects.iter().copied());
    let (grantees, now) = (sql.among("grantee_id", grantees.iter().copied()), sql.bind(now));
    let text = on_both(|table| {
        format!(
            "SELECT object_id, grantee_id, permissions, expires_at, is_approved FROM {table}
             WHERE {objects} AND {grantees} AND expires_at > {now}"
        )
    });
    let mut grants = Grants::new();
    for (object, grantee, Mask(permissions), expiry, approved) in sql.tuples(text).await? {
        let grant = grants.entry((object, grantee)).or_insert(Grant::NONE);
        *grant = grant.extended(Term { permissions, expiry });
        grant.approved = approved;
    }
    Ok(grants)
}

/// What a list of grants `g` can be sorted by.
pub trait Order: Key + Into<Value> {
    const COLUMN: &str;
}

impl Order for GranteeId {
    const COLUMN: &str = "g.grantee_id";
}

/// A user and a group can have one name, so a group's ends in a tab, which no name holds.
impl Order for SortName {
    const COLUMN: &str = "coalesce((SELECT sort_key FROM users WHERE id = g.grantee_id),
        (SELECT sort_key || '\t' FROM user_groups WHERE id = g.grantee_id))";
}

/// One page of grants for each of `objects`, which are all corpora or all documents.
pub async fn pages<K: Order>(
    view: &View,
    objects: &[ObjectId],
    phrase: Option<&str>,
    window: &Window<K>,
) -> Result<Vec<Page<(GranteeId, Grant)>>> {
    let mut sql = Sql::new(&view.tx);
    let table = objects.first().copied().map_or(TABLES[0], table_of);
    // READ is in exactly one row of a grant.
    let from = format!(
        "(SELECT object_id, grantee_id FROM {table} g WHERE {} AND g.expires_at > {}) g",
        holds(Permission::Read),
        sql.bind(view.viewer.now),
    );
    let mut listing = Listing::new(sql, "g.grantee_id", from, K::COLUMN);
    if let Some(phrase) = phrase {
        let (user, group) =
            (users::matches(&mut listing.sql, phrase), listing.sql.contains("searchable", phrase));
        listing.filter.push(format!(
            "(EXISTS (SELECT 1 FROM users u WHERE u.id = g.grantee_id AND {user})
              OR EXISTS (SELECT 1 FROM user_groups WHERE id = g.grantee_id AND {group}))"
        ));
    }
    let pages: Vec<Page<First<GranteeId>>> = listing.pages("g.object_id", objects, window).await?;

    let holders: Vec<_> = pages.iter().flat_map(|page| &page.items).map(|row| row.0).collect();
    let grants = load(&view.tx, view.viewer.now, objects, &holders).await?;
    let fill = |(page, &object): (&Page<_>, &ObjectId)| {
        let grant = |&First(id): &First<GranteeId>| Some((id, *grants.get(&(object, id))?));
        page.holding(page.items.iter().filter_map(grant).collect())
    };
    Ok(pages.iter().zip(objects).map(fill).collect())
}

/// Replaces what `grantee` holds on each object.
pub async fn replace(
    tx: &Tx,
    grantee: GranteeId,
    grants: &[(Permit<ObjectId, to::Manage>, Grant)],
) -> Result<()> {
    let locked = |&(permit, grant)| Ok((tx.locked(permit)?, grant));
    put(tx, grantee, &grants.iter().map(locked).collect::<Result<Vec<_>>>()?).await
}

/// Removes a user's own grant on each object, which takes no more than being able to see it.
pub async fn give_up(tx: &Tx, user: UserId, objects: &[Permit<ObjectId, to::Read>]) -> Result<()> {
    let none: Vec<_> = tx.all_locked(objects)?.into_iter().map(|id| (id, Grant::NONE)).collect();
    put(tx, user.into(), &none).await
}

/// A grant that was on a document which a corpus owns.
pub struct Taken {
    pub owner: CorpusId,
    pub document: DocumentId,
    pub title: String,
    pub grant: Grant,
}

/// Removes what `grantee` holds on the documents that `owners` own, in the trash or not.
pub async fn take_from_owned(
    view: &View,
    grantee: GranteeId,
    owners: &[CorpusId],
) -> Result<Vec<Taken>> {
    if owners.is_empty() {
        return Ok(Vec::new());
    }
    let mut sql = Sql::new(&view.tx);
    let (grantee, now) = (sql.bind(grantee), sql.bind(view.viewer.now));
    let owners = sql.ids(owners.iter().copied());
    let mut taken = BTreeMap::new();
    for (table, objects, id) in
        [("document_grants", "documents", "id"), ("trashed_grants", "trash", "object_id")]
    {
        let owner =
            format!("(SELECT o.owner_corpus_id FROM {objects} o WHERE o.{id} = {table}.object_id)");
        let text = format!(
            "DELETE FROM {table} WHERE grantee_id = {grantee} AND expires_at > {now} AND {}
             RETURNING {owner}, object_id, (SELECT title FROM documents WHERE id = object_id),
                       permissions, expires_at",
            owners.contain(&owner),
        );
        for (owner, document, title, Mask(permissions), expiry) in sql.tuples(text).await? {
            let blank = Taken { owner, document, title, grant: Grant::NONE };
            let Taken { grant, .. } = taken.entry(document).or_insert(blank);
            *grant = grant.extended(Term { permissions, expiry });
        }
    }
    Ok(taken.into_values().collect())
}

async fn put(tx: &Tx, grantee: GranteeId, grants: &[(ObjectId, Grant)]) -> Result<()> {
    let mut sql = Sql::new(tx);
    let (holder, objects) =
        (sql.bind(grantee), sql.among("object_id", grants.iter().map(|&(id, _)| id)));
    let tables = grants.iter().map(|&(id, _)| table_of(id)).collect::<BTreeSet<_>>();
    for table in tables {
        sql.write(format!("DELETE FROM {table} WHERE grantee_id = {holder} AND {objects}")).await?;
    }
    insert(tx, grantee, grants).await
}

pub(in crate::store) async fn give_to_creator(
    tx: &Tx,
    objects: &[impl Copy + Into<ObjectId>],
    creator: UserId,
) -> Result<()> {
    let grants = Vec::from_iter(objects.iter().map(|&id| (id.into(), Grant::NONE.with(ALL))));
    insert(tx, creator.into(), &grants).await
}

async fn insert(tx: &Tx, grantee: GranteeId, grants: &[(ObjectId, Grant)]) -> Result<()> {
    let mut rows = GrantRows::default();
    for &(object, grant) in grants {
        for term in grant.terms() {
            rows.push(object, grantee, term, grant.approved);
        }
    }
    rows.insert(tx).await
}

/// New rows for the two tables of grants.
#[derive(Default)]
pub struct GrantRows(Vec<corpus_grant::Model>, Vec<document_grant::Model>);

impl GrantRows {
    pub fn push(&mut self, object: ObjectId, grantee_id: GranteeId, term: Term, is_approved: bool) {
        use {corpus_grant::Model as OnCorpus, document_grant::Model as OnDocument};
        let (permissions, expires_at) = (Mask(term.permissions), term.expiry);
        match object {
            ObjectId::Corpus(object_id) => self.0.push(OnCorpus {
                object_id,
                grantee_id,
                expires_at,
                permissions,
                is_approved,
            }),
            ObjectId::Document(object_id) => self.1.push(OnDocument {
                object_id,
                grantee_id,
                expires_at,
                permissions,
                is_approved,
            }),
        }
    }

    pub(in crate::store) async fn insert(self, tx: &Tx) -> Result<()> {
        store::insert(tx, self.0).await?;
        store::insert(tx, self.1).await
    }
}

/// The objects on which `grantee` holds a grant, oldest first.
pub async fn held_by(
    view: &View,
    grantee: GranteeId,
    phrase: Option<&str>,
    window: &Window<ObjectId>,
) -> Result<Page<ObjectId>> {
    let mut sql = Sql::new(&view.tx);
    let (grantee, now) = (sql.bind(grantee), sql.bind(view.viewer.now));
    // READ is in exactly one row of a grant.
    let held = on_both(|table| {
        format!(
            "SELECT object_id AS id FROM {table} g
             WHERE g.grantee_id = {grantee} AND g.expires_at > {now} AND {}",
            holds(Permission::Read)
        )
    });
    let mut listing = Listing::new(sql, "id", format!("({held}) held"), "id");
    listing.search(&text_of("held.id"), phrase);
    listing.ids(window).await
}

#[derive(FromQueryResult)]
pub struct Ending {
    pub object_id: ObjectId,
    pub grantee_id: GranteeId,
    pub permissions: Mask,
    pub expires_at: Timestamp,
    pub position: String,
}

/// The grants that lose a permission between now and `until`, soonest first.
pub async fn expiring(
    view: &View,
    until: Timestamp,
    phrase: Option<&str>,
    window: &Window<NameKey>,
) -> Result<Page<Ending>> {
    let mut sql = Sql::new(&view.tx);
    let (now, until, never) = (sql.bind(view.viewer.now), sql.bind(until), Expiry::NEVER.micros());
    // The comparison with "never" is what lets the engines use their partial indexes.
    let text = on_both(|table| {
        format!(
            "SELECT object_id, grantee_id, permissions, expires_at FROM {table}
             WHERE expires_at < {never} AND expires_at > {now} AND expires_at <= {until}"
        )
    });
    // A cursor holds one value. Times this close have equally many digits, so they sort as text.
    let position = "(g.expires_at || ' ' || g.object_id || ' ' || g.grantee_id)";
    let columns = format!("g.*, {position} AS position");
    let mut listing = Listing::new(sql, columns, format!("({text}) g"), position);
    listing.search(&format!("{GRANTEE_NAME} || {}", text_of("g.object_id")), phrase);
    listing.page(window).await
}

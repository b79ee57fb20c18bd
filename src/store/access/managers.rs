//! Which objects have a manager: a grant of PERMISSION to someone who can sign in. The managers of a
//! corpus also manage the documents that it owns.

use std::collections::HashSet;

use super::conditions::manages;
use super::grants::text_of;
use super::visibility::holds;
use crate::base::{CorpusId, Expiry, GranteeId, ObjectId, Page, Result, UserId, Window};
use crate::policy::Permission;
use crate::store::query::scan::Scan;
use crate::store::query::sql::probe;
use crate::store::query::{Listing, Sql, all_of};
use crate::store::{Tx, View};

/// A table of objects, and that of their grants.
type Tables = (&'static str, &'static str);

const CORPORA: Tables = ("corpora", "corpus_grants");
const DOCUMENTS: Tables = ("documents", "document_grants");
const PRESENT_OWNER: &str = "o.owner_corpus_id";

/// Selects the `id` of each of the objects that `among` selects which has no manager through a grant `g` that is
/// `enough`. A document's owner is `owner`.
fn without_manager(
    sql: &Sql<'_>,
    tables: Tables,
    among: &str,
    enough: &str,
    owner: &str,
) -> String {
    let lacks = |grants: &str, object| {
        format!("NOT {}", probe(&format!("{grants} WHERE g.object_id = {object} AND {enough}")))
    };
    // A corpus may have thousands of members besides its managers.
    let managers = &sql.along("corpus_grants g", "corpus_grants_of_managers");
    let condition = match tables {
        CORPORA => lacks(managers, "o.id"),
        _ => all_of([lacks("document_grants g", "o.id"), lacks(managers, owner)]),
    };
    let (objects, among) = (tables.0, sql.found_by("o.id", among));
    format!("SELECT o.id FROM {objects} o WHERE {among} AND NOT o.is_trashed AND {condition}")
}

fn holding((_, grants): Tables, condition: &str) -> String {
    format!("SELECT g.object_id FROM {grants} g WHERE {condition}")
}

/// [`without_manager`] among the corpora and documents that have a grant `g` which is `held`.
fn held_without_manager(sql: &Sql<'_>, held: &str, enough: &str, owner: &str) -> String {
    let select = |tables| without_manager(sql, tables, &holding(tables, held), enough, owner);
    [CORPORA, DOCUMENTS].map(select).join(" UNION ALL ")
}

/// [`without_manager`] among all objects. An object with a lasting grant of PERMISSION can lack a manager only
/// if that grant's holder is deactivated, or is a group of such users.
fn all_without_manager(sql: &Sql<'_>, enough: &str) -> String {
    // It steps from one managing group to the next in their index, whose condition this repeats.
    let next = |(_, grants): Tables| {
        let grants = sql.along(&format!("{grants} g"), &format!("{grants}_of_managing_groups"));
        format!(
            "SELECT min(g.grantee_id) AS id FROM {grants}
             WHERE {} AND g.grantee_id & 63 = 2 AND g.grantee_id > team.id",
            holds(Permission::Manage)
        )
    };
    let teams = format!(
        "SELECT CAST(0 AS BIGINT) UNION ALL
         SELECT (SELECT min(id) FROM ({}) next) FROM teams team WHERE id IS NOT NULL",
        [CORPORA, DOCUMENTS].map(next).join(" UNION ALL ")
    );
    let has_member = probe(
        "memberships m CROSS JOIN users u WHERE m.group_id = team.id AND u.id = m.user_id AND u.is_active",
    );
    let of_absent =
        all_of([sql.found_by("g.grantee_id", "SELECT id FROM absent"), holds(Permission::Manage)]);
    let doubtful = |tables| {
        let listed = "SELECT object_id FROM without_lasting_manager";
        format!("{listed} UNION ALL {}", holding(tables, &of_absent))
    };
    let owned = Scan {
        for_each: Some(("owner_corpus_id", "SELECT id FROM orphans".to_owned())),
        ..Scan::of("id", "documents", vec!["owner_corpus_id IS NOT NULL".to_owned()])
    };
    let documents = format!("{} UNION ALL {}", doubtful(DOCUMENTS), owned.keys(sql, &[]));
    format!(
        "WITH RECURSIVE teams (id) AS ({teams}),
         absent AS (SELECT id FROM users WHERE NOT is_active UNION ALL SELECT id FROM teams team WHERE NOT {has_member}),
         orphans AS ({}) SELECT id FROM orphans UNION ALL {}",
        without_manager(sql, CORPORA, &doubtful(CORPORA), enough, PRESENT_OWNER),
        without_manager(sql, DOCUMENTS, &documents, enough, PRESENT_OWNER),
    )
}

/// Those of `objects` of which `grantee` is the only lasting manager; with none, all such objects. Documents
/// are taken as owned by `new_owner`, if there is one.
pub async fn only(
    tx: &Tx,
    grantee: GranteeId,
    objects: Option<&[ObjectId]>,
    new_owner: Option<CorpusId>,
) -> Result<HashSet<ObjectId>> {
    let mut sql = Sql::new(tx);
    let (grantee, never) = (sql.bind(grantee), sql.bind(Expiry::NEVER));
    let wanted =
        objects.map_or("TRUE".to_owned(), |ids| sql.among("g.object_id", ids.iter().copied()));
    let lasting = format!("g.expires_at = {never} AND {}", manages("TRUE"));
    // Their grant on a document's owner is not the one that is about to go, unless all of theirs are.
    let stays = if objects.is_some() { "g.object_id <> o.id" } else { "FALSE" };
    let held = format!("g.grantee_id = {grantee} AND {wanted} AND {lasting}");
    let enough = format!("(g.grantee_id <> {grantee} OR {stays}) AND {lasting}");
    let owner = new_owner.map_or(PRESENT_OWNER.to_owned(), |id| sql.bind(id).to_string());
    sql.collect(held_without_manager(&sql, &held, &enough, &owner)).await
}

/// Objects that have no manager, oldest first. Given a user who is `leaving`, those instead on which
/// that user holds PERMISSION, directly or through a group, and that have no other manager.
pub async fn unmanaged(
    view: &View,
    leaving: Option<UserId>,
    phrase: Option<&str>,
    window: &Window<ObjectId>,
) -> Result<Page<ObjectId>> {
    let mut sql = Sql::new(&view.tx);
    let (now, leaving) = (sql.bind(view.viewer.now), leaving.map(|user| sql.bind(user)));
    let held = leaving.map(|user| {
        format!(
            "g.grantee_id IN (SELECT {user} UNION SELECT group_id FROM memberships WHERE user_id = {user})
             AND g.expires_at > {now} AND {}",
            holds(Permission::Manage)
        )
    });
    let counts = leaving.map_or("TRUE".to_owned(), |user| format!("u.id <> {user}"));
    let enough = format!("g.expires_at > {now} AND {}", manages(&counts));
    let objects = match &held {
        Some(held) => held_without_manager(&sql, held, &enough, PRESENT_OWNER),
        None => all_without_manager(&sql, &enough),
    };
    let mut listing = Listing::new(sql, "id", format!("({objects}) unmanaged"), "id");
    listing.search(&text_of("unmanaged.id"), phrase);
    listing.ids(window).await
}

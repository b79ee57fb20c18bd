//! Which objects have a manager: a grant of PERMISSION to someone who can sign in. The managers of a
//! corpus also manage the documents that it owns.

use std::collections::HashSet;

use super::conditions::manages;
use super::grants::text_of;
use super::visibility::holds;
use crate::base::{Expiry, GranteeId, ObjectId, Page, Result, UserId, Window};
use crate::policy::Permission;
use crate::store::query::sql::probe;
use crate::store::query::{Listing, Sql, all_of};
use crate::store::{Tx, View};

/// Selects the `id` of each corpus, and of each document, that has no manager through a grant `g` that is
/// `enough`. `among` gives a query for the candidates in a table of grants.
fn without_manager(sql: &Sql<'_>, among: impl Fn(&str) -> String, enough: &str) -> [String; 2] {
    let lacks = |grants: &str, object| {
        format!("NOT {}", probe(&format!("{grants} WHERE g.object_id = {object} AND {enough}")))
    };
    // A corpus may have thousands of members besides its managers.
    let managers = &sql.along("corpus_grants g", "corpus_grants_of_managers");
    let select = |objects, grants, condition| {
        let among = sql.found_by("o.id", &among(grants));
        format!("SELECT o.id FROM {objects} o WHERE {among} AND NOT o.is_trashed AND {condition}")
    };
    let on_both =
        all_of([lacks("document_grants g", "o.id"), lacks(managers, "o.owner_corpus_id")]);
    [
        select("corpora", "corpus_grants", lacks(managers, "o.id")),
        select("documents", "document_grants", on_both),
    ]
}

fn holding(condition: &str) -> impl Fn(&str) -> String {
    move |grants| format!("SELECT g.object_id FROM {grants} g WHERE {condition}")
}

/// [`without_manager`] among all objects. An object with a lasting grant of PERMISSION can lack a manager only
/// if that grant's holder is deactivated, or is a group of such users.
async fn all_without_manager(sql: &mut Sql<'_>, enough: &str) -> Result<[String; 2]> {
    let active_member = "memberships m CROSS JOIN users u WHERE m.group_id = team.id AND u.id = m.user_id AND u.is_active";
    let absent = format!(
        "SELECT id FROM users WHERE NOT is_active UNION ALL SELECT id FROM user_groups team WHERE NOT {}",
        probe(active_member)
    );
    let absent: Vec<GranteeId> = Sql::new(sql.tx).tuples(absent).await?;
    let of_absent = all_of([sql.among("g.grantee_id", absent), holds(Permission::Manage)]);
    let doubtful = |grants: &str| {
        format!(
            "SELECT object_id FROM without_lasting_manager UNION ALL {}",
            holding(&of_absent)(grants)
        )
    };
    let [corpora, _] = without_manager(sql, doubtful, enough);
    let owned = format!(
        "SELECT id FROM documents WHERE owner_corpus_id IS NOT NULL AND {}",
        sql.found_by("owner_corpus_id", &corpora)
    );
    let [_, documents] =
        without_manager(sql, |grants| format!("{} UNION ALL {owned}", doubtful(grants)), enough);
    Ok([corpora, documents])
}

/// Those of `objects` of which `grantee` is the only lasting manager; with none, all such objects.
pub async fn only(
    tx: &Tx,
    grantee: GranteeId,
    objects: Option<&[ObjectId]>,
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
    let text = without_manager(&sql, holding(&held), &enough).join(" UNION ALL ");
    sql.collect(text).await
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
        Some(held) => without_manager(&sql, holding(held), &enough),
        None => all_without_manager(&mut sql, &enough).await?,
    };
    let objects = objects.join(" UNION ALL ");
    let mut listing = Listing::new(sql, "id", format!("({objects}) unmanaged"), "id");
    listing.search(&text_of("unmanaged.id"), phrase);
    listing.ids(window).await
}

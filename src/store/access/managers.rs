//! Which objects have a manager: a grant of PERMISSION to someone who can sign in. The managers of a
//! corpus also manage the documents that it owns.

use std::collections::HashSet;

use super::conditions::manages;
use super::grants::text_of;
use super::visibility::holds;
use crate::base::{Expiry, GranteeId, ObjectId, Page, Result, UserId, Window};
use crate::policy::Permission;
use crate::store::query::{Listing, Sql};
use crate::store::{Tx, View};

/// Selects the `id` of each object that has a grant `g` that is `held`, or any object without that,
/// and that has no manager through a grant that is `enough`.
fn without_manager(held: Option<&str>, enough: &str) -> String {
    let lacks = |table, object| {
        format!("NOT EXISTS (SELECT 1 FROM {table} g WHERE g.object_id = {object} AND {enough})")
    };
    let select = |objects, grants| {
        let among = held
            .map(|held| format!("o.id IN (SELECT g.object_id FROM {grants} g WHERE {held}) AND"));
        format!(
            "SELECT o.id FROM {objects} o WHERE {} NOT o.is_trashed AND {}",
            among.unwrap_or_default(),
            lacks(grants, "o.id")
        )
    };
    format!(
        "{} UNION ALL {} AND {}",
        select("corpora", "corpus_grants"),
        select("documents", "document_grants"),
        lacks("corpus_grants", "o.owner_corpus_id")
    )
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
    sql.collect(without_manager(Some(&held), &enough)).await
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
    let objects =
        without_manager(held.as_deref(), &format!("g.expires_at > {now} AND {}", manages(&counts)));
    let mut listing = Listing::new(sql, "id", format!("({objects}) unmanaged"), "id");
    listing.search(&text_of("unmanaged.id"), phrase);
    listing.ids(window).await
}

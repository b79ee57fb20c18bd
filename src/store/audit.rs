//! The audit log. Entries are never removed.

use super::Tx;
pub use super::entity::audit_entry::Model as AuditEntry;
use super::query::listing::Listing;
use super::query::sql::Sql;
use crate::base::id::PER_MICROSECOND;
use crate::base::{EntryId, Id, ObjectId, Page, Result, Timestamp, UserId, Window};

/// The keys of a state that tell of what is in a corpus or a document: a description that a release up to 0.2.0
/// logged, fingerprints, against which a guess can be tested, and what was said in a request for it.
pub const CONTENT: [&str; 6] = ["description", "text", "metadata", "sha256", "reason", "reply"];

/// Each part that is given narrows the log.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub actor: Option<UserId>,
    pub action: Option<String>,
    pub target: Option<String>,
    /// Part of the name that the target had at the time.
    pub target_name: Option<String>,
    /// Inclusive.
    pub since: Option<Timestamp>,
    /// Exclusive.
    pub until: Option<Timestamp>,
}

/// Newest first, without the entries of the `withheld` action.
pub async fn list(
    tx: &Tx,
    filter: &Filter,
    withheld: Option<String>,
    window: &Window<EntryId>,
) -> Result<Page<AuditEntry>> {
    let sql = Sql::new(tx);
    let from = match (&filter.target, &filter.action) {
        (Some(_), Some(_)) => sql.along("audit_entries e", "audit_entries_by_target_and_action"),
        (Some(_), None) => sql.along("audit_entries e", "audit_entries_by_target"),
        (None, _) => "audit_entries e".to_owned(),
    };
    let mut listing = Listing::new(sql, "e.*", from, "e.id").newest_first();
    if filter.target.is_some() || filter.actor.is_some() || filter.action.is_some() {
        listing.keep_to_own_index();
    }
    listing.equal("e.actor_id", filter.actor);
    listing.equal("e.action", filter.action.as_deref());
    listing.equal("e.target", filter.target.as_deref());
    listing.search("e.searchable", filter.target_name.as_deref());
    listing
        .filter
        .extend(withheld.map(|action| format!("e.action <> {}", listing.sql.bind(action))));
    if filter.since.or(filter.until).is_some() {
        let (least, most) = skew(tx).await?;
        let id =
            |time: Timestamp, skew: i64| (time.micros() + skew).saturating_mul(PER_MICROSECOND);
        for (operator, time, skew) in [(">=", filter.since, least), ("<", filter.until, most + 1)] {
            let Some(time) = time else { continue };
            let (at, id) = (listing.sql.bind(time), listing.sql.bind(id(time, skew)));
            listing
                .filter
                .push(format!("e.at {operator} {at} AND {} {operator} {id}", listing.key));
        }
    }
    listing.page(window).await
}

/// The least and the most by which the time in an entry's id differs from its `at`. They turn a period into a
/// range of ids, which every index of the log ends in.
async fn skew(tx: &Tx) -> Result<(i64, i64)> {
    let end = |end| {
        format!("coalesce((SELECT {end}(id / {PER_MICROSECOND} - at) FROM audit_entries), 0)")
    };
    Ok(Sql::new(tx)
        .tuples(format!("SELECT {}, {}", end("min"), end("max")))
        .await?
        .pop()
        .unwrap_or_default())
}

/// Those of `objects` to which the latest thing that happened is one of `actions`, by `actor`.
pub async fn last_touched(
    tx: &Tx,
    objects: &[ObjectId],
    actor: UserId,
    actions: Vec<String>,
) -> Result<Vec<ObjectId>> {
    let mut sql = Sql::new(tx);
    let targets = objects.iter().map(|id| (id.raw(), id.to_string())).collect();
    let (wanted, actor) = (sql.texts_by_id("wanted", targets), sql.bind(actor));
    let is_action = sql.among_texts("e.action", actions);
    let entries = sql.along("audit_entries e", "audit_entries_by_target");
    // See `Listing::keep_to_own_index`.
    let key = if sql.is_postgres() { "e.id + 0" } else { "e.id" };
    sql.tuples(format!(
        "SELECT wanted.id FROM {wanted} WHERE (SELECT e.actor_id = {actor} AND {is_action} FROM {entries}
                                               WHERE e.target = wanted.value ORDER BY {key} DESC LIMIT 1)"
    ))
    .await
}

/// The id of the newest entry, as it is stored.
pub(super) async fn newest(tx: &Tx) -> Result<Option<i64>> {
    Ok(Sql::new(tx)
        .tuples("SELECT id FROM audit_entries ORDER BY id DESC LIMIT 1".to_owned())
        .await?
        .pop())
}

pub async fn append(tx: &Tx, entries: Vec<AuditEntry>) -> Result<()> {
    super::insert(tx, entries).await
}

/// Takes [`CONTENT`] out of the entries of `objects`.
pub(super) async fn forget_content(tx: &Tx, objects: &[ObjectId]) -> Result<()> {
    let mut sql = Sql::new(tx);
    let theirs = sql.among_texts("target", objects.iter().map(ObjectId::to_string).collect());
    let [before, after] = ["state_before", "state_after"].map(|state| {
        if sql.is_postgres() {
            format!("{state} = CAST({state} AS JSONB) - ARRAY['{}']", CONTENT.join("', '"))
        } else {
            format!("{state} = json_remove({state}, '$.{}')", CONTENT.join("', '$."))
        }
    });
    sql.run(format!("UPDATE audit_entries SET {before}, {after} WHERE {theirs}")).await
}

//! The audit log. Entries are never removed.

use super::Tx;
pub use super::entity::audit_entry::Model as AuditEntry;
use super::query::listing::Listing;
use super::query::sql::Sql;
use crate::base::{EntryId, ObjectId, Page, Result, Timestamp, UserId, Window};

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
    let mut listing = Listing::new(Sql::new(tx), "e.*", "audit_entries e", "e.id").newest_first();
    listing.equal("e.actor_id", filter.actor);
    listing.equal("e.action", filter.action.as_deref());
    listing.equal("e.target", filter.target.as_deref());
    listing.search("e.searchable", filter.target_name.as_deref());
    listing
        .filter
        .extend(withheld.map(|action| format!("e.action <> {}", listing.sql.bind(action))));
    for (operator, time) in [(">=", filter.since), ("<", filter.until)] {
        listing
            .filter
            .extend(time.map(|time| format!("e.at {operator} {}", listing.sql.bind(time))));
    }
    listing.page(window).await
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

//! The index scans that lead to what a viewer can see, without passing what they cannot.

use super::visibility::{Grants, ON_DOCUMENT, Visibility, holds, is_live};
use crate::policy::{DocumentPolicy, Gate, Permission, Reach};
use crate::store::query::scan::{Exclusion, Scan};
use crate::store::query::sql::{Sql, all_of, any_of, only_if};

const IS_OWNED: &str = "d.owner_corpus_id IS NOT NULL";

impl Visibility<'_> {
    /// Scans that find [`Self::documents`], and otherwise only [`Self::withheld_by_owner`], at a cost
    /// that depends on what the viewer has and not on what exists. None if the condition is better
    /// tested row by row.
    pub fn document_scans(
        &self,
        sql: &mut Sql<'_>,
        wanted: Option<Permission>,
    ) -> Option<Vec<Scan>> {
        let reach = Reach::personal(self.viewer, wanted, None);
        let mut scans = Vec::new();
        for clause in reach.clauses() {
            let filter = self.attributes("d", clause);
            match (clause.granted, filter.is_empty()) {
                (None, true) => return None,
                (None, false) => {
                    let live = clause.own.then(|| is_live("d"));
                    scans.push(Scan::of(
                        "d.id",
                        "documents d",
                        filter.into_iter().chain(live).collect(),
                    ));
                }
                (Some(permission), true) => {
                    scans.extend(self.grant_scans(sql, "document_grants", permission))
                }
                (Some(permission), false) => {
                    for mut scan in self.grant_scans(sql, "document_grants", permission) {
                        scan.from += " JOIN documents d ON d.id = g.object_id";
                        scan.filter.extend(filter.clone());
                        scans.push(scan);
                    }
                }
            }
        }
        if scans.is_empty() {
            return None;
        }
        scans.extend(self.owner_scans(sql, wanted));
        Some(scans)
    }

    /// The documents that [`Self::document_scans`] may find although they do not qualify.
    pub fn withheld_by_owner(&self, sql: &Sql<'_>, wanted: Option<Permission>) -> Exclusion {
        // SQLite would rather look each key up in the table, which is far larger.
        let from = sql.along("documents d", "owned_documents");
        let among = Scan::of("d.id", from, vec![IS_OWNED.to_owned()]);
        let gates = Gate::on_documents(self.viewer, wanted);
        let shut =
            self.shut_owners(&gates).filter(|_| !Reach::depends_on_policy(self.viewer, wanted));
        let cause = shut.unwrap_or_else(|| among.keys(sql, &[]));
        Exclusion { among, cause, condition: format!("NOT {}", self.owned_documents(wanted)) }
    }

    /// Scans for the documents that qualify through the viewer's grants on their owner.
    fn owner_scans(&self, sql: &Sql<'_>, wanted: Option<Permission>) -> Vec<Scan> {
        let Self { viewer, user, .. } = self;
        if viewer.grantees.is_empty() {
            return Vec::new();
        }
        // A role may give what is wanted on any document that a grant lets the viewer read.
        let as_reader =
            Reach::owned_by_any(viewer, wanted, Permission::Read.into(), DocumentPolicy::Override);
        let needed = wanted.filter(|_| !as_reader.is_everything()).unwrap_or(Permission::Read);
        let admits = self.admits(&Gate::on_documents(viewer, wanted));
        let owners = self.granting(sql, needed, &format!("c.owns_documents AND {admits}"));
        // Left to itself, SQLite may walk all documents for the sake of their order.
        let from = sql.along("documents d", "documents_by_owner");
        let mut scans = vec![Scan {
            for_each: Some(("d.owner_corpus_id", owners)),
            ..Scan::of("d.id", from, vec![IS_OWNED.to_owned()])
        }];
        if as_reader.clauses().iter().any(|clause| clause.own) {
            scans.push(Scan::of(
                "d.id",
                "documents d",
                vec![IS_OWNED.to_owned(), is_live("d"), format!("d.creator_id = {user}")],
            ));
        }
        scans
    }

    /// A scan for the documents that corpora lend to the viewer.
    pub fn lent_scan(&self, sql: &Sql<'_>) -> Scan {
        let lenders = self.granting(sql, Permission::Read, &self.lends_to_readers());
        // It also stops at what the viewer put there and holds a grant on, rather than walk past all of that.
        let is_held =
            self.has_grant(Grants { object: "l.document_id", ..ON_DOCUMENT }, Permission::Read);
        let is_own = only_if(&format!("l.added_by = {}", self.user), &is_held);
        let filter = vec![any_of([format!("NOT {}", self.lends_nothing()), is_own])];
        Scan {
            for_each: Some(("l.corpus_id", lenders)),
            ..Scan::of("l.document_id", "corpus_documents l", filter)
        }
    }

    /// Selects the corpora `c` on which the viewer has a grant of `permission`, and for which `condition` holds.
    fn granting(&self, sql: &Sql<'_>, permission: Permission, condition: &str) -> String {
        // Where few corpora meet the condition, PostgreSQL would start with those, and read all their members.
        let fence = if sql.is_postgres() { "OFFSET 0" } else { "" };
        format!(
            "SELECT c.id FROM (SELECT object_id, expires_at, permissions FROM corpus_grants WHERE {} {fence}) g
             CROSS JOIN corpora c WHERE g.expires_at > {} AND {} AND c.id = g.object_id AND {condition}",
            self.grantees.contain("grantee_id"),
            self.now,
            holds(permission),
        )
    }

    /// Scans that find at least the corpora that the viewer can see; none if that may be any.
    pub fn corpus_scans(&self, sql: &mut Sql<'_>) -> Option<Vec<Scan>> {
        let reach = Reach::corpora(self.viewer, None);
        if reach.is_everything() {
            return None;
        }
        let mut scans = self.grant_scans(sql, "corpus_grants", Permission::Read);
        for clause in reach.clauses().iter().filter(|clause| clause.granted.is_none()) {
            let mut filter = self.attributes("c", clause);
            filter.extend(clause.own.then(|| is_live("c")));
            scans.push(Scan::of("c.id", "corpora c", filter));
        }
        Some(scans)
    }

    /// Scans that find at least what the viewer would hold CAN_REMOVE on in the trash; none if they may
    /// hold it without a grant of it.
    pub fn trash_scans(&self) -> Option<Vec<Scan>> {
        let wanted = Some(Permission::Remove);
        let reaches =
            [Reach::corpora(self.viewer, wanted), Reach::personal(self.viewer, wanted, None)];
        if reaches.iter().flat_map(Reach::clauses).any(|clause| clause.granted != wanted) {
            return None;
        }
        let removing = vec![self.grantees.contain("g.grantee_id"), holds(Permission::Remove)];
        let owners =
            format!("SELECT g.object_id FROM corpus_grants g WHERE {}", all_of(removing.clone()));
        let is_owned = "owned.owner_corpus_id IS NOT NULL".to_owned();
        Some(vec![
            Scan::of("g.object_id", "trashed_grants g", removing),
            Scan {
                for_each: Some(("owned.owner_corpus_id", owners)),
                ..Scan::of("owned.object_id", "trash owned", vec![is_owned])
            },
        ])
    }

    /// One for each of the viewer's grantees. If those are many, one for all, which cannot be merged into a page.
    fn grant_scans(&self, sql: &mut Sql<'_>, table: &str, permission: Permission) -> Vec<Scan> {
        let scan = |from: String, is_theirs| {
            let mut filter = vec![is_theirs, format!("g.expires_at > {}", self.now)];
            // READ lasts as long as any row of its grant does, so every row will do.
            filter.extend((permission != Permission::Read).then(|| holds(permission)));
            Scan { grants: "g.permissions", ..Scan::of("g.object_id", from, filter) }
        };
        let from = format!("{table} g");
        if self.has_many_grantees() {
            let from = sql.along(&from, &format!("{table}_by_grantee"));
            return vec![scan(from, self.grantees.contain("g.grantee_id"))];
        }
        let of_one = |&grantee| scan(from.clone(), format!("g.grantee_id = {}", sql.bind(grantee)));
        self.viewer.grantees.iter().map(of_one).collect()
    }
}

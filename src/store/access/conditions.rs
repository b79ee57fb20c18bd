//! The SQL that restates part of the rule by hand. All other filters are derived from the rule.
//!
//! `policy`'s tests check each assumption that is made here, and the property tests check the SQL itself.

use itertools::Itertools;
use strum::IntoEnumIterator;

use super::visibility::{ON_CORPUS, Visibility, holds};
use crate::base::{GranteeId, ObjectId};
use crate::policy::role::RoleKey;
use crate::policy::{AccessLevel, DocumentPolicy, Gate, Permission, Reach};
use crate::store::query::sql::{Sql, all_of, any_of, probe};

/// A condition: the corpus `c` holds as many documents as its quota allows.
pub const IS_FULL: &str = "(c.document_quota IS NOT NULL AND c.document_quota <=
    (SELECT count(*) FROM corpus_documents held WHERE held.corpus_id = c.id))";

impl Visibility<'_> {
    /// The one exclusion, as a condition: none of `gates` of the corpus `c` is shut to the viewer. Every list,
    /// count and scan applies it.
    pub(super) fn admits(&self, gates: &[Gate]) -> String {
        all_of(gates.iter().map(|gate| match gate {
            Gate::ReadAccess => self.meets("c.read_access"),
            Gate::WriteAccess => self.meets("c.write_access"),
            Gate::UploadAccess => self.meets("c.upload_access"),
            Gate::Quota => format!("NOT {IS_FULL}"),
        }))
    }

    /// A quick query that gives a row whenever one of `gates` may be shut in a corpus that owns documents. None
    /// if no index can tell.
    pub(super) fn shut_owners(&self, gates: &[Gate]) -> Option<String> {
        let unmet = levels(|level| level > Gate::level_met(self.viewer, false));
        (gates == [Gate::ReadAccess]).then(|| {
            format!("SELECT c.read_access FROM corpora c WHERE c.owns_documents AND c.read_access IN ({unmet})")
        })
    }

    /// A condition: the viewer meets the access level in `column`.
    fn meets(&self, column: &str) -> String {
        let [usual, approved] =
            [false, true].map(|approved| Gate::level_met(self.viewer, approved));
        any_of([
            format!("{column} IN ({})", levels(|level| level <= usual)),
            format!("({column} = '{approved}' AND {})", self.is_approved()),
            self.matching_on("c", ON_CORPUS, &Reach::above_levels(self.viewer)),
        ])
    }

    /// A condition: the placement `l` lends the viewer nothing, since they or an import made it.
    pub(super) fn lends_nothing(&self) -> String {
        format!("coalesce(l.added_by = {}, NOT l.lends)", self.user)
    }

    /// A condition: if the viewer has a grant of READ on the corpus `c`, it shows them all that others have put into
    /// it. Any other corpus gives them no more on a personal document than they hold alone.
    pub(super) fn lends_to_readers(&self) -> String {
        let lent = Reach::lent_by_any(self.viewer, None, Permission::Read.into());
        all_of([
            lent.is_everything().to_string(),
            format!("c.document_policy <> '{}'", DocumentPolicy::Restrict),
            self.admits(&Gate::on_corpus(self.viewer, None)),
        ])
    }

    /// A condition: the placement `l` in the corpus `c` shows the viewer its document, whatever the
    /// document's own grants.
    pub fn lends(&self) -> String {
        let is_reader = self.has_grant(ON_CORPUS, Permission::Read);
        all_of([format!("NOT {}", self.lends_nothing()), is_reader, self.lends_to_readers()])
    }
}

fn levels(is_wanted: impl Fn(AccessLevel) -> bool) -> String {
    let wanted = AccessLevel::iter().filter(|&level| is_wanted(level));
    wanted.map(|level| format!("'{level}'")).join(", ")
}

/// A condition: on the documents of the corpus `c`, a member holds no more than their grants on it give.
pub(super) fn overrides() -> String {
    format!("c.document_policy = '{}'", DocumentPolicy::Override)
}

/// A condition: the grant `g` makes a manager of some active user `u` for whom `counts` holds.
pub(super) fn manages(counts: &str) -> String {
    format!(
        "{} AND (EXISTS (SELECT 1 FROM users u WHERE u.id = g.grantee_id AND u.is_active AND {counts})
         OR EXISTS (SELECT 1 FROM memberships m JOIN users u ON u.id = m.user_id
                    WHERE m.group_id = g.grantee_id AND u.is_active AND {counts}))",
        holds(Permission::Manage)
    )
}

/// Every source of READ on some objects. It finds a superset of their readers, which the rule then filters.
#[derive(Debug, Default)]
pub struct Candidates {
    pub everyone: bool,
    /// Whoever holds a grant on one of these.
    pub objects: Vec<ObjectId>,
    /// Whoever holds one of these, directly, through a group or by mapping.
    pub roles: Vec<RoleKey>,
    /// How many ways there are to the objects: each alone, and in each corpus that holds it.
    pub routes: usize,
    /// This user, or this group's members.
    pub grantee: Option<GranteeId>,
}

impl Candidates {
    /// Selects their ids, some of them more than once.
    pub(super) fn ids(&self, sql: &mut Sql<'_>) -> String {
        let (grantees, ways) = self.sources(sql);
        let users =
            ways.map(|(from, condition)| format!("SELECT user_id FROM {from} WHERE {condition}"));
        format!("{grantees} UNION ALL {}", users.join(" UNION ALL "))
    }

    /// A condition on the user `u`, which reads only that user's rows.
    pub(super) fn include_user(&self, sql: &mut Sql<'_>) -> String {
        let (grantees, ways) = self.sources(sql);
        // IS TRUE keeps a planner from starting with the condition.
        let ways = ways.map(|(from, condition)| {
            probe(&format!("{from} WHERE user_id = u.id AND ({condition}) IS TRUE"))
        });
        any_of([format!("u.id IN ({grantees})")].into_iter().chain(ways))
    }

    /// A query for the grantees, and each table that has a `user_id` with the condition that makes it a candidate.
    fn sources(&self, sql: &mut Sql<'_>) -> (String, [(&'static str, String); 4]) {
        let objects = sql.among("object_id", self.objects.iter().copied());
        let named = sql.ids(self.grantee).table("named");
        let grantees = format!(
            "SELECT grantee_id FROM corpus_grants WHERE {objects}
             UNION ALL SELECT grantee_id FROM document_grants WHERE {objects}
             UNION ALL SELECT value FROM {named}"
        );
        let roles =
            sql.among_texts("role_key", self.roles.iter().map(RoleKey::to_string).collect());
        let ways = [
            ("memberships", format!("group_id IN ({grantees})")),
            ("role_grants", roles.clone()),
            ("memberships JOIN group_roles USING (group_id)", roles.clone()),
            ("external_memberships JOIN group_mappings USING (external_group)", roles),
        ];
        (grantees, ways)
    }
}

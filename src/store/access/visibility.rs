//! The rule as SQL, for filtering lists, and the facts that the rule needs, as columns.
//!
//! The condition for documents is derived from the rule itself (see [`Reach`]). The one for corpora
//! states the rule a second time, and the property test holds the two together.
//! Everything here speaks of a corpus as `c` and of a document as `d`.

use crate::policy::{
    AccessLevel, Clause, DocumentPolicy, Ownership, Permission, Permissions, Reach, Resource,
    Viewer,
};
use crate::store::listing::Scan;
use crate::store::sql::{Ids, Param, Sql, all_of, any_of};

/// A table of grants, and the object that they are on.
#[derive(Clone, Copy)]
pub struct Grants {
    pub table: &'static str,
    pub object: &'static str,
}

pub const ON_CORPUS: Grants = Grants { table: "corpus_grants", object: "c.id" };
pub const ON_DOCUMENT: Grants = Grants { table: "document_grants", object: "d.id" };

/// A viewer in more groups than this is served without merging a scan for each.
const MERGED_GRANTEES: usize = 64;

pub const IS_FULL: &str = "(c.document_quota IS NOT NULL AND c.document_quota <=
    (SELECT count(*) FROM corpus_documents held WHERE held.corpus_id = c.id))";

/// A condition: the grant `g` holds `permission`.
pub fn holds(permission: Permission) -> String {
    format!("g.permissions & {} <> 0", Permissions::only(permission).as_repr())
}

/// A viewer, bound to the parameters of one statement.
pub struct Visibility<'a> {
    viewer: &'a Viewer,
    user: Param,
    grantees: Ids,
    now: Param,
    union: String,
}

impl<'a> Visibility<'a> {
    pub fn bind(sql: &mut Sql<'_>, viewer: &'a Viewer) -> Self {
        Self {
            viewer,
            user: sql.bind(viewer.user),
            grantees: sql.ids(viewer.grantees.iter().copied()),
            now: sql.bind(viewer.now),
            union: sql.union_of("g.permissions"),
        }
    }

    /// The viewer's unexpired grants on the object, as `g`.
    fn grants(&self, Grants { table, object }: Grants) -> String {
        let mine = self.grantees.contain("g.grantee_id");
        format!("{table} g WHERE g.object_id = {object} AND {mine} AND g.expires_at > {}", self.now)
    }

    /// A column: the union of those grants.
    pub fn granted(&self, on: Grants) -> String {
        format!("(SELECT coalesce({}, 0) FROM {})", self.union, self.grants(on))
    }

    fn has_grant(&self, on: Grants, permission: Permission) -> String {
        format!("EXISTS (SELECT 1 FROM {} AND {})", self.grants(on), holds(permission))
    }

    pub fn is_approved(&self) -> String {
        format!("EXISTS (SELECT 1 FROM {} AND g.is_approved)", self.grants(ON_CORPUS))
    }

    pub fn documents(&self, reach: &Reach) -> String {
        any_of(reach.clauses().iter().map(|clause| {
            let granted = clause.granted.map(|permission| self.has_grant(ON_DOCUMENT, permission));
            all_of(self.attributes(clause).into_iter().chain(granted))
        }))
    }

    /// What a clause asks of the document's own row.
    fn attributes(&self, clause: &Clause) -> Vec<String> {
        let own = clause.own.then(|| format!("d.creator_id = {}", self.user));
        clause.public.then(|| "d.is_public".to_owned()).into_iter().chain(own).collect()
    }

    /// Scans that find exactly [`Self::documents`], at a cost that depends on what the viewer has
    /// and not on what exists. None if the condition is better tested row by row.
    pub fn document_scans(&self, sql: &mut Sql<'_>, reach: &Reach) -> Option<Vec<Scan>> {
        let mut scans = Vec::new();
        for clause in reach.clauses() {
            let filter = self.attributes(clause);
            match (clause.granted, filter.is_empty()) {
                (None, true) => return None,
                (None, false) => {
                    scans.push(Scan { key: "d.id", from: "documents d", filter, grants: "0" })
                }
                (Some(permission), true) => {
                    scans.extend(self.grant_scans(sql, "document_grants g", permission)?)
                }
                (Some(permission), false) => {
                    let from = "document_grants g JOIN documents d ON d.id = g.object_id";
                    let mut joined = self.grant_scans(sql, from, permission)?;
                    joined.iter_mut().for_each(|scan| scan.filter.extend(filter.clone()));
                    scans.extend(joined);
                }
            }
        }
        Some(scans).filter(|scans| !scans.is_empty())
    }

    /// Scans that find at least the corpora that the viewer can see; none if that may be any.
    pub fn corpus_scans(&self, sql: &mut Sql<'_>) -> Option<Vec<Scan>> {
        if self.by_role(Ownership::Any, Permission::Read) {
            return None;
        }
        let own = self
            .by_role(Ownership::Own, Permission::Read)
            .then(|| format!("c.creator_id = {}", self.user));
        let by_attribute = |condition| Scan {
            key: "c.id",
            from: "corpora c",
            filter: vec![condition],
            grants: "0",
        };
        let mut scans = self.grant_scans(sql, "corpus_grants g", Permission::Read)?;
        scans.extend(own.into_iter().chain(["c.is_public".to_owned()]).map(by_attribute));
        Some(scans)
    }

    /// One for each of the viewer's grantees.
    fn grant_scans(
        &self,
        sql: &mut Sql<'_>,
        from: &'static str,
        permission: Permission,
    ) -> Option<Vec<Scan>> {
        let scan = |&grantee| {
            let mut filter = vec![
                format!("g.grantee_id = {}", sql.bind(grantee)),
                format!("g.expires_at > {}", self.now),
            ];
            // READ lasts as long as any row of its grant does, so every row will do.
            filter.extend((permission != Permission::Read).then(|| holds(permission)));
            Scan { key: "g.object_id", from, filter, grants: "g.permissions" }
        };
        let grantees = &self.viewer.grantees;
        (grantees.len() <= MERGED_GRANTEES).then(|| grantees.iter().map(scan).collect())
    }

    fn by_role(&self, ownership: Ownership, permission: Permission) -> bool {
        self.viewer.capabilities.permissions(Resource::Corpus, ownership).contains(permission)
    }

    /// The corpora on which the viewer holds `wanted`, or with none, those that they can see.
    pub fn corpora(&self, wanted: Option<Permission>) -> String {
        let beyond_read = wanted.filter(|&permission| permission != Permission::Read);
        let viewer = self.viewer;
        if viewer.is_deactivated
            || (wanted.is_some() && viewer.user.is_none())
            || (beyond_read.is_some() && viewer.is_read_only)
        {
            return "FALSE".to_owned();
        }
        if viewer.is_superuser {
            return "TRUE".to_owned();
        }
        let mut needs = vec![self.given(Permission::Read), self.meets("c.read_access")];
        if let Some(permission) = beyond_read {
            needs.extend([self.given(permission), self.meets("c.write_access")]);
        }
        if wanted == Some(Permission::Create) {
            needs.extend([self.meets("c.upload_access"), format!("NOT {IS_FULL}")]);
        }
        all_of(needs)
    }

    /// The corpora that show the viewer every document they hold, whatever its own grants.
    pub fn lending_corpora(&self) -> String {
        all_of([
            format!("c.document_policy <> '{}'", DocumentPolicy::Restrict),
            self.has_grant(ON_CORPUS, Permission::Read),
            self.corpora(None),
        ])
    }

    /// Some source gives the viewer `permission` on the corpus.
    fn given(&self, permission: Permission) -> String {
        let by_role = |ownership| self.by_role(ownership, permission);
        let sources = [
            by_role(Ownership::Any).then(|| "TRUE".to_owned()),
            by_role(Ownership::Own).then(|| format!("c.creator_id = {}", self.user)),
            (permission == Permission::Read).then(|| "c.is_public".to_owned()),
            Some(self.has_grant(ON_CORPUS, permission)),
        ];
        any_of(sources.into_iter().flatten())
    }

    /// The viewer meets the access level in `column`.
    fn meets(&self, column: &str) -> String {
        use AccessLevel::{Anonymous, Approved};
        any_of([
            format!("{column} IN ('{Anonymous}', '{}')", self.viewer.level_anywhere()),
            format!("({column} = '{Approved}' AND {})", self.is_approved()),
            self.given(Permission::Manage),
        ])
    }
}

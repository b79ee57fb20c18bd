//! The rule as SQL, for filtering lists, and the facts that the rule needs, as columns.
//!
//! The condition for documents is derived from the rule itself (see [`Reach`]). The one for corpora
//! states the rule a second time, and the property test holds the two together.
//! Everything here speaks of a corpus as `c` and of a document as `d`.

use super::sql::{Ids, Param, Sql, all_of, any_of};
use crate::policy::{
    AccessLevel, Clause, DocumentPolicy, Ownership, Permission, Permissions, Reach, Resource,
    Viewer,
};

/// A table of grants, and the object that they are on.
#[derive(Clone, Copy)]
pub struct Grants {
    pub table: &'static str,
    pub object: &'static str,
}

pub const ON_CORPUS: Grants = Grants { table: "corpus_grants", object: "c.id" };
pub const ON_DOCUMENT: Grants = Grants { table: "document_grants", object: "d.id" };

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
    is_postgres: bool,
}

impl<'a> Visibility<'a> {
    pub fn bind(sql: &mut Sql<'_>, viewer: &'a Viewer) -> Self {
        Self {
            viewer,
            user: sql.bind(viewer.user),
            grantees: sql.ids(viewer.grantees.iter().copied()),
            now: sql.bind(viewer.now),
            is_postgres: sql.is_postgres(),
        }
    }

    /// The viewer's unexpired grants on the object, as `g`.
    fn grants(&self, Grants { table, object }: Grants) -> String {
        let mine = self.grantees.contain("g.grantee_id");
        format!("{table} g WHERE g.object_id = {object} AND {mine} AND g.expires_at > {}", self.now)
    }

    /// A column: the union of those grants.
    pub fn granted(&self, on: Grants) -> String {
        let union = if self.is_postgres {
            "bit_or(g.permissions)".to_owned()
        } else {
            let bits = Permissions::all().iter().map(|bit| Permissions::only(bit).as_repr());
            bits.map(|bit| format!("max(g.permissions & {bit})")).collect::<Vec<_>>().join(" | ")
        };
        format!("(SELECT coalesce({union}, 0) FROM {})", self.grants(on))
    }

    fn has_grant(&self, on: Grants, permission: Permission) -> String {
        format!("EXISTS (SELECT 1 FROM {} AND {})", self.grants(on), holds(permission))
    }

    pub fn is_approved(&self) -> String {
        format!("EXISTS (SELECT 1 FROM {} AND g.is_approved)", self.grants(ON_CORPUS))
    }

    pub fn documents(&self, reach: &Reach) -> String {
        any_of(reach.clauses().iter().map(|&Clause { public, own, granted }| {
            let needs = [
                public.then(|| "d.is_public".to_owned()),
                own.then(|| format!("d.creator_id = {}", self.user)),
                granted.map(|permission| self.has_grant(ON_DOCUMENT, permission)),
            ];
            all_of(needs.into_iter().flatten())
        }))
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
        let by_role = |ownership| {
            self.viewer.capabilities.permissions(Resource::Corpus, ownership).contains(permission)
        };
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

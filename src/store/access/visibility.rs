//! The rule as SQL, for filtering lists, and the facts that the rule needs, as columns.
//!
//! The conditions on a document's own facts are derived from the rule itself (see [`Reach`]). Those
//! on corpora state the rule a second time, and the property test holds the two together.
//! Everything here speaks of a corpus as `c`, of a document as `d`, and of its place in a corpus as `l`.

use crate::base::{CorpusId, Expiry, GranteeId};
use crate::policy::{
    AccessLevel, Clause, CorpusFacts, DocumentPolicy, Maker, Ownership, Permission, Permissions,
    PlacementFacts, Reach, Resource, Viewer,
};
use crate::store::query::sql::{List, Param, Sql, all_of, any_of, probe};

const FEW_GRANTS: usize = 16;

/// A table of grants, and the object that they are on.
#[derive(Clone, Copy)]
pub struct Grants {
    pub table: &'static str,
    pub object: &'static str,
}

pub const ON_CORPUS: Grants = Grants { table: "corpus_grants", object: "c.id" };
pub const ON_DOCUMENT: Grants = Grants { table: "document_grants", object: "d.id" };

pub const ON_OWNER: Grants = Grants { object: "d.owner_corpus_id", ..ON_CORPUS };

/// A condition: the corpus or document `alias` is not in the trash.
pub fn is_live(alias: &str) -> String {
    format!("NOT {alias}.is_trashed")
}

pub const IS_FULL: &str = "(c.document_quota IS NOT NULL AND c.document_quota <=
    (SELECT count(*) FROM corpus_documents held WHERE held.corpus_id = c.id))";

/// A condition: the grant `g` holds `permission`.
pub fn holds(permission: Permission) -> String {
    format!("g.permissions & {} <> 0", Permissions::only(permission).as_repr())
}

/// A viewer, bound to the parameters of one statement.
pub struct Visibility<'a> {
    pub(super) viewer: &'a Viewer,
    pub(super) user: Param,
    pub(super) grantees: List,
    pub(super) now: Param,
    union: String,
    is_postgres: bool,
    /// A condition on the grant `g`, which leaves out one that is supposed to be gone.
    supposing: String,
    /// The table whose grants are taken from the trash instead.
    trashed: Option<&'static str>,
}

impl<'a> Visibility<'a> {
    pub fn bind(sql: &mut Sql<'_>, viewer: &'a Viewer) -> Self {
        Self {
            viewer,
            user: sql.bind(viewer.user),
            grantees: sql.ids(viewer.grantees.iter().copied()),
            now: sql.bind(viewer.now),
            union: sql.union_of("g.permissions"),
            is_postgres: sql.is_postgres(),
            supposing: String::new(),
            trashed: None,
        }
    }

    /// For the documents `d` in `corpus`, as if `grantee` held nothing on it, or on those that it owns. Scans
    /// take no notice of it.
    pub fn without(self, sql: &mut Sql<'_>, corpus: CorpusId, grantee: GranteeId) -> Self {
        let supposing = format!(
            " AND NOT (g.grantee_id = {} AND (g.object_id = {}
                       OR (g.object_id = d.id AND d.owner_corpus_id IS NOT NULL)))",
            sql.bind(grantee),
            sql.bind(corpus),
        );
        Self { supposing, ..self }
    }

    /// For corpora or for documents that are in the trash. Scans take no notice of it.
    pub fn in_trash(self, on: Grants) -> Self {
        Self { trashed: Some(on.table), ..self }
    }

    /// Everyone's grants on the object, as `g`.
    fn all_grants(&self, Grants { table, object }: Grants) -> String {
        let table = if self.trashed == Some(table) { "trashed_grants" } else { table };
        format!("{table} g WHERE g.object_id = {object}")
    }

    /// The viewer's unexpired ones.
    fn grants(&self, on: Grants) -> String {
        format!("{} AND {}", self.all_grants(on), self.is_held())
    }

    /// A condition: the grant `g` is the viewer's, and has not expired.
    pub(super) fn is_held(&self) -> String {
        let Self { grantees, now, supposing, .. } = self;
        format!("{} AND g.expires_at > {now}{supposing}", grantees.contain("g.grantee_id"))
    }

    /// A column: the union of those grants.
    pub fn granted(&self, on: Grants) -> String {
        let union = |grants: String| format!("(SELECT coalesce({}, 0) FROM {grants})", self.union);
        let sought = union(self.grants(on));
        if self.is_postgres {
            return sought;
        }
        // SQLite reads an object's few grants sooner than it seeks those of each grantee. IS TRUE keeps
        // it from seeking.
        let all = self.all_grants(on);
        let walked = union(format!("{all} AND ({}) IS TRUE", self.is_held()));
        format!(
            "CASE WHEN EXISTS (SELECT 1 FROM {all} LIMIT 1 OFFSET {FEW_GRANTS}) THEN {sought} ELSE {walked} END"
        )
    }

    /// A column: when the first of those grants ends.
    pub fn first_expiry(&self, on: Grants) -> String {
        let never = Expiry::NEVER.micros();
        format!("(SELECT coalesce(min(g.expires_at), {never}) FROM {})", self.grants(on))
    }

    pub fn has_grant(&self, on: Grants, permission: Permission) -> String {
        probe(&format!("{} AND {}", self.grants(on), holds(permission)))
    }

    pub fn is_approved(&self) -> String {
        probe(&format!("{} AND g.is_approved", self.grants(ON_CORPUS)))
    }

    /// The documents on which the viewer holds `wanted` alone, or with none, those that they can see alone.
    pub fn documents(&self, wanted: Option<Permission>) -> String {
        let personal = self.matching(&Reach::personal(self.viewer, wanted, None));
        let owned =
            if self.viewer.is_superuser { personal.clone() } else { self.owned_documents(wanted) };
        all_of([is_live("d"), by_kind(&personal, &owned)])
    }

    /// The same in the context of the corpus whose id is in `column`, which is one of `corpora`.
    pub fn documents_in(
        &self,
        sql: &mut Sql<'_>,
        column: &str,
        corpora: impl Iterator<Item = (CorpusId, CorpusFacts)>,
        wanted: Option<Permission>,
    ) -> String {
        // However many corpora there are, they fall into a handful of cases.
        let mut cases: Vec<([Reach; 3], Vec<CorpusId>)> = Vec::new();
        for (id, corpus) in corpora {
            // A placement of one's own lends as little as an import's.
            let [own, others] = [Maker::Import, Maker::Unknown].map(|maker| {
                Reach::personal(self.viewer, wanted, Some(&PlacementFacts { corpus, maker }))
            });
            let owned = if corpus.settings.owns_documents {
                Reach::owned(self.viewer, wanted, corpus)
            } else {
                others.clone()
            };
            let case = [own, others, owned];
            match cases.iter_mut().find(|(known, _)| *known == case) {
                Some((_, ids)) => ids.push(id),
                None => cases.push((case, vec![id])),
            }
        }
        any_of(cases.into_iter().map(|(case, ids)| {
            let [own, others, owned] = case.map(|reach| self.matching(&reach));
            let personal = choice(&self.lends_nothing(), &own, &others);
            all_of([sql.among(column, ids), by_kind(&personal, &owned)])
        }))
    }

    /// A condition: the placement `l` lends the viewer nothing, since they or an import made it.
    fn lends_nothing(&self) -> String {
        format!("coalesce(l.added_by = {}, NOT l.lends)", self.user)
    }

    /// [`Self::documents`], alone or in some corpus.
    pub fn documents_by_any_route(&self, wanted: Option<Permission>) -> String {
        any_of([self.documents(wanted), probe(&self.lenders(wanted))])
    }

    /// A column, for those documents: NULL if it qualifies alone, and else the oldest corpus in which
    /// it does.
    pub fn way_in(&self, wanted: Option<Permission>) -> String {
        let (alone, lenders) = (self.documents(wanted), self.lenders(wanted));
        format!("CASE WHEN {alone} THEN NULL ELSE (SELECT min(l.corpus_id) FROM {lenders}) END")
    }

    /// The corpora `l.corpus_id` that give the viewer `wanted` on a document which may not qualify alone.
    fn lenders(&self, wanted: Option<Permission>) -> String {
        use Permission::Read;
        let when = |granted| self.matching(&Reach::lent_by_any(self.viewer, wanted, granted));
        let mut needs = vec![self.lends()];
        needs.extend(wanted.filter(|&needed| needed != Read).map(|needed| {
            format!(
                "{} AND CASE WHEN {} THEN {} ELSE {} END",
                self.meets("c.write_access"),
                self.has_grant(ON_CORPUS, needed),
                when(needed | Read),
                when(Read.into()),
            )
        }));
        format!(
            "corpus_documents l CROSS JOIN corpora c
             WHERE l.document_id = d.id AND c.id = l.corpus_id AND {}",
            all_of(needs)
        )
    }

    /// A condition on the corpus or document `alias`: someone else created it, and the viewer holds
    /// one of `grants`.
    pub fn is_shared(&self, alias: &str, grants: &[Grants]) -> String {
        let held = grants.iter().map(|&on| self.has_grant(on, Permission::Read));
        all_of([format!("{alias}.creator_id <> {}", self.user), any_of(held)])
    }

    /// [`Self::is_shared`], for a document that may be reached through any corpus.
    pub fn is_shared_by_any_route(&self) -> String {
        let lent = probe(&self.lenders(None));
        any_of([
            self.is_shared("d", &[ON_DOCUMENT, ON_OWNER]),
            all_of([format!("d.creator_id <> {}", self.user), lent]),
        ])
    }

    /// [`Self::documents`], for a document that is known to be owned.
    pub(super) fn owned_documents(&self, wanted: Option<Permission>) -> String {
        use DocumentPolicy::{Extend, Override};
        use Permission::Read;
        let when = |granted, policy| {
            self.matching(&Reach::owned_by_any(self.viewer, wanted, granted, policy))
        };
        let needed = wanted.unwrap_or(Read);
        let mut cases = format!(
            "WHEN {} THEN {}",
            self.has_grant(ON_CORPUS, needed),
            when(needed | Read, Override)
        );
        if needed != Read {
            cases += &format!(
                " WHEN {} THEN CASE WHEN c.document_policy = '{Extend}' THEN {} ELSE {} END",
                self.has_grant(ON_CORPUS, Read),
                when(Read.into(), Extend),
                when(Read.into(), Override),
            );
        }
        format!(
            "(SELECT {} AND CASE {cases} ELSE {} END FROM corpora c WHERE c.id = d.owner_corpus_id)",
            self.meets_levels(wanted),
            when(Permissions::empty(), Override),
        )
    }

    fn matching(&self, reach: &Reach) -> String {
        any_of(reach.clauses().iter().map(|clause| {
            let granted = clause.granted.map(|permission| self.has_grant(ON_DOCUMENT, permission));
            all_of(self.attributes(clause).into_iter().chain(granted))
        }))
    }

    /// What a clause asks of the document's own row.
    pub(super) fn attributes(&self, clause: &Clause) -> Vec<String> {
        let own = clause.own.then(|| format!("d.creator_id = {}", self.user));
        clause.public.then(|| "d.is_public".to_owned()).into_iter().chain(own).collect()
    }

    pub(super) fn by_role(&self, ownership: Ownership, permission: Permission) -> bool {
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
            return is_live("c");
        }
        let mut needs = vec![is_live("c"), self.given(Permission::Read), self.meets_levels(wanted)];
        needs.extend(beyond_read.map(|permission| self.given(permission)));
        if wanted == Some(Permission::Create) {
            needs.extend([self.meets("c.upload_access"), format!("NOT {IS_FULL}")]);
        }
        all_of(needs)
    }

    /// A condition: the placement `l` in the corpus `c` shows the viewer its document, whatever the
    /// document's own grants.
    pub fn lends(&self) -> String {
        all_of([format!("NOT {}", self.lends_nothing()), self.lending_corpora()])
    }

    /// The corpora in which that holds for all that others have put there.
    pub(super) fn lending_corpora(&self) -> String {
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

    /// The viewer meets the corpus's access levels for reading and for `wanted`.
    pub(super) fn meets_levels(&self, wanted: Option<Permission>) -> String {
        let writes = wanted.is_some_and(|permission| permission != Permission::Read);
        all_of(
            [self.meets("c.read_access")]
                .into_iter()
                .chain(writes.then(|| self.meets("c.write_access"))),
        )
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

fn by_kind(personal: &str, owned: &str) -> String {
    choice("d.owner_corpus_id IS NULL", personal, owned)
}

fn choice(condition: &str, then: &str, otherwise: &str) -> String {
    if then == otherwise {
        return then.to_owned();
    }
    format!("CASE WHEN {condition} THEN {then} ELSE {otherwise} END")
}

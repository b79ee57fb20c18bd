//! Filters for lists, derived from the rule by [`Reach`], and the viewer's grants as columns.
//!
//! Everything here speaks of a corpus as `c`, of a document as `d`, and of its place in a corpus as `l`.

use strum::IntoEnumIterator;

use crate::base::{CorpusId, GranteeId};
use crate::policy::Permission::Read;
use crate::policy::{
    Clause, CorpusFacts, DocumentPolicy, Gate, Maker, Permission, Permissions, PlacementFacts,
    Reach, Viewer,
};
use crate::store::query::sql::{List, Param, Sql, all_of, any_of, probe};

const FEW_GRANTS: usize = 16;
const FEW_GRANTEES: usize = 64;

/// A table of grants, and the object that they are on.
#[derive(Clone, Copy)]
pub struct Grants {
    pub table: &'static str,
    pub object: &'static str,
}

pub const ON_CORPUS: Grants = Grants { table: "corpus_grants", object: "c.id" };
pub const ON_DOCUMENT: Grants = Grants { table: "document_grants", object: "d.id" };

pub const ON_OWNER: Grants = Grants { object: "d.owner_corpus_id", ..ON_CORPUS };

/// The corpora in the trash as the rule would see them.
pub const TRASHED_CORPORA: &str =
    "(SELECT id, creator_id, document_policy, read_access, write_access,
    upload_access, owns_documents, document_quota, kept.is_public, FALSE AS is_trashed
    FROM trash kept JOIN corpora ON id = kept.object_id) c";

/// The documents in the trash, but none whose owner is in the trash too.
pub const TRASHED_DOCUMENTS: &str =
    "(SELECT id, creator_id, kept.is_public, kept.owner_corpus_id, FALSE AS is_trashed
    FROM trash kept JOIN documents ON id = kept.object_id
    WHERE NOT EXISTS (SELECT 1 FROM trash owner WHERE owner.object_id = kept.owner_corpus_id)) d";

/// A condition: the corpus or document `alias` is not in the trash.
pub fn is_live(alias: &str) -> String {
    format!("NOT {alias}.is_trashed")
}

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
            user: sql.bind(viewer.user()),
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

    fn table(&self, on: Grants) -> &'static str {
        if self.trashed == Some(on.table) { "trashed_grants" } else { on.table }
    }

    /// Everyone's grants on the object, as `g`.
    fn all_grants(&self, on: Grants) -> String {
        format!("{} g WHERE g.object_id = {}", self.table(on), on.object)
    }

    /// The viewer's unexpired ones.
    fn grants(&self, on: Grants) -> String {
        let Self { grantees, now, supposing, .. } = self;
        if !self.is_postgres || on.table != ON_CORPUS.table {
            return format!("{} AND {}", self.all_grants(on), self.is_held());
        }
        // Left to itself, PostgreSQL reads every member of a corpus, as if each had few.
        format!(
            "{}, LATERAL (SELECT * FROM {} WHERE object_id = {} AND grantee_id = mine.value OFFSET 0) g
             WHERE g.expires_at > {now}{supposing}",
            grantees.table("mine"),
            self.table(on),
            on.object,
        )
    }

    /// A condition: the grant `g` is the viewer's, and has not expired.
    fn is_held(&self) -> String {
        let Self { grantees, now, supposing, .. } = self;
        format!("{} AND g.expires_at > {now}{supposing}", grantees.contain("g.grantee_id"))
    }

    pub fn has_many_grantees(&self) -> bool {
        self.viewer.grantees.len() > FEW_GRANTEES
    }

    /// What `ask` makes of those grants. It reads an object's grants if they are few, and else seeks those of
    /// each grantee.
    fn by_shorter_way(&self, on: Grants, ask: impl Fn(String) -> String) -> String {
        let (all, sought) = (self.all_grants(on), ask(self.grants(on)));
        // IS TRUE keeps the engine from seeking.
        let walked = ask(format!("{all} AND ({}) IS TRUE", self.is_held()));
        format!(
            "CASE WHEN EXISTS (SELECT 1 FROM {all} LIMIT 1 OFFSET {FEW_GRANTS}) THEN {sought} ELSE {walked} END"
        )
    }

    /// A column: the union of those grants.
    pub fn granted(&self, on: Grants) -> String {
        let union = |grants| format!("(SELECT coalesce({}, 0) FROM {grants})", self.union);
        if self.is_postgres && !self.has_many_grantees() {
            union(self.grants(on))
        } else {
            self.by_shorter_way(on, union)
        }
    }

    pub fn has_grant(&self, on: Grants, permission: Permission) -> String {
        let any = |grants| probe(&format!("{grants} AND {}", holds(permission)));
        if self.has_many_grantees() { self.by_shorter_way(on, any) } else { any(self.grants(on)) }
    }

    pub fn is_approved(&self) -> String {
        probe(&format!("{} AND g.is_approved", self.grants(ON_CORPUS)))
    }

    /// The documents on which the viewer holds `wanted` alone, or with none, those that they can see alone.
    pub fn documents(&self, wanted: Option<Permission>) -> String {
        let reach = Reach::personal(self.viewer, wanted, None);
        let personal = self.matching(&reach);
        // An owner need not be looked up for a viewer from whom it can take nothing.
        let is_exempt = reach.is_everything() && Gate::on_documents(self.viewer, wanted).is_empty();
        let owned = if is_exempt { personal.clone() } else { self.owned_documents(wanted) };
        all_of([is_live("d"), by_kind(&personal, &owned)])
    }

    /// [`Self::documents`] in the context of the corpus whose id is in `column`, which is one of `corpora`.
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

    /// [`Self::documents`], alone or in some corpus.
    pub fn documents_by_any_route(&self, wanted: Option<Permission>) -> String {
        any_of([self.documents(wanted), probe(&self.lenders(wanted))])
    }

    /// A column, for those documents: NULL if it qualifies alone, and else the oldest corpus in which
    /// it does.
    pub fn way_in(&self, wanted: Option<Permission>) -> String {
        let (alone, lenders) = (self.documents(wanted), self.lenders(wanted));
        let oldest = format!("SELECT l.corpus_id FROM {lenders} ORDER BY 1 LIMIT 1");
        format!("CASE WHEN {alone} THEN NULL ELSE ({oldest}) END")
    }

    /// The corpora `l.corpus_id` that give the viewer `wanted` on a document which may not qualify alone.
    fn lenders(&self, wanted: Option<Permission>) -> String {
        let lent = |granted| self.matching(&Reach::lent_by_any(self.viewer, wanted, granted));
        let mut needs = vec![self.lends()];
        if let Some(needed) = wanted.filter(|&needed| needed != Read) {
            let is_granted = self.has_grant(ON_CORPUS, needed);
            needs.push(self.admits(&Gate::on_documents(self.viewer, wanted)));
            needs.push(choice(&is_granted, &lent(needed | Read), &lent(Read.into())));
        }
        format!(
            "corpus_documents l CROSS JOIN corpora c
             WHERE l.document_id = d.id AND c.id = l.corpus_id AND {}",
            all_of(needs)
        )
    }

    /// A condition on the corpus or document `alias`: someone else created it, and the viewer holds
    /// one of `grants`.
    pub fn is_shared(&self, alias: &str, grants: &[Grants]) -> String {
        let held = grants.iter().map(|&on| self.has_grant(on, Read));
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
        let when = |granted| {
            let under =
                |policy| self.matching(&Reach::owned_by_any(self.viewer, wanted, granted, policy));
            let usual = under(DocumentPolicy::Override);
            DocumentPolicy::iter().fold(usual.clone(), |others, policy| match under(policy) {
                same if same == usual => others,
                then => choice(&format!("c.document_policy = '{policy}'"), &then, &others),
            })
        };
        let mut cases = when(Permissions::empty());
        for granted in [Read].into_iter().chain(wanted.filter(|&wanted| wanted != Read)) {
            cases = choice(&self.has_grant(ON_CORPUS, granted), &when(granted | Read), &cases);
        }
        let admits = self.admits(&Gate::on_documents(self.viewer, wanted));
        format!("(SELECT {admits} AND {cases} FROM corpora c WHERE c.id = d.owner_corpus_id)")
    }

    /// The corpora on which the viewer holds `wanted`, or with none, those that they can see.
    pub fn corpora(&self, wanted: Option<Permission>) -> String {
        all_of([
            is_live("c"),
            self.matching_on("c", ON_CORPUS, &Reach::corpora(self.viewer, wanted)),
            self.admits(&Gate::on_corpus(self.viewer, wanted)),
        ])
    }

    fn matching(&self, reach: &Reach) -> String {
        self.matching_on("d", ON_DOCUMENT, reach)
    }

    /// A condition: the corpus or document `alias`, whose grants are `on`, is within `reach`.
    pub(super) fn matching_on(&self, alias: &str, on: Grants, reach: &Reach) -> String {
        any_of(reach.clauses().iter().map(|clause| {
            let granted = clause.granted.map(|permission| self.has_grant(on, permission));
            all_of(self.attributes(alias, clause).into_iter().chain(granted))
        }))
    }

    /// What a clause asks of the object's own row.
    pub(super) fn attributes(&self, alias: &str, clause: &Clause) -> Vec<String> {
        let public = clause.public.then(|| format!("{alias}.is_public"));
        let own = clause.own.then(|| format!("{alias}.creator_id = {}", self.user));
        public.into_iter().chain(own).collect()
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

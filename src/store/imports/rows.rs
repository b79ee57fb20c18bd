//! The rows that one transaction of an import adds.

use std::mem;

use super::{Record, among_memberships};
use crate::base::{
    CorpusId, DocumentId, Expiry, GranteeId, GroupId, ObjectId, Result, Timestamp, UserId,
};
use crate::policy::role::{Role, RoleKey};
use crate::policy::{AccessSettings, DocumentPolicy, Permissions, Term};
use crate::store::entity::{corpus, corpus_document, document, document_text, grantee, group_role};
use crate::store::grants::GrantRows;
use crate::store::groups::{Group, Membership};
use crate::store::metadata::Values;
use crate::store::query::Sql;
use crate::store::role_grants::RoleGrant;
use crate::store::search::{self, Index};
use crate::store::texts::{Heading, Text};
use crate::store::users::User;
use crate::store::{self, Tx, roles};
use crate::text::collation;

/// What corpora and documents bring along alike.
pub struct Identity {
    pub external_id: String,
    pub creator: UserId,
    pub is_public: bool,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub metadata: Option<String>,
}

/// What only one of them has.
pub enum Body {
    Corpus(DocumentPolicy),
    Document(Text),
}

#[derive(Default)]
pub struct Rows {
    pub record: Option<Record>,
    pub users: Vec<User>,
    pub groups: Vec<Group>,
    pub roles: Vec<Role>,
    pub role_grants: Vec<RoleGrant>,
    /// Each in the place of the row with its key, if there is one.
    pub memberships: Vec<Membership>,
    group_roles: Vec<group_role::Model>,
    corpora: Vec<corpus::Model>,
    documents: Vec<document::Model>,
    texts: Vec<document_text::Model>,
    terms: Vec<(DocumentId, String)>,
    values: Values,
    links: Vec<corpus_document::Model>,
    grants: GrantRows,
}

impl Rows {
    /// Its creator gets no grant.
    pub fn object(
        &mut self,
        identity: Identity,
        slug: String,
        heading: Heading,
        body: Body,
    ) -> ObjectId {
        let Identity { creator: creator_id, is_public, created_at, updated_at, metadata, .. } =
            identity;
        let external_id = Some(identity.external_id);
        let title_key = Some(collation::title_key(&heading.title));
        match body {
            Body::Corpus(document_policy) => {
                let (id, settings) = (CorpusId::generate(), AccessSettings::OPEN);
                self.values.add(id.into(), metadata.as_deref());
                self.corpora.push(corpus::Model {
                    id,
                    creator_id,
                    is_public,
                    slug,
                    title: heading.title,
                    description: heading.description,
                    document_policy,
                    read_access: settings.read,
                    write_access: settings.write,
                    upload_access: settings.upload,
                    document_quota: None,
                    created_at,
                    updated_at,
                    searchable: heading.folded,
                    // Its imported documents stay personal, since others may hold them too.
                    owns_documents: document_policy != DocumentPolicy::Restrict,
                    title_key,
                    external_id,
                    metadata,
                    is_trashed: false,
                    version: 1,
                });
                id.into()
            }
            Body::Document(mut text) => {
                let id = DocumentId::generate();
                let heading = heading.with_path(metadata.as_deref());
                self.values.add(id.into(), metadata.as_deref());
                self.terms
                    .push((id, [heading.terms.as_str(), &mem::take(&mut text.terms)].join(" ")));
                self.texts.push(text.into_row(id, &heading));
                self.documents.push(document::Model {
                    id,
                    creator_id,
                    is_public,
                    slug,
                    title: heading.title,
                    description: heading.description,
                    created_at,
                    updated_at,
                    owner_corpus_id: None,
                    title_key,
                    external_id,
                    metadata,
                    is_trashed: false,
                    version: 1,
                    edition: 1,
                });
                id.into()
            }
        }
    }

    pub fn group_role(&mut self, group_id: GroupId, role_key: RoleKey) {
        self.group_roles.push(group_role::Model { group_id, role_key });
    }

    pub fn link(&mut self, corpus_id: CorpusId, document_id: DocumentId, lends: bool) {
        self.links.push(corpus_document::Model { corpus_id, document_id, added_by: None, lends });
    }

    /// For good.
    pub fn grant(&mut self, object: ObjectId, grantee: GranteeId, permissions: Permissions) {
        self.grants.push(object, grantee, Term { permissions, expiry: Expiry::NEVER }, true);
    }

    pub async fn store(self, tx: &Tx) -> Result<()> {
        store::insert(tx, self.record).await?;
        let users = self.users.iter().map(|user| user.id.into());
        let grantees = users.chain(self.groups.iter().map(|group| group.id.into()));
        store::insert(tx, grantees.map(|id| grantee::Model { id })).await?;
        store::insert(tx, self.users).await?;
        store::insert(tx, self.groups).await?;
        roles::save(tx, &self.roles).await?;
        store::insert(tx, self.role_grants).await?;
        store::insert(tx, self.group_roles).await?;

        let members =
            Vec::from_iter(self.memberships.iter().map(|row| (row.group_id, row.user_id)));
        if !members.is_empty() {
            let mut sql = Sql::new(tx);
            let theirs = among_memberships(&mut sql, &members);
            sql.execute(format!("DELETE FROM memberships WHERE {theirs}")).await?;
        }
        store::insert(tx, self.memberships).await?;

        store::insert(tx, self.corpora).await?;
        store::insert(tx, self.documents).await?;
        self.values.insert(tx).await?;
        store::insert(tx, self.texts).await?;
        if !self.terms.is_empty() {
            search::put(tx, Index::Texts, &self.terms).await?;
        }
        store::insert(tx, self.links).await?;

        self.grants.insert(tx).await
    }
}

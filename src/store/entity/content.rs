//! Corpora, documents, and the grants on them.

use super::Mask;
use crate::base::{CorpusId, DocumentId, Expiry, GranteeId, ObjectId, Timestamp, UserId};
use crate::policy::{AccessLevel, DocumentPolicy};

entities! {
    mod corpus = "corpora" key(id: CorpusId) {
        pub creator_id: UserId,
        pub is_public: bool,
        pub slug: String,
        pub title: String,
        pub description: String,
        pub document_policy: DocumentPolicy,
        pub read_access: AccessLevel,
        pub write_access: AccessLevel,
        pub upload_access: AccessLevel,
        pub document_quota: Option<i64>,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub searchable: String,
        pub owns_documents: bool,
        pub title_key: Option<Vec<u8>>,
        pub external_id: Option<String>,
        pub metadata: Option<String>,
        pub is_trashed: bool,
        pub version: i64,
    }

    mod document = "documents" key(id: DocumentId) {
        pub creator_id: UserId,
        pub is_public: bool,
        pub slug: String,
        pub title: String,
        pub description: String,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub owner_corpus_id: Option<CorpusId>,
        pub title_key: Option<Vec<u8>>,
        pub external_id: Option<String>,
        pub metadata: Option<String>,
        pub is_trashed: bool,
        pub version: i64,
        pub edition: i64,
    }

    mod document_text = "document_texts" key(document_id: DocumentId) {
        pub searchable: String,
        pub text: String,
        pub offsets: String,
    }

    mod corpus_metadata = "corpus_metadata" key(object_id: CorpusId, name: String) {
        pub value: String,
    }

    mod document_metadata = "document_metadata" key(object_id: DocumentId, name: String) {
        pub value: String,
    }

    mod former_slug = "former_slugs" key(slug: String, creator_id: UserId, object_id: ObjectId) {}

    mod corpus_document = "corpus_documents" key(corpus_id: CorpusId, document_id: DocumentId) {
        pub added_by: Option<UserId>,
        pub lends: bool,
    }

    mod corpus_grant = "corpus_grants" key(object_id: CorpusId, grantee_id: GranteeId, expires_at: Expiry) {
        pub permissions: Mask,
        pub is_approved: bool,
    }

    mod document_grant = "document_grants" key(object_id: DocumentId, grantee_id: GranteeId, expires_at: Expiry) {
        pub permissions: Mask,
        pub is_approved: bool,
    }
}

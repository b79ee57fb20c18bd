//! The trash, revisions, and keys for repeating a create.

use super::Mask;
use crate::base::{
    CorpusId, DocumentId, Expiry, GranteeId, ObjectId, RevisionId, Timestamp, UserId,
};

entities! {
    mod trash = "trash" key(object_id: ObjectId) {
        pub root_id: ObjectId,
        pub deleted_at: Timestamp,
        pub deleter_id: UserId,
        pub is_purged: bool,
        pub lacks_terms: bool,
        pub slug: String,
        pub is_public: bool,
        pub external_id: Option<String>,
        pub owner_corpus_id: Option<CorpusId>,
        pub purge_at: Option<i64>,
    }

    mod trashed_grant = "trashed_grants" key(object_id: ObjectId, grantee_id: GranteeId, expires_at: Expiry) {
        pub permissions: Mask,
        pub is_approved: bool,
    }

    mod trashed_link = "trashed_links" key(corpus_id: CorpusId, document_id: DocumentId) {
        pub added_by: Option<UserId>,
        pub lends: bool,
    }

    mod uptime = "uptime" key(id: i64) {
        pub seen_at: Timestamp,
        pub elapsed: i64,
    }

    mod last_edit = "last_edits" key(document_id: DocumentId) {
        pub author_id: UserId,
        pub created_at: Timestamp,
    }

    mod revision = "revisions" key(id: RevisionId) {
        pub document_id: DocumentId,
        pub version: i64,
        pub author_id: UserId,
        pub created_at: Timestamp,
        pub replacer_id: UserId,
        pub replaced_at: Timestamp,
        pub purge_at: i64,
        pub title: String,
        pub description_sha256: String,
        pub text_sha256: Option<String>,
        pub file_sha256: Option<String>,
        pub file_name: Option<String>,
        pub file_type: Option<String>,
        pub file_size: Option<i64>,
        pub file_uploaded_at: Option<Timestamp>,
    }

    mod revision_text = "revision_texts" key(document_id: DocumentId, sha256: String) {
        pub text: String,
    }

    mod idempotency_key = "idempotency_keys" key(user_id: UserId, key: String) {
        pub digest: Vec<u8>,
        pub made_id: i64,
        pub created_at: Timestamp,
    }
}

//! The audit log, access requests, and the record of an import.

use super::{Mask, RequestStatus};
use crate::base::{CorpusId, DocumentId, EntryId, RequestId, Timestamp, TokenId, UserId};
use crate::policy::role::RoleKey;

entities! {
    mod audit_entry = "audit_entries" key(id: EntryId) {
        pub at: Timestamp,
        pub actor_id: Option<UserId>,
        pub action: String,
        pub target: String,
        pub target_name: String,
        pub state_before: Option<String>,
        pub state_after: Option<String>,
        pub token_id: Option<TokenId>,
        pub token_name: Option<String>,
        pub searchable: String,
    }

    mod import = "imports" key(digest: String) {
        pub flags: String,
        pub started_at: Timestamp,
    }

    mod access_request = "access_requests" key(id: RequestId) {
        pub requester_id: UserId,
        pub corpus_id: Option<CorpusId>,
        pub document_id: Option<DocumentId>,
        pub role_key: Option<RoleKey>,
        pub permissions: Mask,
        pub reason: String,
        pub status: RequestStatus,
        pub created_at: Timestamp,
        pub decider_id: Option<UserId>,
        pub decided_at: Option<Timestamp>,
        pub reply: String,
        pub granted_until: Option<Timestamp>,
        pub searchable: String,
    }
}

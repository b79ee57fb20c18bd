//! What is attached to documents and corpora: files, annotations, comments and personal notes.

use super::TextStatus;
use crate::base::{
    AnnotationId, CommentId, CorpusId, DocumentId, FileId, LabelId, NoteId, Timestamp, UserId,
};
use crate::policy::Audience;

entities! {
    mod file = "files" key(id: FileId) {
        pub document_id: DocumentId,
        pub name: String,
        pub content_type: String,
        pub size: i64,
        pub sha256: String,
        pub uploaded_at: Timestamp,
    }

    mod extracted_text = "extracted_texts" key(document_id: DocumentId) {
        pub status: TextStatus,
        pub text: String,
    }

    mod extraction_job = "extraction_jobs" key(document_id: DocumentId) {
        pub file_id: FileId,
        pub queue: i64,
        pub attempts: i64,
        pub leased_until: Timestamp,
        pub is_paused: bool,
    }

    mod file_text = "file_texts" key(document_id: DocumentId) {
        pub searchable: String,
        pub offsets: String,
    }

    mod file_content = "file_contents" key(id: FileId) {
        pub document_id: DocumentId,
        pub sha256: String,
    }

    mod file_chunk = "file_chunks" key(file_id: FileId, position: i64) {
        pub content: Vec<u8>,
    }

    mod label = "labels" key(id: LabelId) {
        pub corpus_id: CorpusId,
        pub name: String,
        pub color: Option<String>,
        pub is_retired: bool,
    }

    mod annotation = "annotations" key(id: AnnotationId) {
        pub corpus_id: CorpusId,
        pub document_id: DocumentId,
        pub creator_id: UserId,
        pub label_id: LabelId,
        pub page: Option<i64>,
        pub span_start: Option<i64>,
        pub span_end: Option<i64>,
        pub geometry: Option<String>,
        pub text: String,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub version: i64,
        pub edition: i64,
        pub updater_id: Option<UserId>,
        pub audience: Audience,
    }

    mod comment = "comments" key(id: CommentId) {
        pub corpus_id: CorpusId,
        pub document_id: Option<DocumentId>,
        pub creator_id: UserId,
        pub text: String,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub version: i64,
        pub audience: Audience,
        pub parent_id: Option<CommentId>,
        pub annotation_id: Option<AnnotationId>,
        pub is_resolved: bool,
        pub is_deleted: bool,
    }

    mod note = "notes" key(id: NoteId) {
        pub document_id: DocumentId,
        pub creator_id: UserId,
        pub text: String,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub version: i64,
    }
}

//! What hangs on documents and corpora: files, annotations, comments and personal notes.

use super::TextStatus;
use crate::base::{
    AnnotationId, CommentId, CorpusId, DocumentId, FileId, LabelId, NoteId, Timestamp, UserId,
};

entities! {
    mod file = "files" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: FileId,
        pub document_id: DocumentId,
        pub name: String,
        pub content_type: String,
        pub size: i64,
        pub sha256: String,
        pub uploaded_at: Timestamp,
    }

    mod extracted_text = "extracted_texts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub document_id: DocumentId,
        pub status: TextStatus,
        pub text: String,
    }

    mod extraction_job = "extraction_jobs" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub document_id: DocumentId,
        pub file_id: FileId,
        pub queue: i64,
        pub attempts: i64,
        pub leased_until: Timestamp,
        pub is_paused: bool,
    }

    mod file_text = "file_texts" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub document_id: DocumentId,
        pub searchable: String,
    }

    mod file_content = "file_contents" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: FileId,
        pub document_id: DocumentId,
        pub sha256: String,
    }

    mod file_chunk = "file_chunks" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub file_id: FileId,
        #[sea_orm(primary_key, auto_increment = false)]
        pub position: i64,
        pub content: Vec<u8>,
    }

    mod label = "labels" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: LabelId,
        pub corpus_id: CorpusId,
        pub name: String,
        pub color: Option<String>,
        pub is_retired: bool,
    }

    mod annotation = "annotations" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: AnnotationId,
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
    }

    mod comment = "comments" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: CommentId,
        pub corpus_id: CorpusId,
        pub document_id: Option<DocumentId>,
        pub creator_id: UserId,
        pub text: String,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub version: i64,
    }

    mod note = "notes" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub id: NoteId,
        pub document_id: DocumentId,
        pub creator_id: UserId,
        pub text: String,
        pub created_at: Timestamp,
        pub updated_at: Timestamp,
        pub version: i64,
    }
}

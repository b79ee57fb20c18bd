//! Documents, and their places in corpora.

use std::sync::Arc;

use async_graphql::{Context, ID, Object};

use super::annotations::{AnnotationConnection, Label};
use super::comments::CommentConnection;
use super::corpora::{Corpus, CorpusConnection};
use super::features::Feature;
use super::files::DocumentFile;
use super::finding::{Arguments, MetadataFilter, OrderBy};
use super::notes::NoteConnection;
use super::revisions::RevisionConnection;
use super::snippets::DocumentEdge;
use super::trash::RestoreWarning;
use crate::base::{DocumentId, GranteeId, Id, NodeId, Page, Paging, Result};
use crate::graphql::execution::batch::{Row, Wrap, present, row_type};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{Scope, scope};
use crate::graphql::schema::grantees::GrantConnection;
use crate::graphql::schema::json::Json;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{DateTime, Permission, PermissionList, optional_id, or_null};
use crate::policy::{Permissions, Resource};
use crate::service::app_fields::{self, AppFields};
use crate::service::finding::{self, Routes};
use crate::service::objects::{self, AuthorizedDocument};
use crate::service::remarks::Narrowing;
use crate::service::{
    corpora, documents, files, grants, labels, links, notes, ownership, remarks, revisions,
};

#[derive(Clone)]
pub struct Document(pub Row<AuthorizedDocument>);

impl Wrap for Document {
    type Inner = AuthorizedDocument;

    async fn all(scope: &Arc<Scope>, documents: Vec<AuthorizedDocument>) -> Vec<Self> {
        scope.prime_documents(&documents).await;
        Row::all(scope, documents).map(Self).collect()
    }
}

connection! {
    DocumentConnection, apart DocumentEdge, Document, ordered |document, criteria| document.0.place(criteria)
}

impl Document {
    async fn app_fields(&self) -> Result<AppFields> {
        self.0.shared(app_fields::of(self.0.caller(), self.0.siblings())).await
    }

    async fn permissions(&self) -> Result<Permissions> {
        let document = self.0.scope().document((self.0.id, self.0.context_id())).await?;
        Ok(document.map(|document| document.permissions()).unwrap_or_default())
    }
}

/// A document, reached by itself or through a corpus, which is then its context. On a personal document, the context
/// decides what the caller may do. One that a corpus owns is in that context by every route, to whoever can see it.
#[Object(crate = "engine")]
impl Document {
    /// The document's id, in every context: opaque, unique across types, and never reused.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// An opaque id that differs in each corpus context, so that `Query.node` gives the document in this one. Relay
    /// should tell objects apart by it.
    pub async fn node_id(&self) -> ID {
        NodeId { id: self.0.id, context: self.0.context_id() }.into()
    }

    /// The document's name in routes: made from the title, and unique among its creator's documents. Earlier slugs
    /// still find it.
    async fn slug(&self) -> &str {
        &self.0.slug
    }

    /// The document's title.
    pub async fn title(&self) -> &str {
        &self.0.title
    }

    /// What the document is about.
    async fn description(&self) -> &str {
        &self.0.description
    }

    /// The document's full text. It is read from the database only when selected.
    async fn text(&self) -> Result<Arc<String>> {
        self.0.shared(documents::texts(self.0.caller(), self.0.siblings())).await
    }

    /// Whether the document is public: open to everyone, unless a corpus's `readAccess` applies.
    pub async fn is_public(&self) -> bool {
        self.0.is_public
    }

    /// Who created the document. That alone gives them no access.
    async fn creator(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |document| Some(document.creator_id)).await?)
    }

    /// An application's own id for the document; null if it has none.
    pub async fn external_id(&self) -> Option<Result<String>> {
        self.app_fields().await.map(|app_fields| app_fields.external_id).transpose()
    }

    /// Whatever JSON an application keeps on the document; null if none.
    pub async fn metadata(&self) -> Option<Result<Json>> {
        self.app_fields()
            .await
            .map(|app_fields| Json::stored(app_fields.metadata.as_deref()))
            .transpose()
    }

    /// When the document was created.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.created_at)
    }

    /// When the document last changed.
    async fn updated_at(&self) -> DateTime {
        DateTime(self.0.updated_at)
    }

    /// Starts at 1, and grows with each change to the document's title, description, text, file or metadata. Pass it as
    /// `expectedVersion`.
    async fn version(&self) -> i64 {
        self.0.version
    }

    /// In the reply to a restore, what about the document could not be brought back as it was. Empty elsewhere.
    pub async fn restore_warnings(&self) -> Vec<RestoreWarning> {
        RestoreWarning::about(self.0.scope(), self.0.id.into())
    }

    /// The id of the corpus through which the document was reached, or else of an owner that the caller can see; null
    /// if none. Make it part of a cache key.
    async fn corpus_context_id(&self) -> Option<ID> {
        self.0.context_id().map(ID::from)
    }

    /// The id of the corpus that owns the document. Null for a personal document, and for a caller who neither sees
    /// that corpus nor manages the document.
    async fn owner_corpus_id(&self) -> Option<ID> {
        ownership::known_owner(&self.0).map(ID::from)
    }

    /// Whether the caller may upload the document's file: they hold CAN_UPDATE in this context, and meet the
    /// `uploadAccess` of the corpus that is the context or the owner.
    async fn can_upload_file(&self) -> bool {
        files::permit_upload(&self.0.caller().viewer(), &self.0).is_ok()
    }

    /// What the caller may do to the document in the context in which it was reached. The server enforces exactly this.
    /// Empty for anonymous callers.
    pub async fn my_permissions(&self) -> Result<PermissionList> {
        self.permissions().await.map(PermissionList)
    }

    /// `myPermissions` as django-guardian codenames, such as `read_document`.
    async fn my_permission_codenames(&self) -> Result<Vec<String>> {
        Ok(self
            .permissions()
            .await?
            .iter()
            .map(|permission| permission.codename(Resource::Document))
            .collect())
    }

    /// What the caller may do to the document without a corpus context, however it was reached. Deleting, publishing
    /// and sharing go by this.
    async fn own_permissions(&self) -> PermissionList {
        PermissionList(self.0.alone(&self.0.caller().viewer()).held())
    }

    /// What an application can offer on the document in the context in which it was reached.
    async fn available_features(&self) -> Vec<Feature> {
        let document = objects::Object::Document(AuthorizedDocument::clone(&self.0));
        Feature::available(remarks::audience(&self.0.caller().viewer(), &document).is_some())
    }

    /// The document's file; null if it has none. To upload one, use `uploadFile`, or PUT it to `/api/documents/{id}/file?name=…`.
    async fn file(&self) -> Option<Result<DocumentFile>> {
        let file = self.0.shared(files::of_documents(self.0.caller(), self.0.siblings())).await;
        Some(file.transpose()?.map(|file| DocumentFile { file, document: self.0.clone() }))
    }

    /// The document's earlier states, newest first: one for each change of its title, description, text or file. Null
    /// without CAN_UPDATE.
    async fn revisions(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Option<Result<RevisionConnection>> {
        let paging = paging(ctx, first, after);
        let load = revisions::of_documents(self.0.caller(), self.0.siblings(), &paging);
        self.0.page(ctx, load).await.map(|page| page.map(RevisionConnection)).transpose()
    }

    /// The labels with which the caller can annotate the document, oldest first: those of its owner or context. Empty
    /// without CAN_CREATE.
    async fn labels(&self) -> Result<Vec<Label>> {
        let set = self.0.shared(labels::for_documents(self.0.caller(), self.0.siblings())).await?;
        Ok(set.into_iter().map(Label::from).collect())
    }

    /// The annotations on the document whose audience the caller is in, oldest first. A personal document has those of
    /// its context, and none without one.
    async fn annotations(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        label_id: Option<ID>,
        page: Option<i32>,
    ) -> Result<AnnotationConnection> {
        let paging = paging(ctx, first, after);
        let only =
            Narrowing { label: optional_id("labelId", label_id)?, page: page.map(i64::from) };
        let load = remarks::on_documents(self.0.caller(), self.0.siblings(), only, &paging);
        present(self.0.page::<_, Page<_>>(ctx, load).await?).map(AnnotationConnection)
    }

    /// The first comment of each thread on the document or its annotations whose audience the caller is in, oldest
    /// first. A personal document has those of its context, and none without one.
    async fn comments(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<CommentConnection> {
        let paging = paging(ctx, first, after);
        let load = remarks::on_documents(
            self.0.caller(),
            self.0.siblings(),
            Narrowing::default(),
            &paging,
        );
        present(self.0.page::<_, Page<_>>(ctx, load).await?).map(CommentConnection)
    }

    /// The caller's personal notes on the document, oldest first.
    async fn my_notes(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<NoteConnection> {
        let paging = paging(ctx, first, after);
        let load = notes::on_documents(self.0.caller(), self.0.siblings(), &paging);
        present(self.0.page(ctx, load).await?).map(NoteConnection)
    }

    /// The corpora in which the caller can see the document, oldest first.
    async fn corpuses(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<CorpusConnection> {
        let paging = paging(ctx, first, after);
        let load = corpora::holding(self.0.caller(), self.0.siblings(), &paging);
        present(self.0.page(ctx, load).await?).map(CorpusConnection)
    }

    /// Every corpus that holds the document, even those that the caller cannot see, so that it can be withdrawn from
    /// them. Null without CAN_PERMISSION in both `myPermissions` and `ownPermissions`.
    async fn placements(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Option<Result<PlacementConnection>> {
        let paging = paging(ctx, first, after);
        let page = self
            .0
            .page(ctx, links::placements(self.0.caller(), self.0.siblings(), None, &paging))
            .await;
        page.map(|page| page.map(PlacementConnection)).transpose()
    }

    /// The unexpired grants on the document itself. Null without CAN_PERMISSION in both `myPermissions` and
    /// `ownPermissions`.
    async fn grants(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
    ) -> Option<Result<GrantConnection>> {
        let load = async {
            let siblings: Vec<_> =
                self.0.siblings().iter().cloned().map(objects::Object::Document).collect();
            grants::list::<GranteeId>(
                self.0.caller(),
                &siblings,
                text_search.as_deref(),
                &paging(ctx, first, after),
            )
            .await
        };
        self.0.page(ctx, load).await.map(|page| page.map(GrantConnection)).transpose()
    }
}

row_type!(Placement, links::Placement);
connection!(PlacementConnection, PlacementEdge, Placement, |placement| placement.0.corpus_id);

/// A corpus that holds a document.
#[Object(crate = "engine")]
impl Placement {
    /// The corpus's id. Pass it to `removeDocumentsFromCorpus` to withdraw the document.
    async fn corpus_id(&self) -> ID {
        self.0.corpus_id.into()
    }

    /// The corpus that holds the document; null if the caller cannot see it.
    async fn corpus(&self, ctx: &Context<'_>) -> Option<Result<Corpus>> {
        self.0.part(ctx, |placement| placement.corpus.clone()).await.transpose()
    }
}

#[derive(Default)]
pub struct DocumentQuery;

#[Object(crate = "engine")]
impl DocumentQuery {
    /// One document, by its id. Null if the caller cannot see it, or it is not in the corpus that is named.
    async fn document(
        &self,
        ctx: &Context<'_>,
        id: ID,
        corpus_id: Option<ID>,
    ) -> Option<Result<Document>> {
        let find = async {
            let (scope, id) = (scope(ctx)?, DocumentId::parse("id", &id)?);
            let document = scope.document((id, optional_id("corpusId", corpus_id)?)).await?;
            Document::alone(&scope, document.ok_or_else(|| id.not_found())?).await
        };
        or_null(find.await)
    }

    /// The documents that the caller can see without a corpus context, or those in one corpus: oldest first, unless
    /// ordered or searched. A search covers titles, descriptions, texts, a `path` in the metadata, and the names and texts of files.
    async fn documents(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        text_search: Option<String>,
        can: Option<Permission>,
        in_corpus_with_id: Option<ID>,
        search: Option<String>,
        order_by: Option<OrderBy>,
        descending: Option<bool>,
        creator_id: Option<ID>,
        is_public: Option<bool>,
        shared_with_me: Option<bool>,
        metadata: Option<Vec<MetadataFilter>>,
        order_by_metadata: Option<String>,
        through_corpora: Option<bool>,
    ) -> Result<DocumentConnection> {
        let (scope, context) = (scope(ctx)?, optional_id("inCorpusWithId", in_corpus_with_id)?);
        let mut search = Arguments {
            text_search,
            can,
            search,
            order_by,
            descending,
            creator_id,
            is_public,
            shared_with_me,
            metadata,
            order_by_metadata,
        }
        .read()?;
        if through_corpora == Some(true) {
            search.routes = Routes::ThroughCorpora;
        }
        let paging = Paging { last, before, ..paging(ctx, first, after) };
        let page = finding::documents(&scope.caller, context, &search, &paging).await?;
        Ok(DocumentConnection(Document::page(&scope, page).await))
    }
}

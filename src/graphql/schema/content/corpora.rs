//! Corpora.

use std::sync::Arc;

use async_graphql::{Context, ID, Object};

use super::annotations::{AnnotationConnection, Label};
use super::comments::CommentConnection;
use super::documents::DocumentConnection;
use super::finding::{Arguments, MetadataFilter, OrderBy};
use super::trash::RestoreWarning;
use crate::base::{GranteeId, Id, Page, Paging, Result};
use crate::graphql::execution::batch::{Row, Wrap, present};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::{Scope, scope};
use crate::graphql::schema::grantees::{CorpusMemberConnection, GrantConnection};
use crate::graphql::schema::json::Json;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{
    AccessLevel, DateTime, DocumentPolicy, Permission, PermissionList, optional_id, or_null,
};
use crate::policy::{Permissions, Resource};
use crate::service::app_fields::{self, AppFields};
use crate::service::grants::{self, Order, Share};
use crate::service::objects::{self, AuthorizedCorpus};
use crate::service::{annotations, comments, corpora, finding, labels};
use crate::text::collation::SortName;

#[derive(Clone)]
pub struct Corpus(pub Row<AuthorizedCorpus>);

impl Wrap for Corpus {
    type Inner = AuthorizedCorpus;

    async fn all(scope: &Arc<Scope>, corpora: Vec<AuthorizedCorpus>) -> Vec<Self> {
        scope.prime_corpora(&corpora).await;
        Row::all(scope, corpora).map(Self).collect()
    }
}

connection! { CorpusConnection, CorpusEdge, Corpus, ordered |corpus, criteria| corpus.0.place(criteria) }

impl Corpus {
    async fn app_fields(&self) -> Result<AppFields> {
        self.0.shared(app_fields::of(self.0.caller(), self.0.siblings())).await
    }

    async fn permissions(&self) -> Result<Permissions> {
        Ok(self
            .0
            .scope()
            .corpus(self.0.id)
            .await?
            .map(|corpus| corpus.permissions())
            .unwrap_or_default())
    }

    async fn shares<K: Order>(
        &self,
        phrase: Option<String>,
        paging: Paging,
    ) -> Result<Vec<Option<Page<Share>>>> {
        let siblings: Vec<_> =
            self.0.siblings().iter().cloned().map(objects::Object::Corpus).collect();
        grants::list::<K>(self.0.caller(), &siblings, phrase.as_deref(), &paging).await
    }
}

/// A collection of documents that governs access to them.
#[Object(crate = "engine")]
impl Corpus {
    /// The corpus's id: opaque, unique across types, and never reused.
    pub async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The id to pass to `Query.node`. For a corpus it equals `id`.
    pub async fn node_id(&self) -> ID {
        self.0.id.into()
    }

    /// The corpus's name in routes: made from the title, and unique among its creator's corpora. Earlier slugs still
    /// find it.
    async fn slug(&self) -> &str {
        &self.0.slug
    }

    /// The corpus's title.
    pub async fn title(&self) -> &str {
        &self.0.title
    }

    /// What the corpus is about.
    async fn description(&self) -> &str {
        &self.0.description
    }

    /// Whether everyone who meets `readAccess` may read the corpus. That does not reveal its private documents.
    pub async fn is_public(&self) -> bool {
        self.0.is_public
    }

    /// Who created the corpus. That alone gives them no access.
    async fn creator(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |corpus| Some(corpus.creator_id)).await?)
    }

    /// An application's own id for the corpus; null if it has none.
    pub async fn external_id(&self) -> Option<Result<String>> {
        self.app_fields().await.map(|app_fields| app_fields.external_id).transpose()
    }

    /// Whatever JSON an application keeps on the corpus; null if none.
    pub async fn metadata(&self) -> Option<Result<Json>> {
        self.app_fields()
            .await
            .map(|app_fields| Json::stored(app_fields.metadata.as_deref()))
            .transpose()
    }

    /// When the corpus was created.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.created_at)
    }

    /// When the corpus's title, description or metadata last changed.
    async fn updated_at(&self) -> DateTime {
        DateTime(self.0.updated_at)
    }

    /// Starts at 1, and grows with each change to the corpus's title, description or metadata. Pass it as
    /// `expectedVersion`.
    async fn version(&self) -> i64 {
        self.0.version
    }

    /// In the reply to a restore, what about the corpus could not be brought back as it was. Empty elsewhere.
    pub async fn restore_warnings(&self) -> Vec<RestoreWarning> {
        RestoreWarning::about(self.0.scope(), self.0.id.into())
    }

    /// How the corpus's grants combine with those of its documents.
    async fn document_policy(&self) -> DocumentPolicy {
        self.0.settings().policy.into()
    }

    /// The level needed to see the corpus and the documents in it.
    async fn read_access(&self) -> AccessLevel {
        self.0.settings().read.into()
    }

    /// The level needed to do more than read, on the corpus and on the documents in it.
    async fn write_access(&self) -> AccessLevel {
        self.0.settings().write.into()
    }

    /// Whether the corpus owns the documents that are created in it or given to it. They then stay with it when a
    /// member goes, and its grants and levels decide on them by every route.
    async fn owns_documents(&self) -> bool {
        self.0.settings().owns_documents
    }

    /// The level needed to add documents to the corpus, and to upload their files.
    async fn upload_access(&self) -> AccessLevel {
        self.0.settings().upload.into()
    }

    /// The most documents that the corpus may hold. Null if there is no quota, and for anyone who is not a server
    /// administrator.
    async fn document_quota(&self) -> Option<i64> {
        corpora::quota(self.0.caller(), &self.0)
    }

    /// What the caller may do to the corpus. The server enforces exactly this. Empty for anonymous callers.
    pub async fn my_permissions(&self) -> Result<PermissionList> {
        self.permissions().await.map(PermissionList)
    }

    /// `myPermissions` as django-guardian codenames, such as `read_corpus`.
    async fn my_permission_codenames(&self) -> Result<Vec<String>> {
        Ok(self
            .permissions()
            .await?
            .iter()
            .map(|permission| permission.codename(Resource::Corpus))
            .collect())
    }

    /// The documents that the caller can see in the corpus, in its context: oldest first, unless ordered or searched.
    async fn documents(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        text_search: Option<String>,
        can: Option<Permission>,
        search: Option<String>,
        order_by: Option<OrderBy>,
        descending: Option<bool>,
        creator_id: Option<ID>,
        is_public: Option<bool>,
        shared_with_me: Option<bool>,
        metadata: Option<Vec<MetadataFilter>>,
        order_by_metadata: Option<String>,
    ) -> Result<DocumentConnection> {
        let search = Arguments {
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
        let paging = Paging { last, before, ..paging(ctx, first, after) };
        let load = finding::documents_in(self.0.caller(), self.0.siblings(), &search, &paging);
        present(self.0.page(ctx, load).await?).map(DocumentConnection)
    }

    /// The labels that annotations in the corpus can be given, oldest first.
    async fn labels(&self) -> Result<Vec<Label>> {
        let set = self.0.shared(labels::sets(self.0.caller(), self.0.siblings())).await?;
        Ok(set.into_iter().map(Label::from).collect())
    }

    /// The annotations on all the documents that the caller can see in the corpus, oldest first.
    async fn annotations(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        label_id: Option<ID>,
    ) -> Result<AnnotationConnection> {
        let (paging, label) = (paging(ctx, first, after), optional_id("labelId", label_id)?);
        let load = annotations::across_corpora(self.0.caller(), self.0.siblings(), label, &paging);
        present(self.0.page(ctx, load).await?).map(AnnotationConnection)
    }

    /// The first comment of each thread on the corpus itself, oldest first.
    async fn comments(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<CommentConnection> {
        let paging = paging(ctx, first, after);
        let load = comments::on_corpora(self.0.caller(), self.0.siblings(), &paging);
        present(self.0.page(ctx, load).await?).map(CommentConnection)
    }

    /// The corpus's unexpired grants. Null without CAN_PERMISSION.
    async fn grants(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
    ) -> Option<Result<GrantConnection>> {
        let page = self
            .0
            .page(ctx, self.shares::<GranteeId>(text_search, paging(ctx, first, after)))
            .await;
        page.map(|page| page.map(GrantConnection)).transpose()
    }

    /// The users and groups that hold an unexpired grant on the corpus, by name. Null without CAN_PERMISSION.
    async fn members(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        text_search: Option<String>,
    ) -> Option<Result<CorpusMemberConnection>> {
        let page =
            self.0.page(ctx, self.shares::<SortName>(text_search, paging(ctx, first, after))).await;
        page.map(|page| page.map(CorpusMemberConnection)).transpose()
    }
}

#[derive(Default)]
pub struct CorpusQuery;

#[Object(crate = "engine")]
impl CorpusQuery {
    /// One corpus, by its id. Null if the caller cannot see it.
    async fn corpus(&self, ctx: &Context<'_>, id: ID) -> Option<Result<Corpus>> {
        let find = async {
            let (scope, id) = (scope(ctx)?, Id::parse("id", &id)?);
            Corpus::alone(&scope, scope.corpus(id).await?.ok_or_else(|| id.not_found())?).await
        };
        or_null(find.await)
    }

    /// The corpora that the caller can see: oldest first, unless ordered or searched. A search covers titles and
    /// descriptions.
    async fn corpuses(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
        last: Option<i32>,
        before: Option<String>,
        text_search: Option<String>,
        can: Option<Permission>,
        search: Option<String>,
        order_by: Option<OrderBy>,
        descending: Option<bool>,
        creator_id: Option<ID>,
        is_public: Option<bool>,
        shared_with_me: Option<bool>,
        metadata: Option<Vec<MetadataFilter>>,
        order_by_metadata: Option<String>,
    ) -> Result<CorpusConnection> {
        let scope = scope(ctx)?;
        let search = Arguments {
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
        let paging = Paging { last, before, ..paging(ctx, first, after) };
        let page = finding::corpora(&scope.caller, &search, &paging).await?;
        Ok(CorpusConnection(Corpus::page(&scope, page).await))
    }
}

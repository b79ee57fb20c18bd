//! Annotations, and the labels that they carry.

use async_graphql::{Context, ID, InputObject, MaybeUndefined, Object, SimpleObject};

use super::comments::CommentConnection;
use super::documents::Document;
use crate::base::{Id, Result};
use crate::graphql::execution::batch::{Wrap, present, row_type};
use crate::graphql::execution::connection::{connection, paging};
use crate::graphql::execution::engine::{self, Rows};
use crate::graphql::execution::scope::{changing, scope};
use crate::graphql::schema::json::Json;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{Audience, DateTime, PermissionList, optional_id};
use crate::service::annotations::{self, Draft, New};
use crate::service::objects::Found;
use crate::service::retries::RetryKey;
use crate::service::{labels, remarks};

/// A kind of thing that a corpus's annotations mark.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
pub struct Label {
    /// The label's id: opaque, unique across types, and never reused.
    id: ID,
    /// The label's name, which is unique in its label set, regardless of case.
    name: String,
    /// The label's color, as `#rrggbb`; null if it has none.
    color: Option<String>,
}

impl From<labels::Label> for Label {
    fn from(label: labels::Label) -> Self {
        Self { id: label.id.into(), name: label.name, color: label.color }
    }
}

/// A stretch of text, by offsets that the application defines.
#[derive(SimpleObject, InputObject)]
#[graphql(crate = "engine", input_name = "SpanInput")]
struct Span {
    /// The offset at which the span begins, from 0.
    start: i32,
    /// The first offset after the span.
    end: i32,
}

row_type!(Annotation, annotations::Annotation);
connection!(AnnotationConnection, AnnotationEdge, Annotation, |annotation| annotation.0.id);

/// A label on a part of a document. It belongs to one corpus, and shows to its `audience`.
#[Object(crate = "engine")]
impl Annotation {
    /// The annotation's id: opaque, unique across types, and never reused.
    async fn id(&self) -> ID {
        self.0.id.into()
    }

    /// The document that the annotation is on, in the annotation's corpus if the caller can see that.
    async fn document(&self, ctx: &Context<'_>) -> Result<Document> {
        present(self.0.part(ctx, |annotation| Found::from_object(annotation.on.clone())).await?)
    }

    /// Who sees the annotation and its threads.
    async fn audience(&self) -> Audience {
        self.0.audience.into()
    }

    /// The first comment of each thread on the annotation, oldest first.
    async fn comments(
        &self,
        ctx: &Context<'_>,
        first: Option<i32>,
        after: Option<String>,
    ) -> Result<CommentConnection> {
        let paging = paging(ctx, first, after);
        let load = remarks::under(self.0.caller(), self.0.siblings(), &paging);
        present(self.0.page(ctx, load).await?).map(CommentConnection)
    }

    /// The annotation's label, which may since have left the corpus's label set.
    async fn label(&self) -> Result<Label> {
        self.0
            .shared(annotations::labels(self.0.caller(), self.0.siblings()))
            .await
            .map(Label::from)
    }

    /// The page that the annotation is on, from 1.
    async fn page(&self) -> Option<i64> {
        self.0.page
    }

    /// The stretch of text that the annotation covers.
    async fn span(&self) -> Option<Span> {
        Some(Span {
            start: self.0.span_start?.try_into().ok()?,
            end: self.0.span_end?.try_into().ok()?,
        })
    }

    /// Where the annotation is, in whatever form the application gave.
    async fn geometry(&self) -> Option<Json> {
        Json::stored(self.0.geometry.as_deref())
    }

    /// What the annotation says or quotes; may be empty.
    async fn text(&self) -> &str {
        &self.0.text
    }

    /// Who made the annotation.
    async fn creator(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |annotation| Some(annotation.creator_id)).await?)
    }

    /// When the annotation was made.
    async fn created_at(&self) -> DateTime {
        DateTime(self.0.created_at)
    }

    /// When the annotation last changed.
    async fn updated_at(&self) -> DateTime {
        DateTime(self.0.updated_at)
    }

    /// Who last changed the annotation, or else who made it.
    async fn updated_by(&self, ctx: &Context<'_>) -> Result<User> {
        present(User::mentioned(&self.0, ctx, |one| one.updater_id.or(Some(one.creator_id))).await?)
    }

    /// Starts at 1, and grows with each change to the annotation. Pass it as `expectedVersion`.
    async fn version(&self) -> i64 {
        self.0.version
    }

    /// Whether the document's text or file has changed since the annotation was placed, so that it may mark something
    /// else. An update that gives a `page`, `span` or `geometry` places it anew.
    async fn is_stale(&self) -> Result<bool> {
        self.0.shared(annotations::are_stale(self.0.caller(), self.0.siblings())).await
    }

    /// What the caller may do to the annotation: CAN_READ, CAN_UPDATE and CAN_REMOVE as on the document in this corpus,
    /// plus what their `annotation.*` capabilities give.
    async fn my_permissions(&self) -> PermissionList {
        PermissionList(self.0.permissions())
    }
}

fn draft(
    page: MaybeUndefined<i32>,
    span: MaybeUndefined<Span>,
    geometry: MaybeUndefined<Json>,
    text: Option<String>,
) -> Draft {
    Draft {
        page: page.map_value(i64::from).into(),
        span: span.map_value(|span| span.start.into()..span.end.into()).into(),
        geometry: geometry.map_value(|json| json.0).into(),
        text,
    }
}

/// An annotation to make, with the arguments of `createAnnotation`.
#[derive(InputObject)]
struct AnnotationInput {
    /// The id of the corpus in which the annotation will show. An owned document needs none.
    corpus_id: Option<ID>,
    /// The id of the document to annotate.
    document_id: ID,
    /// The id of the annotation's label, from `Document.labels`.
    label_id: ID,
    /// The page that the annotation is on, from 1.
    page: MaybeUndefined<i32>,
    /// The stretch of text that the annotation covers.
    span: MaybeUndefined<Span>,
    /// Where the annotation is, as any JSON of up to 100,000 characters.
    geometry: MaybeUndefined<Json>,
    /// The text: up to 20,000 characters.
    text: Option<String>,
    /// Who will see the annotation. If omitted: CORPUS, or DOCUMENT for a caller who cannot see the corpus.
    audience: Option<Audience>,
}

impl AnnotationInput {
    fn read(self) -> Result<New> {
        let corpus = optional_id("corpusId", self.corpus_id)?;
        Ok(New {
            document: (Id::parse("documentId", &self.document_id)?, corpus),
            label: Id::parse("labelId", &self.label_id)?,
            audience: self.audience.map(Into::into),
            draft: draft(self.page, self.span, self.geometry, self.text),
        })
    }
}

#[derive(Default)]
pub struct AnnotationMutation;

#[Object(crate = "engine")]
impl AnnotationMutation {
    /// Adds a label to a corpus's label set, which holds 200 at most. Requires CAN_UPDATE on the corpus.
    async fn create_label(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        name: String,
        color: Option<String>,
        idempotency_key: Option<String>,
    ) -> Result<Label> {
        let caller = changing(ctx).await?;
        let corpus = Id::parse("corpusId", &corpus_id)?;
        let key = RetryKey::new(idempotency_key)?;
        labels::create(&caller, corpus, &name, color, key).await.map(Label::from)
    }

    /// Changes a label's name or color; what is omitted stays. Requires CAN_UPDATE on the corpus.
    async fn update_label(
        &self,
        ctx: &Context<'_>,
        id: ID,
        name: Option<String>,
        color: MaybeUndefined<String>,
    ) -> Result<Label> {
        labels::update(&changing(ctx).await?, Id::parse("id", &id)?, name, color.into())
            .await
            .map(Label::from)
    }

    /// Takes a label out of its set and returns its id. Annotations that have it keep it.
    /// Requires CAN_UPDATE on the corpus.
    async fn delete_label(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        labels::retire(&changing(ctx).await?, Id::parse("id", &id)?).await.map(|()| id)
    }

    /// Annotates a document at a `page`, `span` or `geometry`.
    /// Requires CAN_CREATE on the document, in the corpus if one is named.
    async fn create_annotation(
        &self,
        ctx: &Context<'_>,
        corpus_id: Option<ID>,
        document_id: ID,
        label_id: ID,
        page: MaybeUndefined<i32>,
        span: MaybeUndefined<Span>,
        geometry: MaybeUndefined<Json>,
        text: Option<String>,
        audience: Option<Audience>,
        idempotency_key: Option<String>,
    ) -> Result<Annotation> {
        let input = AnnotationInput {
            corpus_id,
            document_id,
            label_id,
            page,
            span,
            geometry,
            text,
            audience,
        };
        let (new, key) = (input.read()?, RetryKey::new(idempotency_key)?);
        Annotation::one(ctx, annotations::create(&changing(ctx).await?, new, key).await?).await
    }

    /// Makes many annotations, all or none, and returns them in their order. Requires CAN_CREATE on each document.
    async fn create_annotations(
        &self,
        ctx: &Context<'_>,
        annotations: Vec<AnnotationInput>,
        idempotency_key: Option<String>,
    ) -> Result<Rows<'static, Annotation>> {
        let all = annotations.into_iter().map(AnnotationInput::read).collect::<Result<_>>()?;
        let key = RetryKey::new(idempotency_key)?;
        let made = annotations::create_all(&changing(ctx).await?, all, key).await?;
        Ok(Rows(Annotation::all(&scope(ctx)?, made).await.into()))
    }

    /// Changes an annotation; what is omitted stays, and null clears a `page`, `span` or `geometry`. Requires
    /// CAN_UPDATE on the annotation.
    async fn update_annotation(
        &self,
        ctx: &Context<'_>,
        id: ID,
        label_id: Option<ID>,
        page: MaybeUndefined<i32>,
        span: MaybeUndefined<Span>,
        geometry: MaybeUndefined<Json>,
        text: Option<String>,
        expected_version: Option<i32>,
    ) -> Result<Annotation> {
        let (id, label, draft) = (
            Id::parse("id", &id)?,
            optional_id("labelId", label_id)?,
            draft(page, span, geometry, text),
        );
        let annotation =
            annotations::update(&changing(ctx).await?, id, expected_version.into(), label, draft)
                .await?;
        Annotation::one(ctx, annotation).await
    }

    /// Deletes an annotation and returns its id. Its threads stay, in `Document.comments`.
    /// Requires CAN_REMOVE on the annotation.
    async fn delete_annotation(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        annotations::delete(&changing(ctx).await?, Id::parse("id", &id)?).await.map(|()| id)
    }
}

//! Annotations, and the labels that they carry.

use async_graphql::{Context, ID, InputObject, MaybeUndefined, Object, SimpleObject};

use crate::base::{Id, Result};
use crate::graphql::execution::batch::{Wrap, present, row_type};
use crate::graphql::execution::connection::connection;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::changing;
use crate::graphql::schema::json::Json;
use crate::graphql::schema::users::User;
use crate::graphql::schema::values::{DateTime, PermissionList, optional_id};
use crate::service::annotations::{self, AnnotationRow, Draft};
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

/// A label on a part of a document. It shows only in the corpus in which it was made.
#[Object(crate = "engine")]
impl Annotation {
    /// The annotation's id: opaque, unique across types, and never reused.
    async fn id(&self) -> ID {
        self.0.id.into()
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

    /// Annotates a document in a corpus, at a `page`, `span` or `geometry`.
    /// Requires CAN_CREATE on the document in that corpus.
    async fn create_annotation(
        &self,
        ctx: &Context<'_>,
        corpus_id: ID,
        document_id: ID,
        label_id: ID,
        page: MaybeUndefined<i32>,
        span: MaybeUndefined<Span>,
        geometry: MaybeUndefined<Json>,
        text: Option<String>,
        idempotency_key: Option<String>,
    ) -> Result<Annotation> {
        let (corpus, document) =
            (Id::parse("corpusId", &corpus_id)?, Id::parse("documentId", &document_id)?);
        let (label, draft) = (Id::parse("labelId", &label_id)?, draft(page, span, geometry, text));
        let caller = changing(ctx).await?;
        let key = RetryKey::new(idempotency_key)?;
        let annotation = annotations::create(&caller, corpus, document, label, draft, key).await?;
        Annotation::one(ctx, annotation).await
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

    /// Deletes an annotation and returns its id. Requires CAN_REMOVE on the annotation.
    async fn delete_annotation(&self, ctx: &Context<'_>, id: ID) -> Result<ID> {
        remarks::delete::<AnnotationRow>(&changing(ctx).await?, Id::parse("id", &id)?)
            .await
            .map(|()| id)
    }
}

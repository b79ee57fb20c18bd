//! Finding objects by the slugs in an application's routes.

use async_graphql::{Context, Object};

use super::corpora::Corpus;
use super::documents::Document;
use crate::base::Result;
use crate::graphql::execution::batch::Wrap;
use crate::graphql::execution::engine;
use crate::graphql::execution::scope::scope;
use crate::service::slugs::{self, Segment};

#[derive(Default)]
pub struct SlugQuery;

#[Object(crate = "engine")]
impl SlugQuery {
    /// One corpus, for a route such as `/c/owner/supplier-contracts`.
    async fn corpus_by_slug(
        &self,
        ctx: &Context<'_>,
        creator: String,
        slug: String,
    ) -> Option<Result<Corpus>> {
        let find = async {
            let (creator, slug) =
                (Segment::new("creator", &creator)?, Segment::new("slug", &slug)?);
            Corpus::maybe(ctx, slugs::corpus(&scope(ctx)?.caller, &creator, &slug).await?).await
        };
        find.await.transpose()
    }

    /// One document without a corpus context, for a route such as `/d/owner/office-lease`.
    async fn document_by_slug(
        &self,
        ctx: &Context<'_>,
        creator: String,
        slug: String,
    ) -> Option<Result<Document>> {
        let find = async {
            let (creator, slug) =
                (Segment::new("creator", &creator)?, Segment::new("slug", &slug)?);
            let document =
                slugs::document(&scope(ctx)?.caller, None, Some(&creator), &slug).await?;
            Document::maybe(ctx, document).await
        };
        find.await.transpose()
    }

    /// One document in a corpus's context, for a route such as `/c/owner/supplier-contracts/office-lease`.
    async fn document_in_corpus_by_slug(
        &self,
        ctx: &Context<'_>,
        corpus_creator: String,
        corpus_slug: String,
        slug: String,
        creator: Option<String>,
    ) -> Option<Result<Document>> {
        let find = async {
            let (scope, slug) = (scope(ctx)?, Segment::new("slug", &slug)?);
            let creator = creator.map(|name| Segment::new("creator", &name)).transpose()?;
            let (owner, corpus) = (
                Segment::new("corpusCreator", &corpus_creator)?,
                Segment::new("corpusSlug", &corpus_slug)?,
            );
            let Some(corpus) = slugs::corpus(&scope.caller, &owner, &corpus).await? else {
                return Ok(None);
            };
            let document =
                slugs::document(&scope.caller, Some(corpus.id), creator.as_ref(), &slug).await?;
            Document::maybe(ctx, document).await
        };
        find.await.transpose()
    }
}

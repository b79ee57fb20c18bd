//! async-graphql as the schema's macros see it, which `crate = "engine"` points here.
//!
//! It differs in two ways. Every field is counted against the request's budget as it is resolved.
//! And the fields of an object, like the rows of a page, are resolved one after another: they share
//! one connection, and the first row to need it asks for all its siblings (see [`super::batch`]).
//! The library would start them all at once, which takes a future for each, and a good deal of
//! generated code for each type.

use std::borrow::Cow;

use async_graphql::parser::types::Field;
pub use async_graphql::*;

/// The parts of an [`OutputType`] that make it appear in the schema as `$other` does.
macro_rules! appears_as {
    ($other:ty) => {
        fn type_name() -> std::borrow::Cow<'static, str> {
            <$other as async_graphql::OutputType>::type_name()
        }

        fn qualified_type_name() -> String {
            <$other as async_graphql::OutputType>::qualified_type_name()
        }

        fn create_type_info(registry: &mut async_graphql::registry::Registry) -> String {
            <$other as async_graphql::OutputType>::create_type_info(registry)
        }
    };
}
pub(crate) use appears_as;

pub mod resolver_utils {
    use async_graphql::parser::types::Selection;
    pub use async_graphql::resolver_utils::*;
    use async_graphql::{
        Context, ContextSelectionSet, Error, OutputType, ServerError, ServerResult, Value,
    };
    use futures_util::future::BoxFuture;

    use crate::graphql::execution::json;
    use crate::graphql::execution::scope::Current;

    pub fn resolve_container<'a, T: ContainerType>(
        ctx: &'a ContextSelectionSet<'a>,
        object: &'a T,
    ) -> BoxFuture<'a, ServerResult<Value>> {
        Box::pin(async move {
            // Now and then, other requests and this one's time limit get their turn.
            tokio::task::coop::consume_budget().await;
            let selections = &ctx.item.node.items;
            let mut values = Vec::with_capacity(selections.len());
            for selection in selections {
                // In normal form, an object has only fields.
                let Selection::Field(field) = &selection.node else { continue };
                let ctx = ctx.with_field(field);
                let value = if field.node.name.node == "__typename" {
                    counted(&ctx, Ok(T::type_name().into_owned().into()))?
                } else {
                    object.resolve_field(&ctx).await?
                };
                values.push((&field.node.response_key().node, value.unwrap_or_default()));
            }
            Ok(json::object(values))
        })
    }

    pub async fn resolve_field_async<T: OutputType, E: Into<Error>>(
        ctx: &Context<'_>,
        resolver: impl Future<Output = Result<T, E>>,
    ) -> ServerResult<Option<Value>> {
        let value = match resolver.await {
            Ok(value) => value,
            Err(error) => return Err(failed(ctx, error.into())),
        };
        let set = ctx.with_selection_set(&ctx.item.node.selection_set);
        counted(ctx, value.resolve(&set, ctx.item).await)
    }

    pub async fn resolve_simple_field_value<T: OutputType + ?Sized>(
        ctx: &Context<'_>,
        value: &T,
    ) -> ServerResult<Option<Value>> {
        let set = ctx.with_selection_set(&ctx.item.node.selection_set);
        counted(ctx, value.resolve(&set, ctx.item).await)
    }

    fn counted(ctx: &Context<'_>, value: ServerResult<Value>) -> ServerResult<Option<Value>> {
        let value = value?;
        Current::of(ctx)?.reply_budget.count(ctx, &value)?;
        Ok(Some(value))
    }

    fn failed(ctx: &Context<'_>, error: Error) -> ServerError {
        ctx.set_error_path(error.into_server_error(ctx.item.pos))
    }
}

/// The rows of a page.
pub struct Rows<'a, T: Clone>(pub Cow<'a, [T]>);

impl<T: OutputType + Clone> OutputType for Rows<'_, T> {
    appears_as!(Vec<T>);

    async fn resolve(
        &self,
        ctx: &ContextSelectionSet<'_>,
        parent: &Positioned<Field>,
    ) -> ServerResult<Value> {
        let mut values = super::json::List::default();
        for (index, row) in self.0.iter().enumerate() {
            values.push(row.resolve(&ctx.with_index(index), parent).await?);
        }
        Ok(values.finish())
    }
}

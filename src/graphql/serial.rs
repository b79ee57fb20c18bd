//! Resolves the rows of a page one after another, and each row's fields likewise.
//!
//! The executor would start them all at once, with a boxed future for every field of every row.
//! That buys nothing here: the first row to need the database asks for all its siblings (see
//! [`super::batch`]), and the rest never wait.

use async_graphql::indexmap::IndexMap;
use async_graphql::parser::types::{Field, Selection};
use async_graphql::resolver_utils::ContainerType;
use async_graphql::{ContextSelectionSet, OutputType, Positioned, ServerResult, Value};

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
pub(super) use appears_as;

/// An object.
pub struct Serial<T>(pub T);

/// A list of objects.
pub struct SerialList<T>(Vec<Serial<T>>);

impl<T: ContainerType> OutputType for Serial<T> {
    appears_as!(T);

    async fn resolve(
        &self,
        ctx: &ContextSelectionSet<'_>,
        parent: &Positioned<Field>,
    ) -> ServerResult<Value> {
        let selections = &ctx.item.node.items;
        let mut object = IndexMap::with_capacity(selections.len());
        for selection in selections {
            // In normal form, an object has only fields, and a union or interface only fragments.
            let Selection::Field(field) = &selection.node else {
                return self.0.resolve(ctx, parent).await;
            };
            let value = if field.node.name.node == "__typename" {
                Some(T::type_name().into_owned().into())
            } else {
                self.0.resolve_field(&ctx.with_field(field)).await?
            };
            object.insert(field.node.response_key().node.clone(), value.unwrap_or_default());
        }
        Ok(Value::Object(object))
    }
}

impl<T: ContainerType> OutputType for SerialList<T> {
    appears_as!(Vec<T>);

    async fn resolve(
        &self,
        ctx: &ContextSelectionSet<'_>,
        parent: &Positioned<Field>,
    ) -> ServerResult<Value> {
        let mut values = Vec::with_capacity(self.0.len());
        for (index, row) in self.0.iter().enumerate() {
            // Now and then, other requests and this one's time limit get their turn.
            tokio::task::coop::consume_budget().await;
            values.push(row.resolve(&ctx.with_index(index), parent).await?);
        }
        Ok(Value::List(values))
    }
}

impl<T> FromIterator<T> for SerialList<T> {
    fn from_iter<I: IntoIterator<Item = T>>(rows: I) -> Self {
        Self(rows.into_iter().map(Serial).collect())
    }
}

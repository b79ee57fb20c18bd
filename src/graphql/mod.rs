//! The GraphQL API: its schema, and running one operation against it for one caller.

mod answer;
mod events;
mod execution;
mod operation;
mod schema;

use std::sync::Arc;

use async_graphql::{Schema, SchemaBuilder, ServerError, ValidationMode};

pub use self::execution::uploads::Uploads;
pub use self::operation::Prepared;
use self::operation::Preparer;
use self::schema::argument_docs::Described;
pub use self::schema::value_of;
use self::schema::{Mutation, Query, Subscription};
use crate::base::{Code, Error, limits};

type Root = Schema<Query, Described<Mutation>, Subscription>;

pub struct Api {
    /// Runs operations in normal form. It has no extensions, because any would slow down every field.
    executor: Root,
    pub preparer: Preparer,
}

fn builder() -> SchemaBuilder<Query, Described<Mutation>, Subscription> {
    Schema::build(Query::default(), Described(Mutation::default()), Subscription::default())
        // Out of the way of our own limits, which name themselves when they refuse.
        .limit_recursive_depth(2 * limits::NESTING.max)
}

/// The schema in the GraphQL schema definition language.
pub fn sdl() -> String {
    let options = async_graphql::SDLExportOptions::new().use_space_ident().indent_width(2);
    builder().finish().sdl_with_options(options)
}

impl Api {
    pub fn new() -> anyhow::Result<Self> {
        let executor = builder().validation_mode(ValidationMode::Fast).finish();
        Ok(Self { preparer: Preparer::new(&executor.sdl())?, executor })
    }
}

impl From<Error> for ServerError {
    fn from(error: Error) -> Self {
        coded(Self { source: Some(Arc::new(error.clone())), ..Self::new(error.to_string(), None) })
    }
}

/// Gives an error its `extensions`. One that is not ours comes from reading a field's
/// arguments, and so is the client's mistake.
fn coded(mut error: ServerError) -> ServerError {
    let details = error.source::<Error>().map(Error::details).unwrap_or_else(|| {
        [("code".to_owned(), Code::BadUserInput.to_string().into())].into_iter().collect()
    });
    let extensions = error.extensions.get_or_insert_default();
    for (key, value) in details {
        extensions.set(key, value_of(value));
    }
    error
}

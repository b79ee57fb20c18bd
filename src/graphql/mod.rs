//! The GraphQL API: its schema, and running one operation against it for one caller.

mod answer;
mod argument_docs;
mod batch;
mod connection;
mod engine;
mod operation;
mod schema;
mod scope;
mod tally;

use std::sync::Arc;

use async_graphql::extensions::{Extension, ExtensionContext, ExtensionFactory, NextExecute};
use async_graphql::{
    EmptySubscription, Request, Response, Schema, SchemaBuilder, ServerError, ValidationMode,
};

use self::argument_docs::Described;
use self::operation::Shape;
use self::schema::{Mutation, Query};
use crate::error::{Code, Error};
use crate::limits;

type Root = Schema<Query, Described<Mutation>, EmptySubscription>;

pub struct Api {
    /// Checks an operation as the client wrote it, and runs nothing.
    validator: Root,
    /// Runs it in normal form. It has no extensions, because any would slow down every field.
    executor: Root,
    shape: Shape,
}

/// An operation that is valid and within the limits.
#[derive(Clone)]
pub struct Prepared {
    document: async_graphql::parser::types::ExecutableDocument,
    variables: async_graphql::Variables,
    pub is_mutation: bool,
    pub cost: usize,
}

impl Prepared {
    fn into_request(self) -> Request {
        let mut request = Request::new("").variables(self.variables);
        request.set_parsed_query(self.document);
        request
    }
}

fn builder() -> SchemaBuilder<Query, Described<Mutation>, EmptySubscription> {
    Schema::build(Query::default(), Described(Mutation::default()), EmptySubscription)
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
        let shape = Shape::of(&executor.sdl())?;
        Ok(Self { validator: builder().extension(StopAfterValidation).finish(), executor, shape })
    }

    pub fn prepare(&self, mut request: Request) -> Result<Prepared, Vec<ServerError>> {
        let refuse = |error| vec![coded(error)];
        let document = operation::parse(&request.query).map_err(refuse)?;
        let operation =
            operation::select(&document, request.operation_name.as_deref()).map_err(refuse)?;
        operation::complete_variables(operation, &mut request.variables).map_err(refuse)?;

        let mut as_written = Request::new("").variables(request.variables.clone());
        as_written.operation_name = request.operation_name.take();
        as_written.set_parsed_query(operation::for_validation(document.clone()));
        let errors = futures_util::FutureExt::now_or_never(self.validator.execute(as_written))
            .unwrap_or_default()
            .errors;
        if !errors.is_empty() {
            return Err(errors.into_iter().map(coded).collect());
        }

        let normal = operation::normalize(&self.shape, &document, operation, &request.variables)
            .map_err(refuse)?;
        Ok(Prepared {
            document: normal.document,
            variables: request.variables,
            is_mutation: normal.is_mutation,
            cost: normal.cost,
        })
    }
}

impl From<Error> for ServerError {
    fn from(error: Error) -> Self {
        coded(Self { source: Some(Arc::new(error.clone())), ..Self::new(error.to_string(), None) })
    }
}

/// Gives an error its `extensions`. One that is not ours comes from checking the operation or
/// reading its arguments, and so is the client's mistake.
fn coded(mut error: ServerError) -> ServerError {
    let details = error.source::<Error>().map(Error::details).unwrap_or_else(|| {
        let quoted = error.message.strip_prefix("Invalid value for argument \"");
        let argument = quoted.and_then(|rest| rest.split(['"', '.']).next());
        let details = [
            ("code", Some(Code::BadUserInput.to_string())),
            ("argument", argument.map(str::to_owned)),
        ];
        details
            .into_iter()
            .filter_map(|(key, value)| Some((key.to_owned(), value?.into())))
            .collect()
    });
    let extensions = error.extensions.get_or_insert_default();
    for (key, value) in details {
        extensions.set(key, async_graphql::Value::from_json(value).unwrap_or_default());
    }
    error
}

struct StopAfterValidation;

impl ExtensionFactory for StopAfterValidation {
    fn create(&self) -> Arc<dyn Extension> {
        Arc::new(Self)
    }
}

#[async_trait::async_trait]
impl Extension for StopAfterValidation {
    async fn execute(
        &self,
        _: &ExtensionContext<'_>,
        _: Option<&str>,
        _: NextExecute<'_>,
    ) -> Response {
        Response::default()
    }
}

//! From the text of a request to an operation that is safe to run.
//!
//! The steps are [`lexer`], [`parser`], [`validation`] and [`normal`]. Each takes time and memory
//! in proportion to its input, or stops at a limit.

mod arguments;
mod bounds;
mod lexer;
mod normal;
mod parser;
mod price;
mod refusal;
mod shape;
mod validation;

use std::collections::HashMap;
use std::sync::Arc;

use async_graphql::{Request, ServerError};
use async_graphql_parser::types::{DocumentOperations, ExecutableDocument, OperationType};

use self::bounds::Bounds;
use self::normal::{Normal, normalize, nowhere};
use self::price::IntrospectionSizes;
use self::refusal::Refusal;
use self::shape::Shape;
use crate::base::{Code, Error};

/// Prepares operations for one schema.
pub struct Preparer {
    shape: Shape,
    sizes: IntrospectionSizes,
}

/// An operation that is valid and within the limits. Its clones share one tree.
#[derive(Clone)]
pub struct Prepared {
    normal: Arc<Normal>,
    pub cost: usize,
}

impl Preparer {
    pub fn new(sdl: &str) -> anyhow::Result<Self> {
        let shape = Shape::of(sdl)?;
        Ok(Self { sizes: IntrospectionSizes::of(&shape), shape })
    }

    pub fn prepare(&self, request: Request) -> Result<Prepared, ServerError> {
        let Request { query, operation_name: name, variables, .. } = request;
        Ok(normalize(&self.shape, &self.sizes, &query, name.as_deref(), variables, Bounds::FULL)?
            .into())
    }

    /// Gives up, with none, as soon as a small request turns out to stand for a large operation.
    pub fn prepare_if_light(&self, request: &Request) -> Option<Result<Prepared, ServerError>> {
        let (name, variables) = (request.operation_name.as_deref(), request.variables.clone());
        let light = Bounds::LIGHT;
        match normalize(&self.shape, &self.sizes, &request.query, name, variables, light) {
            Err(Refusal::Limit(Error::LimitExceeded { limit, .. }))
                if [light.selections, light.arguments].contains(&limit) =>
            {
                None
            }
            outcome => Some(outcome.map(Prepared::from).map_err(ServerError::from)),
        }
    }
}

impl From<Normal> for Prepared {
    fn from(normal: Normal) -> Self {
        Self { cost: normal.cost, normal: Arc::new(normal) }
    }
}

impl Prepared {
    pub fn name(&self) -> &str {
        &self.normal.name
    }

    pub fn is_mutation(&self) -> bool {
        self.normal.operation.ty == OperationType::Mutation
    }

    pub fn is_subscription(&self) -> bool {
        self.normal.operation.ty == OperationType::Subscription
    }

    /// Copies the operation only if a clone is still held.
    pub fn into_request(self) -> Request {
        let Normal { operation, variables, .. } = Arc::unwrap_or_clone(self.normal);
        let mut request = Request::new("").variables(variables);
        let operations = DocumentOperations::Single(nowhere(operation));
        request.set_parsed_query(ExecutableDocument { operations, fragments: HashMap::new() });
        request
    }
}

impl From<Refusal> for ServerError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Limit(error) => error.into(),
            Refusal::Invalid { message, pos, argument } => {
                let mut error = Self::new(message, pos);
                let extensions = error.extensions.get_or_insert_default();
                extensions.set("code", Code::BadUserInput.to_string());
                if let Some(argument) = argument {
                    extensions.set("argument", argument.as_str());
                }
                error
            }
        }
    }
}

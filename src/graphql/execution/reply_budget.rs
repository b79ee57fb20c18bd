//! Sizes up a reply field by field, as it is resolved.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError};

use async_graphql::{Context, PathSegment, ServerError, Value};

use crate::base::Result;
use crate::fairness::Budget;

pub struct ReplyBudget {
    budget: Arc<Budget>,
    counted_errors: AtomicUsize,
}

impl ReplyBudget {
    pub fn new(budget: Arc<Budget>) -> Self {
        Self { budget, counted_errors: AtomicUsize::new(0) }
    }

    /// Counts the field of `ctx`, less the fields below it, which have been counted already.
    pub fn count(&self, ctx: &Context<'_>, value: &Value) -> Result<()> {
        let (field, mut values) = (&ctx.item.node, 0);
        let size = match value {
            Value::Null => self.new_errors(ctx),
            _ if field.selection_set.node.items.is_empty() => size_of_leaf(value, &mut values),
            _ => 0,
        };
        self.budget.write(field.response_key().node.len() + size, 1 + values)
    }

    /// An error becomes a null somewhere, and takes the keys of its whole path into the reply.
    fn new_errors(&self, ctx: &Context<'_>) -> usize {
        let errors = ctx.query_env.errors.lock().unwrap_or_else(PoisonError::into_inner);
        let counted = self.counted_errors.swap(errors.len(), Ordering::Relaxed);
        errors.iter().skip(counted).map(size_of_error).sum()
    }
}

/// No more than it takes as JSON. Adds the values inside it to `values`.
fn size_of_leaf(value: &Value, values: &mut usize) -> usize {
    let mut inner = |value| {
        *values += 1;
        size_of_leaf(value, values)
    };
    1 + match value {
        Value::String(text) => text.len(),
        Value::Number(number) => number.as_str().len() - 1,
        Value::List(items) => items.iter().map(inner).sum(),
        Value::Object(fields) => fields.iter().map(|(key, value)| key.len() + inner(value)).sum(),
        _ => 0,
    }
}

fn size_of_error(error: &ServerError) -> usize {
    let key = |step: &PathSegment| if let PathSegment::Field(key) = step { key.len() } else { 1 };
    error.message.len() + error.path.iter().map(key).sum::<usize>()
}

//! From the text of a request to an operation that is safe to run.

mod bounds;
mod normal;
mod shape;

use async_graphql::parser::parse_query;
use async_graphql::parser::types::{
    DocumentOperations, ExecutableDocument, InlineFragment, OperationDefinition, Selection,
    SelectionSet,
};
use async_graphql::{Positioned, ServerError, ServerResult, Value, Variables};

use crate::wording::quoted;

pub use normal::normalize;
pub use shape::Shape;

pub fn parse(query: &str) -> ServerResult<ExecutableDocument> {
    bounds::check_text(query)?;
    let document = parse_query(query)?;
    bounds::check_expansion(&document)?;
    Ok(document)
}

pub fn select<'a>(
    document: &'a ExecutableDocument,
    name: Option<&str>,
) -> ServerResult<&'a OperationDefinition> {
    let mut operations = document.operations.iter();
    let found = match name {
        Some(name) => operations
            .find(|(known, _)| known.is_some_and(|known| known == name))
            .ok_or_else(|| format!("There is no operation named {}.", quoted(name))),
        None => operations
            .next()
            .filter(|_| operations.len() == 0)
            .ok_or_else(|| "Choose one of the operations with `operationName`.".to_owned()),
    };
    found.map(|(_, operation)| &operation.node).map_err(|message| ServerError::new(message, None))
}

/// Fills in defaults, and refuses an operation that lacks a required variable before any of it runs.
pub fn complete_variables(
    operation: &OperationDefinition,
    variables: &mut Variables,
) -> ServerResult<()> {
    for definition in &operation.variable_definitions {
        let (name, of_type) = (&definition.node.name.node, &definition.node.var_type.node);
        if let Some(default) = &definition.node.default_value {
            variables.entry(name.clone()).or_insert_with(|| default.node.clone());
        }
        if !of_type.nullable && matches!(variables.get(name), None | Some(Value::Null)) {
            let message = format!("The variable `${name}` of type `{of_type}` needs a value.");
            return Err(ServerError::new(message, Some(definition.pos)));
        }
    }
    Ok(())
}

/// The validator passes over `__typename`, and would call a variable unused that only its directives
/// use. This moves them to a fragment around it, which means the same.
pub fn for_validation(mut document: ExecutableDocument) -> ExecutableDocument {
    match &mut document.operations {
        DocumentOperations::Single(only) => lift_directives(&mut only.node.selection_set.node),
        DocumentOperations::Multiple(all) => {
            all.values_mut().for_each(|one| lift_directives(&mut one.node.selection_set.node))
        }
    }
    document
        .fragments
        .values_mut()
        .for_each(|fragment| lift_directives(&mut fragment.node.selection_set.node));
    document
}

fn lift_directives(set: &mut SelectionSet) {
    for selection in &mut set.items {
        match &mut selection.node {
            Selection::Field(field)
                if field.node.name.node == "__typename" && !field.node.directives.is_empty() =>
            {
                let (directives, pos) = (std::mem::take(&mut field.node.directives), field.pos);
                let selection_set =
                    Positioned::new(SelectionSet { items: vec![selection.clone()] }, pos);
                let fragment = InlineFragment { type_condition: None, directives, selection_set };
                selection.node = Selection::InlineFragment(Positioned::new(fragment, pos));
            }
            Selection::Field(field) => lift_directives(&mut field.node.selection_set.node),
            Selection::InlineFragment(inline) => {
                lift_directives(&mut inline.node.selection_set.node)
            }
            Selection::FragmentSpread(_) => {}
        }
    }
}

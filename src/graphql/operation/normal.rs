//! Rewrites a valid operation so that each field is asked for once, and prices it.
//!
//! The specification collects fields before it executes them. async-graphql does not: it would run
//! `mutation { x x }` twice, and skip a fragment on a union inside one of its members. So fragments
//! are spread, `@skip` and `@include` applied and repeated fields merged here. The price is taken
//! from the result, which makes it the same however the client arranged its fragments.

use std::collections::HashMap;

use async_graphql::indexmap::IndexMap;
use async_graphql::parser::types::{
    Directive, DocumentOperations, ExecutableDocument, Field, InlineFragment, OperationDefinition,
    OperationType, Selection, SelectionSet, TypeCondition,
};
use async_graphql::{Name, Pos, Positioned, ServerError, ServerResult, Value, Variables};
use async_graphql_value::Value as Argument;

use super::shape::{FieldShape, Shape};
use crate::limits::{self, DEFAULT_PAGE_SIZE, PAGE_SIZE};

/// The guess for the length of a list that is not paged.
const LIST_LENGTH: usize = 10;
/// A document's text can be far larger than any other field.
const TEXT_COST: usize = 100;

pub struct Normal {
    pub document: ExecutableDocument,
    pub is_mutation: bool,
    pub cost: usize,
}

pub fn normalize(
    shape: &Shape,
    document: &ExecutableDocument,
    operation: &OperationDefinition,
    variables: &Variables,
) -> ServerResult<Normal> {
    let is_mutation = operation.ty == OperationType::Mutation;
    let mut normalizer = Normalizer { shape, document, variables, visited: 0 };
    let root = if is_mutation { "Mutation" } else { "Query" };
    let (set, cost) = normalizer.object(Some(root), &[&operation.selection_set.node], 1)?;
    limits::COST.check(cost)?;
    let operation = OperationDefinition {
        ty: operation.ty,
        variable_definitions: operation.variable_definitions.clone(),
        directives: Vec::new(),
        selection_set: nowhere(set),
    };
    let operations = DocumentOperations::Single(nowhere(operation));
    Ok(Normal {
        document: ExecutableDocument { operations, fragments: HashMap::new() },
        is_mutation,
        cost,
    })
}

/// The fields of one object, by response key, in the order in which they first appear.
type Collected<'a> = IndexMap<&'a Name, Vec<&'a Positioned<Field>>>;

struct Normalizer<'a> {
    shape: &'a Shape,
    document: &'a ExecutableDocument,
    variables: &'a Variables,
    visited: usize,
}

impl<'a> Normalizer<'a> {
    /// Merges `sets` for a value of the type `name`, which is none inside introspection. If it is a
    /// connection, it has `rows` rows.
    fn value(
        &mut self,
        name: Option<&str>,
        sets: &[&'a SelectionSet],
        rows: usize,
    ) -> ServerResult<(SelectionSet, usize)> {
        let Some(members) = name.and_then(|name| self.shape.members(name)) else {
            return self.object(name, sets, rows);
        };
        let (mut items, mut dearest) = (Vec::new(), 0);
        for member in members {
            let (set, cost) = self.object(Some(member), sets, rows)?;
            let type_condition = Some(nowhere(TypeCondition { on: nowhere(member.clone()) }));
            let fragment = InlineFragment {
                type_condition,
                directives: Vec::new(),
                selection_set: nowhere(set),
            };
            items.push(nowhere(Selection::InlineFragment(nowhere(fragment))));
            dearest = cost.max(dearest);
        }
        Ok((SelectionSet { items }, dearest))
    }

    fn object(
        &mut self,
        name: Option<&str>,
        sets: &[&'a SelectionSet],
        rows: usize,
    ) -> ServerResult<(SelectionSet, usize)> {
        let mut collected = Collected::new();
        sets.iter().try_for_each(|set| self.collect(name, set, &mut collected))?;

        let (mut items, mut total) = (Vec::new(), 0_usize);
        for (key, repeats) in collected {
            let Positioned { pos, node: field } = repeats[0];
            if let Some(other) =
                repeats[1..].iter().find(|other| !is_same_field(field, &other.node))
            {
                let message = format!(
                    "`{key}` is asked for twice, as different fields or with different arguments."
                );
                return Err(ServerError::new(message, Some(other.pos)));
            }
            let shape = name.and_then(|name| self.shape.field(name, &field.name.node));
            shape.map(|shape| self.check_arguments(shape, field, *pos)).transpose()?;
            let sets: Vec<_> =
                repeats.iter().map(|repeat| &repeat.node.selection_set.node).collect();
            let (set, inner) = self.value(
                shape.map(|shape| shape.type_name.as_str()),
                &sets,
                self.page_size(field),
            )?;

            let (own, copies) = match (name, field.name.node.as_str()) {
                (Some("Document"), "text") => (TEXT_COST, 1),
                (Some(_), "nodes" | "edges") => (1, rows),
                (None, "types") => (1, LIST_LENGTH * LIST_LENGTH),
                (None, "fields" | "inputFields" | "interfaces" | "possibleTypes") => {
                    (1, LIST_LENGTH)
                }
                _ => (1, if shape.is_some_and(|shape| shape.is_list) { LIST_LENGTH } else { 1 }),
            };
            total = total.saturating_add(inner.saturating_mul(copies)).saturating_add(own);

            // An argument whose variable was not given counts as omitted, which is not null.
            let is_given = |(_, value): &&(_, Positioned<Argument>)| match &value.node {
                Argument::Variable(name) => self.variables.contains_key(name),
                _ => true,
            };
            let merged = Field {
                alias: field.alias.clone(),
                name: field.name.clone(),
                arguments: field.arguments.iter().filter(is_given).cloned().collect(),
                directives: Vec::new(),
                selection_set: nowhere(set),
            };
            items.push(Positioned::new(Selection::Field(Positioned::new(merged, *pos)), *pos));
        }
        Ok((SelectionSet { items }, total))
    }

    fn collect(
        &mut self,
        object: Option<&str>,
        set: &'a SelectionSet,
        into: &mut Collected<'a>,
    ) -> ServerResult<()> {
        for selection in &set.items {
            // Counted again, since a selection on an interface is visited once for each member.
            self.visited += 1;
            limits::EXPANSION.check(self.visited)?;
            if !selection
                .node
                .directives()
                .iter()
                .all(|directive| self.lets_through(&directive.node))
            {
                continue;
            }
            let (condition, set) = match &selection.node {
                Selection::Field(field) => {
                    into.entry(&field.node.response_key().node).or_default().push(field);
                    continue;
                }
                Selection::InlineFragment(inline) => {
                    (inline.node.type_condition.as_ref(), &inline.node.selection_set)
                }
                Selection::FragmentSpread(spread) => {
                    let Some(fragment) =
                        self.document.fragments.get(&spread.node.fragment_name.node)
                    else {
                        continue;
                    };
                    (Some(&fragment.node.type_condition), &fragment.node.selection_set)
                }
            };
            if condition.zip(object).is_none_or(|(condition, object)| {
                self.shape.applies(&condition.node.on.node, object)
            }) {
                self.collect(object, &set.node, into)?;
            }
        }
        Ok(())
    }

    /// A bad value must stop the operation now, and not once the mutations before it have run.
    fn check_arguments(&self, shape: &FieldShape, field: &Field, pos: Pos) -> ServerResult<()> {
        for argument in shape.arguments.iter().filter(|argument| argument.default_value.is_none()) {
            let value = self.resolve(field.get_argument(&argument.name.node)).unwrap_or_default();
            if let Some(fault) = self.shape.fault(&argument.ty.node, &value) {
                return Err(ServerError::new(
                    format!(r#"Invalid value for argument "{}": {fault}."#, argument.name),
                    Some(pos),
                ));
            }
        }
        Ok(())
    }

    fn lets_through(&self, directive: &Directive) -> bool {
        let is_true = self.resolve(directive.get_argument("if")) == Some(Value::Boolean(true));
        match directive.name.node.as_str() {
            "skip" => !is_true,
            "include" => is_true,
            _ => true,
        }
    }

    /// A size that is out of range is priced as nothing: its field fails, with a better message.
    fn page_size(&self, field: &Field) -> usize {
        let asked = ["first", "last"].into_iter().find_map(|name| {
            match self.resolve(field.get_argument(name)) {
                Some(Value::Number(size)) => {
                    Some(size.as_u64().and_then(|size| size.try_into().ok()).unwrap_or(0))
                }
                _ => None,
            }
        });
        asked.map_or(DEFAULT_PAGE_SIZE, |size| if size > PAGE_SIZE.max { 0 } else { size })
    }

    fn resolve(&self, argument: Option<&Positioned<Argument>>) -> Option<Value> {
        let variable = |name| Ok::<_, ()>(self.variables.get(&name).cloned().unwrap_or_default());
        argument?.node.clone().into_const_with(variable).ok()
    }
}

fn is_same_field(a: &Field, b: &Field) -> bool {
    a.name == b.name
        && a.arguments.len() == b.arguments.len()
        && a.arguments.iter().all(|(name, value)| b.get_argument(&name.node) == Some(value))
}

fn nowhere<T>(node: T) -> Positioned<T> {
    Positioned::new(node, Pos::default())
}

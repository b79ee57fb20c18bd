//! Rewrites a valid operation so that each field is asked for once, and prices it.
//!
//! The specification collects fields before it executes them. async-graphql does not: it would run
//! `mutation { x x }` twice, and skip a fragment on a union inside one of its members. So fragments
//! are spread, `@skip` and `@include` applied and repeated fields merged here. The price is taken
//! from the result, which makes it the same however the client arranged its fragments.

use async_graphql_parser::types::{
    Field, InlineFragment, OperationDefinition, OperationType, Selection, SelectionSet,
    TypeCondition,
};
use async_graphql_parser::{Pos, Positioned};
use async_graphql_value::indexmap::IndexMap;
use async_graphql_value::{Name, Value, Variables};

use super::arguments::{Purpose, Reader};
use super::bounds::Bounds;
use super::parser::{self, Document};
use super::price::{ARGUMENT_BYTES, IntrospectionSizes, Place};
use super::refusal::Result;
use super::shape::{Composite, Shape};
use super::validation::validate;
use crate::base::limits;

/// An operation in which an object has only fields, each once, and an interface or a union only
/// inline fragments, one for each member.
#[derive(Clone)]
pub struct Normal {
    pub operation: OperationDefinition,
    pub variables: Variables,
    pub cost: usize,
    /// Its own, or else that of its first field.
    pub name: Name,
}

pub fn normalize(
    shape: &Shape,
    sizes: &IntrospectionSizes,
    query: &str,
    operation_name: Option<&str>,
    variables: Variables,
    bounds: Bounds,
) -> Result<Normal> {
    let document = &parser::parse(query)?;
    let chosen = document.choose(operation_name)?;
    let scope = validate(shape, document, chosen, variables, bounds)?;

    let OperationDefinition { ty, ref selection_set, .. } = chosen.node;
    let reader = Reader::new(shape, &scope, Purpose::Running);
    let mut normalizer = Normalizer { shape, sizes, document, reader, visited: 0 };
    let root = shape.root(ty, chosen.pos)?;
    let (set, cost) = normalizer.object(root, &[&selection_set.node], Place::ROOT)?;
    if ty == OperationType::Subscription {
        limits::EVENT_COST.check(cost)?;
    }
    let cost = cost.saturating_add(normalizer.reader.size / ARGUMENT_BYTES);
    limits::COST.check(cost)?;

    let own_name =
        operation_name.map(Name::new).or_else(|| document.operations.keys().next()?.clone());
    let first_field = set.items.iter().find_map(|selection| match &selection.node {
        Selection::Field(field) => Some(field.node.name.node.clone()),
        _ => None,
    });
    let name = own_name.or(first_field).unwrap_or_else(|| Name::new("none"));

    let (variable_definitions, variables) = scope.into_long_strings();
    let (directives, selection_set) = (Vec::new(), nowhere(set));
    let operation = OperationDefinition { ty, variable_definitions, directives, selection_set };
    Ok(Normal { operation, variables, cost, name })
}

/// The fields of one object, by response key, in the order in which they first appear.
type Collected<'a> = IndexMap<&'a Name, Vec<&'a Positioned<Field>>>;

struct Normalizer<'a> {
    shape: &'a Shape,
    sizes: &'a IntrospectionSizes,
    document: &'a Document,
    reader: Reader<'a>,
    visited: usize,
}

impl<'a> Normalizer<'a> {
    /// Merges `sets` for a value of the type `of_type`, and gives the cost of the result.
    fn value(
        &mut self,
        of_type: &Composite,
        sets: &[&'a SelectionSet],
        place: Place,
    ) -> Result<(SelectionSet, usize)> {
        if of_type.is_object() {
            return self.object(of_type, sets, place);
        }
        let (mut items, mut dearest) = (Vec::new(), 0);
        for member in &of_type.members {
            let (set, cost) =
                self.object(self.shape.composite(member, Pos::default())?, sets, place)?;
            let fragment = InlineFragment {
                type_condition: Some(nowhere(TypeCondition { on: nowhere(member.clone()) })),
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
        object: &Composite,
        sets: &[&'a SelectionSet],
        place: Place,
    ) -> Result<(SelectionSet, usize)> {
        let mut collected = Collected::new();
        sets.iter().try_for_each(|set| self.collect(object, set, &mut collected))?;
        let (mut items, mut total) = (Vec::with_capacity(collected.len()), 0_usize);
        for repeats in collected.values() {
            let ((field, cost), pos) = (self.merge(object, repeats, place)?, repeats[0].pos);
            items.push(Positioned::new(Selection::Field(Positioned::new(field, pos)), pos));
            total = total.saturating_add(cost);
        }
        Ok((SelectionSet { items }, total))
    }

    /// One field for all that share a response key, and its cost.
    fn merge(
        &mut self,
        object: &Composite,
        repeats: &[&'a Positioned<Field>],
        place: Place,
    ) -> Result<(Field, usize)> {
        let field = &repeats[0].node;
        let key = &field.response_key().node;
        // Only `__typename` has none.
        let definition = object.fields.get(&field.name.node);

        let mut arguments = Vec::new();
        if let Some(definition) = definition {
            let before = self.reader.size;
            arguments =
                self.reader.arguments(&field.name, &definition.arguments, &field.arguments)?;
            // The executor copies them for each row, and each repeat is a use too.
            let further_uses = place.rows.max(repeats.len()) - 1;
            self.reader.count((self.reader.size - before).saturating_mul(further_uses))?;
        }
        // Introspection allows a null here, and the executor does not.
        if object.name.starts_with("__") {
            arguments.retain(|(_, value)| value.node != Value::Null);
        }

        let mut selection = (SelectionSet::default(), 0);
        if let Some(definition) = definition
            && let Some(result) = self.shape.result_of(definition)
        {
            let sets: Vec<_> =
                repeats.iter().map(|repeat| &repeat.node.selection_set.node).collect();
            let inner = place.under(self.sizes, &object.name, definition, &arguments);
            selection = self.value(result, &sets, inner)?;
        }
        let cost = place.cost(&object.name, &field.name.node, key, &arguments);
        let merged = Field {
            alias: field.alias.clone(),
            name: field.name.clone(),
            arguments,
            directives: Vec::new(),
            selection_set: nowhere(selection.0),
        };
        Ok((merged, cost.saturating_add(selection.1)))
    }

    fn collect(
        &mut self,
        object: &Composite,
        set: &'a SelectionSet,
        into: &mut Collected<'a>,
    ) -> Result<()> {
        for selection in &set.items {
            // Counted again, since a selection on an interface is visited once for each member.
            self.visited += 1;
            self.reader.bounds().selections.check(self.visited)?;
            if !self.reader.lets_through(selection.node.directives())? {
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
                    let name = &spread.node.fragment_name.node;
                    let Some(fragment) = self.document.fragments.get(name) else { continue };
                    (Some(&fragment.node.type_condition), &fragment.node.selection_set)
                }
            };
            let narrowed = condition.and_then(|on| self.shape.composites.get(&on.node.on.node));
            if narrowed.is_none_or(|narrowed| narrowed.overlaps(object)) {
                self.collect(object, &set.node, into)?;
            }
        }
        Ok(())
    }
}

pub fn nowhere<T>(node: T) -> Positioned<T> {
    Positioned::new(node, Pos::default())
}

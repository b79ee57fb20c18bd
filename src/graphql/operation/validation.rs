//! Checks every operation of a document against the schema, and stops at the first fault.
//!
//! One walk with the fragments spread out applies all the rules, so the limits on that walk bound
//! all the work. Whether repeated fields can be merged is left to [`super::normal`], which merges
//! them.

use std::collections::HashSet;

use async_graphql_parser::Positioned;
use async_graphql_parser::types::{
    Directive, Field, FragmentSpread, OperationDefinition, OperationType, Selection, SelectionSet,
    TypeCondition,
};
use async_graphql_value::{Name, Variables};

use super::arguments::{Purpose, Reader, Scope};
use super::parser::Document;
use super::refusal::{Refusal, Result};
use super::shape::{Composite, Shape};
use crate::limits;
use crate::wording::quoted;

/// Returns the variables of `chosen`, which is the operation that will run.
pub fn validate<'a>(
    shape: &Shape,
    document: &'a Document,
    chosen: &'a Positioned<OperationDefinition>,
    variables: Variables,
) -> Result<Scope<'a>> {
    let mut totals = Totals::default();
    let mut check = |operation: &Positioned<OperationDefinition>, scope: &Scope<'_>| {
        refuse_any(&operation.node.directives)?;
        let mut reader = Reader::new(shape, scope, Purpose::Validating);
        reader.count(totals.size)?;
        let mut walk =
            Walk { shape, document, reader, totals: &mut totals, open: Vec::new(), aliases: 0 };
        let root = shape.root(operation.node.ty, operation.pos)?;
        walk.visit(root, &operation.node.selection_set.node, Level { depth: 1, nesting: 1 })?;
        walk.totals.size = walk.reader.size;
        scope.check_all_used()
    };

    let mut scope = Scope::declare(shape, &chosen.node.variable_definitions)?;
    scope.assign(variables)?;
    check(chosen, &scope)?;
    for other in document.operations.values().filter(|&other| !std::ptr::eq(other, chosen)) {
        // There is no type to check a subscription against.
        if other.node.ty != OperationType::Subscription {
            check(other, &Scope::declare(shape, &other.node.variable_definitions)?)?;
        }
    }
    if let Some((name, unused)) =
        document.fragments.iter().find(|(name, _)| !totals.used.contains(*name))
    {
        return Err(Refusal::at(
            unused.pos,
            format!("The fragment {} is never used.", quoted(name)),
        ));
    }
    Ok(scope)
}

/// What is counted over all the operations of a document.
#[derive(Default)]
struct Totals {
    selections: usize,
    size: usize,
    used: HashSet<Name>,
}

#[derive(Clone, Copy)]
struct Level {
    /// Of fields.
    depth: usize,
    /// Of fields and fragments.
    nesting: usize,
}

struct Walk<'a> {
    shape: &'a Shape,
    document: &'a Document,
    reader: Reader<'a>,
    totals: &'a mut Totals,
    /// The indexes of the fragments that are being spread.
    open: Vec<usize>,
    aliases: usize,
}

impl Walk<'_> {
    fn visit(&mut self, parent: &Composite, set: &SelectionSet, level: Level) -> Result<()> {
        let inner = Level { nesting: level.nesting + 1, ..level };
        for selection in &set.items {
            self.totals.selections += 1;
            limits::EXPANSION.check(self.totals.selections)?;
            limits::DEPTH.check(level.depth)?;
            limits::NESTING.check(level.nesting)?;
            self.directives(selection.node.directives())?;
            match &selection.node {
                Selection::Field(field) => {
                    self.field(parent, &field.node, Level { depth: level.depth + 1, ..inner })?;
                }
                Selection::InlineFragment(inline) => {
                    let narrowed = match &inline.node.type_condition {
                        Some(condition) => narrow(self.shape, parent, &condition.node)?,
                        None => parent,
                    };
                    self.visit(narrowed, &inline.node.selection_set.node, inner)?;
                }
                Selection::FragmentSpread(spread) => self.spread(parent, &spread.node, inner)?,
            }
        }
        Ok(())
    }

    fn field(&mut self, parent: &Composite, field: &Field, inner: Level) -> Result<()> {
        self.aliases += usize::from(field.alias.is_some());
        limits::ALIASES.check(self.aliases)?;
        let (Positioned { pos, node: name }, set) = (&field.name, &field.selection_set.node);
        // Released servers ignore its arguments and selections.
        if name == "__typename" {
            return Ok(());
        }
        let definition = parent.fields.get(name).ok_or_else(|| {
            Refusal::unknown(*pos, &parent.name, "field", name, parent.fields.keys())
        })?;
        self.reader.arguments(&field.name, &definition.arguments, &field.arguments)?;
        let problem = match (self.shape.result_of(definition), set.items.is_empty()) {
            (Some(result), false) => return self.visit(result, set, inner),
            (None, true) => return Ok(()),
            (Some(_), true) => "needs a selection of its fields",
            (None, false) => "has no fields to select",
        };
        Err(Refusal::at(*pos, format!("`{name}`, of the type `{}`, {problem}.", definition.ty)))
    }

    fn spread(&mut self, parent: &Composite, spread: &FragmentSpread, inner: Level) -> Result<()> {
        let Positioned { pos, node: name } = &spread.fragment_name;
        let refuse =
            |problem| Refusal::at(*pos, format!("The fragment {} {problem}.", quoted(name)));
        let (index, _, fragment) =
            self.document.fragments.get_full(name).ok_or_else(|| refuse("is not defined"))?;
        if self.open.contains(&index) {
            return Err(refuse("spreads itself"));
        }
        refuse_any(&fragment.node.directives)?;
        let narrowed = narrow(self.shape, parent, &fragment.node.type_condition.node)?;
        self.totals.used.insert(name.clone());
        self.open.push(index);
        self.visit(narrowed, &fragment.node.selection_set.node, inner)?;
        self.open.pop();
        Ok(())
    }

    fn directives(&mut self, directives: &[Positioned<Directive>]) -> Result<()> {
        for (index, directive) in directives.iter().enumerate() {
            let Directive { name, arguments } = &directive.node;
            let parameters = self.shape.directives.get(&name.node);
            let parameters = parameters.ok_or_else(|| misplaced(directive))?;
            if directives[..index].iter().any(|earlier| earlier.node.name == *name) {
                return Err(Refusal::at(directive.pos, format!("`@{name}` is given twice.")));
            }
            self.reader.arguments(name, parameters, arguments)?;
        }
        Ok(())
    }
}

/// The type of a fragment that is spread in `parent`.
fn narrow<'a>(
    shape: &'a Shape,
    parent: &Composite,
    condition: &TypeCondition,
) -> Result<&'a Composite> {
    let Positioned { pos, node: name } = &condition.on;
    Some(shape.composite(name, *pos)?).filter(|narrowed| narrowed.overlaps(parent)).ok_or_else(
        || {
            Refusal::at(
                *pos,
                format!("A fragment on `{name}` can never apply to `{}`.", parent.name),
            )
        },
    )
}

/// The schema has no directive for the definition of an operation or a fragment.
fn refuse_any(directives: &[Positioned<Directive>]) -> Result<()> {
    directives.first().map_or(Ok(()), |directive| Err(misplaced(directive)))
}

fn misplaced(directive: &Positioned<Directive>) -> Refusal {
    let name = quoted(&format!("@{}", directive.node.name));
    Refusal::at(directive.pos, format!("There is no directive {name} for this place."))
}

//! Checks every operation of a document against the schema, and stops at the first fault.
//!
//! One walk with the fragments spread out applies all the rules, so the limits on that walk bound
//! all the work. Repeated fields are compared here if they stand in one selection on one type;
//! [`super::normal`] compares any others that it has to merge.

use std::collections::{HashMap, HashSet};

use async_graphql_parser::Positioned;
use async_graphql_parser::types::{
    Directive, Field, FragmentSpread, OperationDefinition, OperationType, Selection, SelectionSet,
    TypeCondition,
};
use async_graphql_value::{Name, Variables};

use super::arguments::{Purpose, Reader, Scope};
use super::bounds::Bounds;
use super::parser::Document;
use super::refusal::{Refusal, Result};
use super::shape::{Composite, Shape};
use crate::base::limits;
use crate::base::wording::quoted;

/// Returns the variables of `chosen`, which is the operation that will run.
pub fn validate<'a>(
    shape: &Shape,
    document: &'a Document,
    chosen: &'a Positioned<OperationDefinition>,
    variables: Variables,
    bounds: Bounds,
) -> Result<Scope<'a>> {
    let mut totals = Totals::default();
    let mut check = |operation: &Positioned<OperationDefinition>, scope: &Scope<'_>| {
        refuse_any(&operation.node.directives)?;
        let mut reader = Reader::new(shape, scope, Purpose::Validating);
        reader.count(totals.size)?;
        let mut walk =
            Walk { shape, document, reader, totals: &mut totals, open: Vec::new(), aliases: 0 };
        let root = shape.root(operation.node.ty, operation.pos)?;
        walk.visit(
            root,
            &operation.node.selection_set.node,
            Level { depth: 1, nesting: 1 },
            &mut Siblings::new(),
        )?;
        walk.totals.size = walk.reader.size;
        scope.check_all_used()
    };

    let mut scope = Scope::declare(shape, &chosen.node.variable_definitions, bounds)?;
    scope.assign(variables)?;
    check(chosen, &scope)?;
    let others = document.operations.values().filter(|&other| !std::ptr::eq(other, chosen));
    let (subscriptions, others): (Vec<_>, Vec<_>) =
        others.partition(|other| other.node.ty == OperationType::Subscription);
    let mut check_all = |operations: Vec<&Positioned<OperationDefinition>>| {
        operations.into_iter().try_for_each(|other| {
            check(other, &Scope::declare(shape, &other.node.variable_definitions, bounds)?)
        })
    };
    check_all(others)?;
    // Only to see which fragments they use. Released servers allow anything in one that is not chosen.
    let _ = check_all(subscriptions);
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

/// The latest field for each type and response key of one selection, with its fragments.
type Siblings<'a> = HashMap<(&'a Name, &'a Name), &'a Field>;

struct Walk<'a> {
    shape: &'a Shape,
    document: &'a Document,
    reader: Reader<'a>,
    totals: &'a mut Totals,
    /// The indexes of the fragments that are being spread.
    open: Vec<usize>,
    aliases: usize,
}

impl<'a> Walk<'a> {
    fn visit(
        &mut self,
        parent: &'a Composite,
        set: &'a SelectionSet,
        level: Level,
        siblings: &mut Siblings<'a>,
    ) -> Result<()> {
        let inner = Level { nesting: level.nesting + 1, ..level };
        for selection in &set.items {
            self.totals.selections += 1;
            self.reader.bounds().selections.check(self.totals.selections)?;
            limits::DEPTH.check(level.depth)?;
            limits::NESTING.check(level.nesting)?;
            self.directives(selection.node.directives())?;
            match &selection.node {
                Selection::Field(field) => {
                    self.field(parent, &field.node, Level { depth: level.depth + 1, ..inner })?;
                    let key = (&parent.name, &field.node.response_key().node);
                    if let Some(earlier) = siblings.insert(key, &field.node) {
                        check_same_field(earlier, &field.node)?;
                    }
                }
                Selection::InlineFragment(inline) => {
                    let narrowed = match &inline.node.type_condition {
                        Some(condition) => narrow(self.shape, parent, &condition.node)?,
                        None => parent,
                    };
                    self.visit(narrowed, &inline.node.selection_set.node, inner, siblings)?;
                }
                Selection::FragmentSpread(spread) => {
                    self.spread(parent, &spread.node, inner, siblings)?
                }
            }
        }
        Ok(())
    }

    fn field(&mut self, parent: &Composite, field: &'a Field, inner: Level) -> Result<()> {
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
            (Some(result), false) => return self.visit(result, set, inner, &mut Siblings::new()),
            (None, true) => return Ok(()),
            (Some(_), true) => "needs a selection of its fields",
            (None, false) => "has no fields to select",
        };
        Err(Refusal::at(*pos, format!("`{name}`, of the type `{}`, {problem}.", definition.ty)))
    }

    fn spread(
        &mut self,
        parent: &Composite,
        spread: &FragmentSpread,
        inner: Level,
        siblings: &mut Siblings<'a>,
    ) -> Result<()> {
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
        self.visit(narrowed, &fragment.node.selection_set.node, inner, siblings)?;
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

/// Two fields with one response key must ask for the same.
pub fn check_same_field(a: &Field, b: &Field) -> Result<()> {
    let have_same_arguments = || {
        a.arguments.len() == b.arguments.len()
            && a.arguments.iter().all(|(name, value)| b.get_argument(&name.node) == Some(value))
    };
    // The arguments of `__typename` are ignored, so nothing has bounded their number.
    if a.name == b.name && (a.name.node == "__typename" || have_same_arguments()) {
        return Ok(());
    }
    let Positioned { pos, node: key } = b.response_key();
    let problem = "is asked for twice, as different fields or with different arguments";
    Err(Refusal::at(*pos, format!("{} {problem}.", quoted(key))))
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

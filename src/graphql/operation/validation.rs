//! Checks every operation of a document against the schema, and stops at the first fault.
//!
//! One walk with the fragments spread out applies the rules, so the limits on that walk bound the work.
//! Fields that share a response key are then compared in groups, since comparing pairs is quadratic.

use std::collections::HashSet;

use async_graphql_parser::Positioned;
use async_graphql_parser::types::{
    BaseType, Directive, Field, FragmentSpread, OperationDefinition, OperationType, Selection,
    SelectionSet, Type, TypeCondition,
};
use async_graphql_value::indexmap::IndexMap;
use async_graphql_value::{Name, Variables};

use super::arguments::{Purpose, Reader, Scope, misplaced};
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
        let OperationDefinition { ty, variable_definitions, directives, selection_set } =
            &operation.node;
        refuse_any(directives)?;
        variable_definitions
            .iter()
            .try_for_each(|variable| refuse_any(&variable.node.directives))?;
        let mut reader = Reader::new(shape, scope, Purpose::Validating);
        reader.count(totals.size)?;
        let mut walk =
            Walk { shape, document, reader, totals: &mut totals, open: Vec::new(), aliases: 0 };
        let mut fields = Vec::new();
        let top = Level { depth: 1, nesting: 1, is_kept: true };
        walk.visit(shape.root(*ty, operation.pos)?, &selection_set.node, top, &mut fields)?;
        walk.totals.size = walk.reader.size;
        walk.check_same_fields(&mut fields.iter())?;
        walk.check_same_types(&mut fields.iter())?;
        if *ty == OperationType::Subscription
            && !is_one_event(&fields, std::ptr::eq(operation, chosen))
        {
            let message = "A subscription must select exactly one field, and not `__typename`.";
            return Err(Refusal::at(operation.pos, message));
        }
        scope.check_all_used()
    };

    let mut scope = Scope::declare(shape, &chosen.node.variable_definitions, bounds)?;
    scope.assign(variables)?;
    check(chosen, &scope)?;
    for other in document.operations.values().filter(|&other| !std::ptr::eq(other, chosen)) {
        check(other, &Scope::declare(shape, &other.node.variable_definitions, bounds)?)?;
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
    compared: usize,
    size: usize,
    used: HashSet<Name>,
}

#[derive(Clone, Copy)]
struct Level {
    /// Of fields.
    depth: usize,
    /// Of fields and fragments.
    nesting: usize,
    /// Whether `@skip` and `@include` leave it in.
    is_kept: bool,
}

/// A field, with the fragments in its selection spread out.
struct Selected<'a> {
    field: &'a Field,
    parent: &'a Composite,
    /// None for `__typename`, whose type graphql-js does not compare.
    ty: Option<&'a Type>,
    is_kept: bool,
    children: Vec<Self>,
}

type Fields<'i, 'a> = &'i mut dyn Iterator<Item = &'a Selected<'a>>;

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
        siblings: &mut Vec<Selected<'a>>,
    ) -> Result<()> {
        for selection in &set.items {
            self.totals.selections += 1;
            self.reader.bounds().selections.check(self.totals.selections)?;
            limits::DEPTH.check(level.depth)?;
            limits::NESTING.check(level.nesting)?;
            let is_kept = self.reader.lets_through(selection.node.directives())? && level.is_kept;
            let inner = Level { nesting: level.nesting + 1, is_kept, ..level };
            match &selection.node {
                Selection::Field(field) => {
                    let inner = Level { depth: level.depth + 1, ..inner };
                    siblings.push(self.field(parent, &field.node, inner)?);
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

    fn field(
        &mut self,
        parent: &'a Composite,
        field: &'a Field,
        inner: Level,
    ) -> Result<Selected<'a>> {
        self.aliases += usize::from(field.alias.is_some());
        limits::ALIASES.check(self.aliases)?;
        let (Positioned { pos, node: name }, set) = (&field.name, &field.selection_set.node);
        let selected =
            |ty, children| Selected { field, parent, ty, is_kept: inner.is_kept, children };
        if name == "__typename" {
            let is_bare = field.arguments.is_empty() && set.items.is_empty();
            let refusal =
                || Refusal::at(*pos, "`__typename` has no arguments, and no fields to select.");
            return is_bare.then(|| selected(None, Vec::new())).ok_or_else(refusal);
        }
        let definition = parent.fields.get(name).ok_or_else(|| {
            Refusal::unknown(*pos, &parent.name, "field", name, parent.fields.keys())
        })?;
        self.reader.arguments(&field.name, &definition.arguments, &field.arguments)?;
        let mut children = Vec::new();
        let problem = match (self.shape.result_of(definition), set.items.is_empty()) {
            (Some(_), true) => "needs a selection of its fields",
            (None, false) => "has no fields to select",
            (result, _) => {
                result.map_or(Ok(()), |result| self.visit(result, set, inner, &mut children))?;
                return Ok(selected(Some(&definition.ty.node), children));
            }
        };
        Err(Refusal::at(*pos, format!("`{name}`, of the type `{}`, {problem}.", definition.ty)))
    }

    fn spread(
        &mut self,
        parent: &Composite,
        spread: &FragmentSpread,
        inner: Level,
        siblings: &mut Vec<Selected<'a>>,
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

    /// Fields with one response key must ask for the same, unless they are on different object types.
    fn check_same_fields(&mut self, fields: Fields<'_, '_>) -> Result<()> {
        for repeats in by_key(fields) {
            let mut objects = Vec::new();
            for one in &repeats {
                if one.parent.is_object() && !objects.contains(&&one.parent.name) {
                    objects.push(&one.parent.name);
                }
            }
            // A field of an interface is in the group of each object type, so this is counted anew.
            for index in 0..objects.len().max(1) {
                let object = objects.get(index).copied();
                let group = repeats
                    .iter()
                    .filter(|one| !one.parent.is_object() || Some(&one.parent.name) == object);
                self.totals.compared += group.clone().count();
                self.reader.bounds().selections.check(self.totals.compared)?;
                let problem = "as different fields or with different arguments";
                check_alike(group.clone(), problem, |a, b| is_same_field(a.field, b.field))?;
                self.check_same_fields(&mut group.flat_map(|one| &one.children))?;
            }
        }
        Ok(())
    }

    /// Even on different object types, their values must look alike.
    fn check_same_types(&self, fields: Fields<'_, '_>) -> Result<()> {
        by_key(fields).try_for_each(|repeats| {
            let typed = repeats.iter().filter(|one| one.ty.is_some());
            let is_alike = |a: &Selected, b: &Selected| {
                a.ty.zip(b.ty).is_none_or(|(a, b)| self.look_alike(a, b))
            };
            check_alike(typed, "with different types", is_alike)?;
            self.check_same_types(&mut repeats.iter().flat_map(|one| &one.children))
        })
    }

    fn look_alike(&self, a: &Type, b: &Type) -> bool {
        let is_composite = |name: &Name| self.shape.composites.contains_key(name);
        let is_alike = match (&a.base, &b.base) {
            (BaseType::List(a), BaseType::List(b)) => self.look_alike(a, b),
            (BaseType::Named(a), BaseType::Named(b)) => {
                a == b || (is_composite(a) && is_composite(b))
            }
            _ => false,
        };
        is_alike && a.nullable == b.nullable
    }
}

fn by_key<'a>(
    fields: impl Iterator<Item = &'a Selected<'a>>,
) -> impl Iterator<Item = Vec<&'a Selected<'a>>> {
    let mut groups = IndexMap::<_, Vec<_>>::new();
    fields.for_each(|one| groups.entry(&one.field.response_key().node).or_default().push(one));
    groups.into_values()
}

/// Compares each with the first, which is enough for an equivalence.
fn check_alike<'r, 'a: 'r>(
    mut repeats: impl Iterator<Item = &'r &'a Selected<'a>>,
    problem: &str,
    is_alike: impl Fn(&Selected, &Selected) -> bool,
) -> Result<()> {
    let odd = repeats.next().and_then(|first| repeats.find(|other| !is_alike(first, other)));
    odd.map_or(Ok(()), |odd| {
        let Positioned { pos, node: key } = odd.field.response_key();
        Err(Refusal::at(*pos, format!("{} is asked for twice, {problem}.", quoted(key))))
    })
}

fn is_same_field(a: &Field, b: &Field) -> bool {
    a.name == b.name
        && a.arguments.len() == b.arguments.len()
        && a.arguments.iter().all(|(name, value)| b.get_argument(&name.node) == Some(value))
}

/// Whether a subscription selects one field of its own. One that will not run may select none.
fn is_one_event(fields: &[Selected], will_run: bool) -> bool {
    let mut kept = by_key(fields.iter().filter(|one| one.is_kept));
    let is_valid = kept.next().map_or(!will_run, |one| one[0].ty.is_some());
    is_valid && kept.next().is_none()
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

/// The schema has no directive for the definition of an operation, a variable or a fragment.
fn refuse_any(directives: &[Positioned<Directive>]) -> Result<()> {
    directives.first().map_or(Ok(()), |directive| Err(misplaced(directive)))
}

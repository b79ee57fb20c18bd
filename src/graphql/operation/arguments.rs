//! Checks arguments against their types, and puts the values of variables in their places.
//!
//! Clients of Graphene servers send two things that the specification refuses, and both are taken: an enum's
//! value in quotes, and a `String` variable for an `ID`.

use std::cell::Cell;

use async_graphql_parser::types::{
    BaseType, Directive, InputValueDefinition, Type, VariableDefinition,
};
use async_graphql_parser::{Pos, Positioned};
use async_graphql_value::indexmap::IndexMap;
use async_graphql_value::{ConstValue, Name, Number, Value, Variables};

use super::bounds::Bounds;
use super::parser::Argument;
use super::refusal::{Refusal, Result};
use super::shape::{Input, Parameter, Shape, innermost};
use crate::base::Timestamp;
use crate::base::wording::quoted;

/// About what one item of a list or an object takes in memory, in bytes.
const ITEM_SIZE: usize = 64;
/// A string variable of this many bytes stays a variable, which spares copying it. The others must
/// go, because the executor looks through all of them for each use.
const LONG_STRING: usize = 64 << 10;
/// Stands for the type of what is inside a JSON object, where a variable of any type may be used.
const IN_JSON: &str = "part of JSON";

/// The variables of one operation.
pub struct Scope<'a> {
    variables: IndexMap<&'a Name, Variable<'a>>,
    bounds: Bounds,
}

struct Variable<'a> {
    definition: &'a Positioned<VariableDefinition>,
    value: Option<Value>,
    is_used: Cell<bool>,
}

impl Variable<'_> {
    /// Whether it may be used where the type `place` is expected. A default, its own or the place's, stands in
    /// for a `!`.
    fn is_allowed(&self, place: &Type, place_has_default: bool) -> bool {
        let VariableDefinition { var_type, default_value, .. } = &self.definition.node;
        let has_default = default_value.as_ref().is_some_and(|it| it.node != ConstValue::Null);
        is_subtype(&var_type.node, place, has_default || place_has_default)
    }

    fn is_long_string(&self) -> bool {
        matches!(&self.value, Some(Value::String(text)) if text.len() >= LONG_STRING)
    }
}

impl<'a> Scope<'a> {
    /// With no values, as for an operation that will not run.
    pub fn declare(
        shape: &Shape,
        definitions: &'a [Positioned<VariableDefinition>],
        bounds: Bounds,
    ) -> Result<Self> {
        let mut scope = Self { variables: IndexMap::with_capacity(definitions.len()), bounds };
        for definition in definitions {
            let VariableDefinition { name, var_type, default_value, .. } = &definition.node;
            let refuse = |problem: &str| about_variable(definition, problem);
            let type_name = innermost(&var_type.node);
            if !shape.inputs.contains_key(type_name) {
                return Err(refuse(&format!("has the unknown input type {}", quoted(type_name))));
            }
            if let Some(default) = default_value {
                Reader::new(shape, &scope, Purpose::Validating)
                    .value(&var_type.node, &default.node.clone().into_value(), None)
                    .map_err(|fault| {
                        fault.or(|why| refuse(&format!("has a bad default: {why}")))
                    })?;
            }
            let variable = Variable { definition, value: None, is_used: Cell::new(false) };
            if scope.variables.insert(&name.node, variable).is_some() {
                return Err(refuse("is declared twice"));
            }
        }
        Ok(scope)
    }

    /// Gives each variable the client's value, or else its default.
    pub fn assign(&mut self, mut given: Variables) -> Result<()> {
        for (&name, variable) in &mut self.variables {
            let VariableDefinition { var_type, default_value, .. } = &variable.definition.node;
            let default = || default_value.as_ref().map(|default| default.node.clone());
            variable.value = given.remove(name).or_else(default).map(Value::from);
            if !var_type.node.nullable && matches!(variable.value, None | Some(Value::Null)) {
                return Err(about_variable(variable.definition, "needs a value"));
            }
        }
        Ok(())
    }

    pub fn check_all_used(&self) -> Result<()> {
        let unused = self.variables.values().find(|variable| !variable.is_used.get());
        unused.map_or(Ok(()), |unused| Err(about_variable(unused.definition, "is never used")))
    }

    /// The variables that a [`Reader`] leaves in place.
    pub fn into_long_strings(self) -> (Vec<Positioned<VariableDefinition>>, Variables) {
        let (mut definitions, mut values) = (Vec::new(), Variables::default());
        for (name, variable) in
            self.variables.into_iter().filter(|(_, found)| found.is_long_string())
        {
            definitions.push(variable.definition.clone());
            values
                .extend(variable.value.and_then(|value| Some((name.clone(), value.into_const()?))));
        }
        (definitions, values)
    }
}

fn about_variable(definition: &Positioned<VariableDefinition>, problem: &str) -> Refusal {
    let name = quoted(&format!("${}", definition.node.name));
    Refusal::at(definition.pos, format!("The variable {name} {problem}."))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The field may never run, so it is no fault yet that a variable is null or absent.
    Validating,
    Running,
}

/// Why a value cannot be read.
enum Fault {
    Refused(Refusal),
    /// The end of a sentence that names the value.
    Problem(String),
}

impl Fault {
    fn or(self, explain: impl FnOnce(String) -> Refusal) -> Refusal {
        match self {
            Self::Refused(refusal) => refusal,
            Self::Problem(problem) => explain(problem),
        }
    }
}

/// None if it is a variable that has no value.
type Read = std::result::Result<Option<Value>, Fault>;

pub struct Reader<'a> {
    shape: &'a Shape,
    scope: &'a Scope<'a>,
    purpose: Purpose,
    /// The size of all that has been read, which `variableExpansion` limits.
    pub size: usize,
}

impl<'a> Reader<'a> {
    pub fn new(shape: &'a Shape, scope: &'a Scope<'a>, purpose: Purpose) -> Self {
        Self { shape, scope, purpose, size: 0 }
    }

    /// The arguments of the field or directive `owner`. One whose variable has no value is left
    /// out, which is not the same as null.
    pub fn arguments(
        &mut self,
        owner: &Positioned<Name>,
        parameters: &[Parameter],
        given: &[Argument],
    ) -> Result<Vec<Argument>> {
        let mut arguments = Vec::with_capacity(given.len());
        for (index, (name, value)) in given.iter().enumerate() {
            let Some(parameter) = find(parameters, &name.node) else {
                let known = parameters.iter().map(|parameter| &parameter.node.name.node);
                return Err(Refusal::unknown(name.pos, &owner.node, "argument", &name.node, known));
            };
            if given[..index].iter().any(|(earlier, _)| earlier == name) {
                return Err(invalid(&name.node, name.pos, "it is given twice"));
            }
            let InputValueDefinition { ty, default_value, .. } = &parameter.node;
            let read = match &value.node {
                Value::Variable(used) => self.variable(&ty.node, default_value.is_some(), used),
                literal => self.value(&ty.node, literal, None),
            };
            let read = read.map_err(|fault| fault.or(|why| invalid(&name.node, name.pos, &why)))?;
            arguments.extend(read.map(|read| (name.clone(), value.position_node(read))));
        }
        match missing(parameters, |name| arguments.iter().any(|(given, _)| given.node == *name)) {
            Some(name) => Err(invalid(name, owner.pos, "it needs a value")),
            None => Ok(arguments),
        }
    }

    /// Checks the directives of a selection, and tells whether they keep it. One whose condition has no value
    /// yet does not.
    pub fn lets_through(&mut self, directives: &[Positioned<Directive>]) -> Result<bool> {
        let mut is_kept = true;
        for (index, directive) in directives.iter().enumerate() {
            let Directive { name, arguments } = &directive.node;
            let parameters = self.shape.directives.get(&name.node);
            let parameters = parameters.ok_or_else(|| misplaced(directive))?;
            if directives[..index].iter().any(|earlier| earlier.node.name == *name) {
                return Err(Refusal::at(directive.pos, format!("`@{name}` is given twice.")));
            }
            let keeps = Value::Boolean(name.node == "include");
            is_kept &=
                self.arguments(name, parameters, arguments)?.iter().all(|(_, it)| it.node == keeps);
            if !is_kept && self.purpose == Purpose::Running {
                break;
            }
        }
        Ok(is_kept)
    }

    pub fn count(&mut self, size: usize) -> Result<()> {
        self.size = self.size.saturating_add(size);
        Ok(self.bounds().arguments.check(self.size)?)
    }

    pub fn bounds(&self) -> Bounds {
        self.scope.bounds
    }

    /// `origin` is the variable that `value` is, or is a part of.
    fn value(&mut self, of_type: &Type, value: &Value, origin: Option<&Variable>) -> Read {
        match (&of_type.base, value) {
            (_, Value::Variable(name)) => self.variable(of_type, false, name),
            (_, Value::Null) if of_type.nullable => Ok(Some(Value::Null)),
            (_, Value::Null) => Err(Fault::Problem("it needs a value".into())),
            (BaseType::List(item), Value::List(items)) => self.list(item, items, origin),
            (BaseType::List(item), one) => self.list(item, std::slice::from_ref(one), origin),
            (BaseType::Named(name), _) => self.named(name, value, origin),
        }
    }

    fn variable(&mut self, place: &Type, place_has_default: bool, name: &Name) -> Read {
        self.count(name.len()).map_err(Fault::Refused)?;
        let fault =
            |problem: &str| Fault::Problem(format!("{} {problem}", quoted(&format!("${name}"))));
        let variable = self.scope.variables.get(&name).ok_or_else(|| fault("is not declared"))?;
        variable.is_used.set(true);
        let declared = &variable.definition.node.var_type.node;
        if !variable.is_allowed(place, place_has_default) {
            return Err(fault(&format!("is declared as `{declared}`, and must be `{place}`")));
        }
        match &variable.value {
            None | Some(Value::Null) if self.purpose == Purpose::Validating => {
                Ok(Some(Value::Null))
            }
            None => Ok(None),
            Some(Value::Null) => self.value(place, &Value::Null, None),
            Some(value) => self.value(declared, value, Some(variable)),
        }
    }

    fn list(&mut self, item_type: &Type, items: &[Value], origin: Option<&Variable>) -> Read {
        self.count(items.len() * ITEM_SIZE).map_err(Fault::Refused)?;
        let mut list = Vec::with_capacity(items.len());
        for item in items {
            match self.value(item_type, item, origin)? {
                Some(value) => list.push(value),
                None => list.extend(self.value(item_type, &Value::Null, origin)?),
            }
        }
        Ok(Some(Value::List(list)))
    }

    fn object<'t>(
        &mut self,
        fields: &IndexMap<Name, Value>,
        type_of: impl Fn(&Name) -> Option<&'t Type>,
        origin: Option<&Variable>,
    ) -> std::result::Result<IndexMap<Name, Value>, Fault> {
        let mut object = IndexMap::with_capacity(fields.len());
        for (name, value) in fields {
            self.count(2 * ITEM_SIZE + name.len()).map_err(Fault::Refused)?;
            let of_type = type_of(name)
                .ok_or_else(|| Fault::Problem(format!("it can have no field {}", quoted(name))))?;
            object.extend(self.value(of_type, value, origin)?.map(|value| (name.clone(), value)));
        }
        Ok(object)
    }

    fn named(&mut self, name: &Name, value: &Value, origin: Option<&Variable>) -> Read {
        let text = match value {
            Value::String(text) => Some(text.as_str()),
            Value::Enum(text) => Some(text.as_str()),
            _ => None,
        };
        let digits = if let Value::Number(number) = value { number.as_str().len() } else { 0 };
        self.count(text.map_or(digits, str::len)).map_err(Fault::Refused)?;
        let mismatch = || {
            let subject = match value {
                Value::String(text) => format!("the string {}", quoted(text)),
                _ => text.map_or("it".into(), quoted),
            };
            Fault::Problem(format!("{subject} is not of the type `{name}`"))
        };
        let nullable = |name| Type { base: BaseType::Named(name), nullable: true };

        let fits = match (self.shape.inputs.get(name), name.as_str(), value) {
            (Some(Input::Object(parameters)), _, Value::Object(fields)) => {
                let type_of = |name: &Name| Some(&find(parameters, name)?.node.ty.node);
                let object = self.object(fields, type_of, origin)?;
                return match missing(parameters, |name| object.contains_key(name)) {
                    Some(name) => Err(Fault::Problem(format!("its `{name}` needs a value"))),
                    None => Ok(Some(Value::Object(object))),
                };
            }
            (Some(Input::Object(_)), ..) => false,
            (Some(Input::Enum(values)), ..) => values.iter().any(|one| Some(one.as_str()) == text),
            (_, "JSON" | IN_JSON, Value::List(items)) => {
                return self.list(&nullable(name.clone()), items, origin);
            }
            (_, "JSON" | IN_JSON, Value::Object(fields)) => {
                let json = nullable(Name::new(IN_JSON));
                return Ok(Some(Value::Object(self.object(fields, |_| Some(&json), origin)?)));
            }
            (_, "Int", Value::Number(number)) => {
                let integer = integer(number, origin).ok_or_else(mismatch)?;
                let integer = i32::try_from(integer as i64)
                    .map_err(|_| Fault::Problem("it does not fit in 32 bits".into()))?;
                return Ok(Some(Value::Number(integer.into())));
            }
            (_, "ID", Value::Number(number)) => {
                integer(number, origin).ok_or_else(mismatch)?;
                return Ok(Some(Value::String(number.to_string())));
            }
            (_, "DateTime", Value::String(text)) => {
                text.parse::<Timestamp>().map_err(|problem| Fault::Problem(problem.into()))?;
                true
            }
            (_, name, Value::Binary(_)) => name == "Upload",
            // The resolver refuses a string, once it has checked the caller.
            (_, "Upload", Value::String(_)) => true,
            (_, "Upload", _) => {
                return Err(Fault::Problem(
                    "it must be a file that is sent in a multipart request".into(),
                ));
            }
            (_, "JSON" | IN_JSON, _)
            | (_, "String" | "ID", Value::String(_))
            | (_, "Float", Value::Number(_))
            | (_, "Boolean", Value::Boolean(_)) => true,
            _ => false,
        };
        match origin.filter(|variable| variable.is_long_string()) {
            _ if !fits => Err(mismatch()),
            Some(variable) => Ok(Some(Value::Variable(variable.definition.node.name.node.clone()))),
            None => Ok(Some(value.clone())),
        }
    }
}

fn is_subtype(given: &Type, place: &Type, has_default: bool) -> bool {
    let fits = match (&given.base, &place.base) {
        (_, BaseType::Named(wanted)) if wanted == IN_JSON => true,
        (BaseType::Named(name), BaseType::Named(wanted)) => {
            name == wanted || (name == "String" && wanted == "ID")
        }
        (BaseType::List(item), BaseType::List(wanted)) => is_subtype(item, wanted, false),
        _ => false,
    };
    fits && (place.nullable || !given.nullable || has_default)
}

/// JSON does not tell `1.0` from `1`. A query does, short of what 64 bits can hold.
fn integer(number: &Number, origin: Option<&Variable>) -> Option<f64> {
    let float = number.as_f64().filter(|float| float.fract() == 0.0)?;
    (!number.is_f64() || origin.is_some() || float.abs() >= i64::MAX as f64).then_some(float)
}

fn find<'a>(parameters: &'a [Parameter], name: &Name) -> Option<&'a Parameter> {
    parameters.iter().find(|parameter| parameter.node.name.node == *name)
}

/// The first of `parameters` that is required and not given.
fn missing(parameters: &[Parameter], is_given: impl Fn(&Name) -> bool) -> Option<&Name> {
    parameters
        .iter()
        .filter(|one| !one.node.ty.node.nullable && one.node.default_value.is_none())
        .map(|required| &required.node.name.node)
        .find(|name| !is_given(name))
}

pub fn misplaced(directive: &Positioned<Directive>) -> Refusal {
    let name = quoted(&format!("@{}", directive.node.name));
    Refusal::at(directive.pos, format!("There is no directive {name} for this place."))
}

fn invalid(argument: &Name, pos: Pos, problem: &str) -> Refusal {
    let message = format!("Invalid `{argument}`: {problem}.");
    Refusal::Invalid { message, pos: Some(pos), argument: Some(argument.clone()) }
}

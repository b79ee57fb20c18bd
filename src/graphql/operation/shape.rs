//! What validating, normalizing and pricing an operation need to know about the schema.

use std::collections::HashMap;

use async_graphql_parser::types::{
    BaseType, DirectiveLocation, FieldDefinition, InputValueDefinition, OperationType, Type,
    TypeDefinition, TypeKind, TypeSystemDefinition,
};
use async_graphql_parser::{Pos, Positioned, parse_schema};
use async_graphql_value::Name;
use async_graphql_value::indexmap::IndexMap;

use super::refusal::{Refusal, Result};
use crate::base::wording::quoted;

/// An argument, or a field of an input object.
pub type Parameter = Positioned<InputValueDefinition>;

#[derive(Default)]
pub struct Shape {
    pub composites: IndexMap<Name, Composite>,
    /// The types that an argument or a variable may have.
    pub inputs: HashMap<Name, Input>,
    /// Those that a selection may have.
    pub directives: HashMap<Name, Vec<Parameter>>,
}

/// An object type, an interface or a union.
pub struct Composite {
    pub name: Name,
    pub fields: HashMap<Name, FieldDefinition>,
    /// The object types that it stands for. An object type stands for itself.
    pub members: Vec<Name>,
}

pub enum Input {
    Scalar,
    Enum(Vec<Name>),
    Object(Vec<Parameter>),
}

impl Shape {
    pub fn of(sdl: &str) -> async_graphql_parser::Result<Self> {
        let mut shape = Self::default();
        for definition in
            parse_schema([sdl, include_str!("built_in.graphql")].concat())?.definitions
        {
            match definition {
                TypeSystemDefinition::Type(definition) => shape.add(definition.node),
                TypeSystemDefinition::Directive(Positioned { node: directive, .. })
                    if directive.locations.iter().any(|at| at.node == DirectiveLocation::Field) =>
                {
                    shape.directives.insert(directive.name.node, directive.arguments);
                }
                _ => {}
            }
        }
        Ok(shape)
    }

    fn add(&mut self, definition: TypeDefinition) {
        let name = definition.name.node;
        let by_name =
            |field: Positioned<FieldDefinition>| (field.node.name.node.clone(), field.node);
        match definition.kind {
            TypeKind::Object(object) => {
                for interface in object.implements {
                    self.entry(&interface.node).members.push(name.clone());
                }
                let composite = self.entry(&name);
                composite.members = vec![name];
                composite.fields.extend(object.fields.into_iter().map(by_name));
            }
            TypeKind::Interface(interface) => {
                self.entry(&name).fields.extend(interface.fields.into_iter().map(by_name));
            }
            TypeKind::Union(union) => {
                self.entry(&name).members.extend(union.members.into_iter().map(|name| name.node));
            }
            TypeKind::Scalar => drop(self.inputs.insert(name, Input::Scalar)),
            TypeKind::Enum(of_type) => {
                let values = of_type.values.into_iter().map(|value| value.node.value.node);
                self.inputs.insert(name, Input::Enum(values.collect()));
            }
            TypeKind::InputObject(input) => {
                drop(self.inputs.insert(name, Input::Object(input.fields)))
            }
        }
    }

    fn entry(&mut self, name: &Name) -> &mut Composite {
        let empty =
            || Composite { name: name.clone(), fields: HashMap::new(), members: Vec::new() };
        self.composites.entry(name.clone()).or_insert_with(empty)
    }

    pub fn root(&self, of_type: OperationType, pos: Pos) -> Result<&Composite> {
        match of_type {
            OperationType::Query => self.composite("Query", pos),
            OperationType::Mutation => self.composite("Mutation", pos),
            OperationType::Subscription => self.composite("Subscription", pos),
        }
    }

    pub fn composite(&self, name: &str, pos: Pos) -> Result<&Composite> {
        self.composites.get(name).ok_or_else(|| {
            Refusal::at(pos, format!("{} is not an object, interface or union.", quoted(name)))
        })
    }

    /// None for a field that has no fields of its own.
    pub fn result_of(&self, field: &FieldDefinition) -> Option<&Composite> {
        self.composites.get(innermost(&field.ty.node))
    }
}

impl Composite {
    pub fn is_object(&self) -> bool {
        self.members.first() == Some(&self.name)
    }

    /// Whether a value can be of both types.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.members.iter().any(|member| other.members.contains(member))
    }
}

/// The name of a type, without its list and non-null wrappers.
pub fn innermost(of_type: &Type) -> &Name {
    match &of_type.base {
        BaseType::Named(name) => name,
        BaseType::List(item) => innermost(item),
    }
}

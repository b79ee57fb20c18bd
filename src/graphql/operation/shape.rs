//! The little that normalizing and pricing an operation needs to know about the schema.

use std::collections::HashMap;

use async_graphql::parser::parse_schema;
use async_graphql::parser::types::{
    BaseType, InputValueDefinition, Type, TypeKind, TypeSystemDefinition,
};
use async_graphql::{Name, Positioned, Value};

#[derive(Default)]
pub struct Shape {
    /// The fields of each object type. Those of introspection are absent.
    fields: HashMap<Name, HashMap<Name, FieldShape>>,
    /// The object types that each interface and union stands for.
    members: HashMap<Name, Vec<Name>>,
    input_objects: HashMap<Name, Inputs>,
}

/// The arguments of a field, or the fields of an input object.
type Inputs = Vec<InputValueDefinition>;

pub struct FieldShape {
    /// Without list and non-null wrappers.
    pub type_name: Name,
    pub is_list: bool,
    pub arguments: Inputs,
}

impl Shape {
    pub fn of(sdl: &str) -> anyhow::Result<Self> {
        let mut shape = Self::default();
        for definition in parse_schema(sdl)?.definitions {
            let TypeSystemDefinition::Type(definition) = definition else { continue };
            let name = definition.node.name.node;
            match definition.node.kind {
                TypeKind::Object(object) => {
                    for interface in object.implements {
                        shape.members.entry(interface.node).or_default().push(name.clone());
                    }
                    let fields = object.fields.into_iter().map(|field| field.node);
                    shape.fields.insert(
                        name,
                        fields
                            .map(|field| {
                                (
                                    field.name.node,
                                    FieldShape::of(field.ty.node, bare(field.arguments)),
                                )
                            })
                            .collect(),
                    );
                }
                TypeKind::Union(union) => {
                    shape.members.insert(
                        name,
                        union.members.into_iter().map(|member| member.node).collect(),
                    );
                }
                TypeKind::InputObject(input) => {
                    shape.input_objects.insert(name, bare(input.fields));
                }
                _ => {}
            }
        }
        Ok(shape)
    }

    pub fn field(&self, object: &str, name: &str) -> Option<&FieldShape> {
        self.fields.get(object)?.get(name)
    }

    /// None unless `name` is an interface or a union.
    pub fn members(&self, name: &str) -> Option<&[Name]> {
        self.members.get(name).map(Vec::as_slice)
    }

    /// Whether a fragment on `condition` applies to an object of the type `object`.
    pub fn applies(&self, condition: &str, object: &str) -> bool {
        condition == object
            || self
                .members(condition)
                .is_some_and(|members| members.iter().any(|member| member == object))
    }

    /// What is wrong with `value` as an input of this type, of what the validator lets through.
    pub fn fault(&self, of_type: &Type, value: &Value) -> Option<&'static str> {
        match (&of_type.base, value) {
            (_, Value::Null) => (!of_type.nullable).then_some("it needs a value"),
            (BaseType::List(item), Value::List(items)) => {
                items.iter().find_map(|value| self.fault(item, value))
            }
            (BaseType::List(item), single) => self.fault(item, single),
            (BaseType::Named(name), Value::Number(number)) if name == "Int" => number
                .as_i64()
                .is_none_or(|int| i32::try_from(int).is_err())
                .then_some("it does not fit in 32 bits"),
            (BaseType::Named(name), Value::Object(given)) => {
                self.input_objects.get(name)?.iter().find_map(|field| {
                    self.fault(&field.ty.node, given.get(&field.name.node).unwrap_or(&Value::Null))
                })
            }
            _ => None,
        }
    }
}

impl FieldShape {
    fn of(of_type: Type, arguments: Inputs) -> Self {
        match of_type.base {
            BaseType::Named(type_name) => Self { type_name, is_list: false, arguments },
            BaseType::List(item) => Self { is_list: true, ..Self::of(*item, arguments) },
        }
    }
}

fn bare(inputs: Vec<Positioned<InputValueDefinition>>) -> Inputs {
    inputs.into_iter().map(|input| input.node).collect()
}

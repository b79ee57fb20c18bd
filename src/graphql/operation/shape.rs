//! The little that normalizing and pricing an operation needs to know about the schema.

use std::collections::HashMap;

use async_graphql::Name;
use async_graphql::parser::parse_schema;
use async_graphql::parser::types::{BaseType, Type, TypeKind, TypeSystemDefinition};

#[derive(Default)]
pub struct Shape {
    /// The fields of each object type. Those of introspection are absent.
    fields: HashMap<Name, HashMap<Name, FieldShape>>,
    /// The object types that each interface and union stands for.
    members: HashMap<Name, Vec<Name>>,
}

pub struct FieldShape {
    /// Without list and non-null wrappers.
    pub type_name: Name,
    pub is_list: bool,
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
                            .map(|field| (field.name.node, FieldShape::of(field.ty.node)))
                            .collect(),
                    );
                }
                TypeKind::Union(union) => {
                    shape.members.insert(
                        name,
                        union.members.into_iter().map(|member| member.node).collect(),
                    );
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
}

impl FieldShape {
    fn of(of_type: Type) -> Self {
        match of_type.base {
            BaseType::Named(type_name) => Self { type_name, is_list: false },
            BaseType::List(item) => Self { is_list: true, ..Self::of(*item) },
        }
    }
}

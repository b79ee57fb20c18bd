//! The codes of errors, as an enum from which clients generate a type.

use std::borrow::Cow;

use async_graphql::parser::types::Field;
use async_graphql::registry::{MetaEnumValue, MetaType, MetaTypeId, Registry};
use async_graphql::{
    ContextSelectionSet, Name, Object, OutputType, Positioned, ServerResult, Value,
};
use strum::{EnumMessage, IntoEnumIterator};

use crate::base::Code;
use crate::graphql::execution::engine;

impl OutputType for Code {
    fn type_name() -> Cow<'static, str> {
        "ErrorCode".into()
    }

    fn create_type_info(registry: &mut Registry) -> String {
        let value = |code: Self| {
            let description = code.get_documentation().map(str::to_owned);
            (
                code.to_string(),
                MetaEnumValue { description, ..MetaEnumValue::new(code.to_string()) },
            )
        };
        registry.create_output_type::<Self, _>(MetaTypeId::Enum, |_| MetaType::Enum {
            name: Self::type_name().into(),
            description: Some("The `extensions.code` of an error.".to_owned()),
            enum_values: Self::iter().map(value).collect(),
            visible: None,
            inaccessible: false,
            tags: Vec::new(),
            rust_typename: Some(std::any::type_name::<Self>()),
            directive_invocations: Vec::new(),
            requires_scopes: Vec::new(),
        })
    }

    async fn resolve(
        &self,
        _: &ContextSelectionSet<'_>,
        _: &Positioned<Field>,
    ) -> ServerResult<Value> {
        Ok(Value::Enum(Name::new(self.to_string())))
    }
}

#[derive(Default)]
pub struct ErrorCodeQuery;

#[Object(crate = "engine")]
impl ErrorCodeQuery {
    /// Every value that an error's `extensions.code` can have.
    async fn error_codes(&self) -> Vec<Code> {
        Code::iter().collect()
    }
}

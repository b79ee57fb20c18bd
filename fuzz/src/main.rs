//! Feeds each input to all that the server parses itself: operations, JSON, ids and cursors.
//!
//! The server's own files are compiled in, since its crate exports none of them.

#![no_main]
#![expect(dead_code, reason = "only the parsers of these files are called")]

#[path = "../../src/base/mod.rs"]
mod base;
#[path = "../../src/http/transport/json.rs"]
mod json;
#[path = "../../src/graphql/operation"]
mod operation {
    mod arguments;
    pub mod bounds;
    mod lexer;
    pub mod normal;
    mod parser;
    pub mod price;
    pub mod refusal;
    pub mod shape;
    mod validation;
}

use std::collections::HashSet;
use std::sync::LazyLock;

use async_graphql_parser::types::{Selection, SelectionSet};
use async_graphql_value::Variables;
use serde_json::Value;

use crate::base::{AnyId, Id, Key, NameKey, Paging};
use crate::operation::bounds::Bounds;
use crate::operation::normal::normalize;
use crate::operation::price::IntrospectionSizes;
use crate::operation::refusal::Refusal;
use crate::operation::shape::Shape;

static SHAPE: LazyLock<Shape> =
    LazyLock::new(|| Shape::of(include_str!("../../schema.graphql")).unwrap());
static CENSUS: LazyLock<IntrospectionSizes> = LazyLock::new(|| IntrospectionSizes::of(&SHAPE));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check_json(bytes);
    if let Ok(text) = str::from_utf8(bytes) {
        check_operation(text);
        check_id(text);
        check_cursor::<AnyId>(text);
        check_cursor::<NameKey>(text);
        check_cursor::<base::Place>(text);
        // Few changes to base64 leave it decodable, so what is inside gets its own turn.
        check_cursor::<NameKey>(&NameKey(text.to_owned()).cursor());
    }
});

/// Within the limits, the result is serde_json's own.
fn check_json(bytes: &[u8]) {
    let plain = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    match (json::parse("body", bytes), serde_json::from_slice::<Value>(plain)) {
        (Ok(ours), theirs) => assert_eq!(Some(ours), theirs.ok()),
        (Err(base::Error::BadInput { .. }), Ok(theirs)) => {
            assert!(theirs.to_string().contains("$serde_json"));
        }
        (Err(_), _) => {}
    }
}

/// The text is a query, then perhaps a line of `~` and its variables.
fn check_operation(text: &str) {
    let (query, variables) = text.split_once("\n~\n").unwrap_or((text, ""));
    let variables = Variables::from_json(serde_json::from_str(variables).unwrap_or_default());
    let name = query.contains("Chosen").then_some("Chosen");
    match normalize(&SHAPE, &CENSUS, query, name, variables, Bounds::FULL) {
        Ok(normal) => check_normal_form(&normal.operation.selection_set.node),
        Err(Refusal::Invalid { message, .. }) => assert!(message.len() < 1_000),
        Err(Refusal::Limit(_)) => {}
    }
}

fn check_normal_form(set: &SelectionSet) {
    let (mut keys, mut members) = (HashSet::new(), HashSet::new());
    for selection in &set.items {
        assert!(selection.node.directives().is_empty());
        check_normal_form(match &selection.node {
            Selection::Field(field) => {
                assert!(keys.insert(&field.node.response_key().node));
                &field.node.selection_set.node
            }
            Selection::InlineFragment(inline) => {
                assert!(members.insert(&inline.node.type_condition.as_ref().unwrap().node.on.node));
                &inline.node.selection_set.node
            }
            Selection::FragmentSpread(_) => panic!("a fragment was not spread"),
        });
    }
    assert!(keys.is_empty() || members.is_empty());
}

/// An id has one spelling, and survives the database.
fn check_id(text: &str) {
    if let Ok(id) = AnyId::parse("id", text) {
        assert_eq!((id.to_string().as_str(), AnyId::from_raw(id.raw())), (text, Some(id)));
    }
}

/// A cursor has one spelling, and holds nothing that PostgreSQL would refuse.
fn check_cursor<K: Key>(text: &str) {
    let paging = Paging { after: Some(text.to_owned()), ..Paging::default() };
    if let Some(key) = paging.window::<K>().ok().and_then(|window| window.after) {
        assert!(key.cursor() == text && !key.to_text().contains('\0'));
    }
}

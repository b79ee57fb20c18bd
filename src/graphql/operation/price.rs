//! What a field costs, in points. `docs/limits.md` lists the prices.

use std::collections::HashMap;

use async_graphql_parser::types::{BaseType, FieldDefinition};
use async_graphql_value::Value;

use super::parser::Argument;
use super::shape::{Composite, Input, Shape};
use crate::base::limits::{CHECKS, DEFAULT_PAGE_SIZE, PAGE_SIZE};

/// The guess for the length of a list that is not paged.
const LIST_LENGTH: usize = 10;
/// The bytes of arguments that cost a point, so that `cost` bounds what a whole batch holds.
pub const ARGUMENT_BYTES: usize = 128;
/// The characters of a response key that cost a point. The reply repeats it for each row.
const KEY_LENGTH: usize = 32;

/// The rows of a list share one statement, which is paid for once.
struct Price {
    once: usize,
    each_row: usize,
}

const FIELD: Price = Price { once: 0, each_row: 1 };
const TEXT: Price = Price { once: 0, each_row: 100 };
const COUNT: Price = Price { once: 200, each_row: 10 };
const SEARCH: Price = Price { once: 2_000, each_row: 100 };
/// Applies the rule to every user, or to every object.
const ACCESS_REVIEW: Price = Price { once: 2_000, each_row: 100 };
/// The executor walks the whole schema to see which types are visible.
const INTROSPECTION: Price = Price { once: 500, each_row: 1 };
const SCHEMA_DESCRIPTION: Price = Price { once: 0, each_row: 5 };

/// Where in an operation a field stands.
#[derive(Clone, Copy)]
pub struct Place {
    /// How many objects it may be resolved for.
    pub rows: usize,
    /// What the nearest field with a `first` asked for.
    page_size: usize,
    /// Whether those objects are all the schema's types, or all their fields, each once.
    is_whole_schema: bool,
}

impl Place {
    pub const ROOT: Self = Self { rows: 1, page_size: DEFAULT_PAGE_SIZE, is_whole_schema: false };

    /// The cost of a field without its selection.
    pub fn cost(self, parent: &str, name: &str, key: &str, arguments: &[Argument]) -> usize {
        let for_ids = COUNT.each_row * id_count(arguments);
        let price = match (parent, name) {
            ("Document" | "DocumentFile" | "Revision", "text") | ("DocumentEdge", "snippet") => {
                TEXT
            }
            // Members are sorted for each page.
            (_, "totalCount" | "members" | "trash" | "maskedIds") => COUNT,
            (
                _,
                "whoHasAccess" | "reachableObjects" | "reachableByGroup" | "documentsKept"
                | "keptDocuments" | "roleHolders",
            ) => ACCESS_REVIEW,
            _ if has_row_for_each_id(parent, name) => Price { each_row: for_ids, ..COUNT },
            (_, "__schema" | "__type") => INTROSPECTION,
            (_, "description") if parent.starts_with("__") => SCHEMA_DESCRIPTION,
            (_, "previewGiveDocuments") => {
                Price { each_row: ACCESS_REVIEW.each_row + for_ids, ..ACCESS_REVIEW }
            }
            _ if name.starts_with("preview") => ACCESS_REVIEW,
            _ => FIELD,
        };
        let is_search =
            ["textSearch", "search"].into_iter().any(|name| match argument(arguments, name) {
                Some(Value::String(phrase)) => !phrase.trim().is_empty(),
                Some(Value::Variable(_)) => true,
                _ => false,
            });
        // These may gather all that the caller can see, as a count does.
        let is_gathered = !is_search
            && [
                "orderBy",
                "orderByMetadata",
                "metadata",
                "creatorId",
                "isPublic",
                "sharedWithMe",
                "throughCorpora",
            ]
            .into_iter()
            .any(|name| argument(arguments, name).is_some_and(|value| *value != Value::Null));
        let price =
            if is_gathered && matches!(name, "documents" | "corpuses") { COUNT } else { price };
        let price = match price {
            Price { once: 0, .. } if is_search => SEARCH,
            Price { once, each_row } if is_search => Price { once: once + SEARCH.once, each_row },
            price => price,
        };
        let each_row = price.each_row + key.len() / KEY_LENGTH;
        self.rows.saturating_mul(each_row).saturating_add(price.once * self.rows.min(1))
    }

    /// The place of a field's selection.
    pub fn under(
        self,
        sizes: &IntrospectionSizes,
        parent: &str,
        field: &FieldDefinition,
        arguments: &[Argument],
    ) -> Self {
        let name = field.name.node.as_str();
        let copies = match (name, sizes.0.get(name).filter(|_| parent.starts_with("__"))) {
            (_, Some(lengths)) if self.is_whole_schema => lengths.mean,
            (_, Some(lengths)) => lengths.longest,
            _ if has_row_for_each_id(parent, name) => id_count(arguments),
            ("nodes" | "edges", _) => self.page_size,
            _ if matches!(field.ty.node.base, BaseType::List(_)) => LIST_LENGTH,
            _ => 1,
        };
        let is_paged = field.arguments.iter().any(|argument| argument.node.name.node == "first");
        Self {
            rows: self.rows.saturating_mul(copies),
            page_size: if is_paged { page_size(arguments) } else { self.page_size },
            is_whole_schema: name == "types" || (self.is_whole_schema && name == "fields"),
        }
    }
}

/// A size that is out of range is priced as nothing: its field fails, with a better message.
fn page_size(arguments: &[Argument]) -> usize {
    let asked = ["first", "last"].into_iter().find_map(|name| match argument(arguments, name)? {
        Value::Number(size) => Some(size.as_u64().and_then(|size| size.try_into().ok())),
        _ => None,
    });
    asked.map_or(DEFAULT_PAGE_SIZE, |size| size.filter(|&size| size <= PAGE_SIZE.max).unwrap_or(0))
}

fn has_row_for_each_id(parent: &str, name: &str) -> bool {
    matches!(
        (parent, name),
        ("Query", "checkPermissions" | "nodes")
            | ("Mutation", "copyDocuments" | "createAnnotations" | "restoreObjects")
    )
}

/// How many ids, or annotations, a field is given. Too many are priced as none, as a page that is too large is.
fn id_count(arguments: &[Argument]) -> usize {
    match ["objectIds", "documentIds", "ids", "annotations"]
        .into_iter()
        .find_map(|name| argument(arguments, name))
    {
        Some(Value::List(ids)) if ids.len() > CHECKS.max => 0,
        Some(Value::List(ids)) => ids.len(),
        _ => 1,
    }
}

fn argument<'a>(arguments: &'a [Argument], name: &str) -> Option<&'a Value> {
    arguments.iter().find(|(given, _)| given.node == name).map(|(_, value)| &value.node)
}

/// How long each list of introspection really is, by its name.
pub struct IntrospectionSizes(HashMap<&'static str, Lengths>);

struct Lengths {
    mean: usize,
    longest: usize,
}

impl IntrospectionSizes {
    pub fn of(shape: &Shape) -> Self {
        let types = shape.composites.len() + shape.inputs.len();
        let fields = || shape.composites.values().flat_map(|composite| composite.fields.values());
        let lengths = |owners: usize, lengths: Vec<usize>| Lengths {
            mean: lengths.iter().sum::<usize>().div_ceil(owners),
            longest: lengths.into_iter().max().unwrap_or(0),
        };
        let of_composites = |length: &dyn Fn(&Composite) -> usize| {
            lengths(types, shape.composites.values().map(length).collect())
        };
        let of_inputs = |length: fn(&Input) -> usize| {
            lengths(types, shape.inputs.values().map(length).collect())
        };
        let supertypes = |of: &Composite| {
            let all = shape.composites.values();
            all.filter(|other| !other.is_object() && other.members.contains(&of.name)).count()
        };
        Self(HashMap::from([
            ("types", lengths(1, vec![types])),
            ("fields", of_composites(&|composite| composite.fields.len())),
            ("args", lengths(fields().count(), fields().map(|one| one.arguments.len()).collect())),
            ("interfaces", of_composites(&supertypes)),
            ("possibleTypes", of_composites(&|composite| composite.members.len())),
            (
                "enumValues",
                of_inputs(|input| if let Input::Enum(all) = input { all.len() } else { 0 }),
            ),
            (
                "inputFields",
                of_inputs(|input| if let Input::Object(all) = input { all.len() } else { 0 }),
            ),
        ]))
    }
}

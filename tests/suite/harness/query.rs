//! Writing values into queries.

use serde_json::Value;

/// Writes each named value into a query, in place of `$name`.
macro_rules! gql {
    ($query:expr $(, $name:ident $(= $value:expr)?)* $(,)?) => {
        $crate::harness::query::fill(&$query, &[$((stringify!($name), gql!(@value $name $($value)?))),*])
    };
    (@value $name:ident) => { serde_json::json!($name) };
    (@value $name:ident $value:expr) => { serde_json::json!($value) };
}

pub fn fill(query: &str, values: &[(&str, Value)]) -> String {
    let mut parts = query.split('$');
    let mut filled = parts.next().unwrap().to_owned();
    for part in parts {
        let (name, rest) = part
            .split_at(part.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(part.len()));
        let (_, value) =
            values.iter().find(|(known, _)| *known == name).unwrap_or_else(|| panic!("no ${name}"));
        filled += &format!("{value}{rest}");
    }
    filled
}

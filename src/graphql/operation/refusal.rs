//! Why an operation will not run.

use async_graphql_parser::Pos;
use async_graphql_value::Name;

use crate::base::Error;
use crate::base::wording::quoted;

pub type Result<T> = std::result::Result<T, Refusal>;

#[derive(Debug)]
pub enum Refusal {
    Limit(Error),
    Invalid { message: String, pos: Option<Pos>, argument: Option<Name> },
}

impl Refusal {
    pub fn at(pos: Pos, message: impl Into<String>) -> Self {
        Self::Invalid { message: message.into(), pos: Some(pos), argument: None }
    }

    /// A name that `owner` does not have, with the nearest one that it has.
    pub fn unknown<'a>(
        pos: Pos,
        owner: &str,
        noun: &str,
        name: &str,
        known: impl Iterator<Item = &'a Name>,
    ) -> Self {
        let hint = known
            .map(|known| (strsim::osa_distance(known, name), known))
            .filter(|(distance, _)| *distance <= name.len() / 3)
            .min()
            .map(|(_, nearest)| format!(" Did you mean `{nearest}`?"))
            .unwrap_or_default();
        Self::at(pos, format!("{} has no {noun} {}.{hint}", quoted(owner), quoted(name)))
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Limit(error)
    }
}

//! How far an operation may grow while its fragments are spread and its variables filled in.

use crate::base::Limit;
use crate::base::limits::{EXPANSION, VARIABLE_EXPANSION};

#[derive(Clone, Copy)]
pub struct Bounds {
    pub selections: Limit,
    pub arguments: Limit,
}

impl Bounds {
    pub const FULL: Self = Self { selections: EXPANSION, arguments: VARIABLE_EXPANSION };

    /// Within these, preparing takes about a millisecond. No client is ever refused by them.
    pub const LIGHT: Self = Self {
        selections: Limit { max: 1_000, ..EXPANSION },
        arguments: Limit { max: 128 << 10, ..VARIABLE_EXPANSION },
    };
}

//! Keeping a save from erasing one that its author has not seen.

use crate::base::{Error, Result};

/// The version that an update was made from. Without one, it applies to any.
#[derive(Clone, Copy, Debug, Default)]
pub struct Expected(pub Option<i64>);

impl Expected {
    /// The version that follows `current`, if that is the expected one.
    pub fn next(self, current: i64) -> Result<i64> {
        match self.0 {
            Some(expected) if expected != current => Err(Error::Stale { current }),
            _ => Ok(current + 1),
        }
    }
}

impl From<Option<i32>> for Expected {
    fn from(version: Option<i32>) -> Self {
        Self(version.map(i64::from))
    }
}

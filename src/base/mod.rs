//! What every other module uses: ids, time, errors, limits, paging and order.

mod error;
pub mod id;
pub mod limits;
pub mod order;
mod page;
mod refusals;
mod time;
pub mod wording;

pub use self::error::*;
pub use self::id::*;
pub use self::order::*;
pub use self::page::*;
pub use self::refusals::Refusals;
pub use self::time::*;

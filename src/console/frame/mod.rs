//! What every page is made of: the request, forms, lists, wording and the layout.

pub mod failure;
pub mod fields;
mod form;
pub mod layout;
mod listing;
pub mod multipart;
mod navigation;
pub mod page_request;
pub mod words;

pub use self::fields::Fields;
pub use self::form::Choice;
pub use self::listing::{Listing, Pager};
pub use self::navigation::HOME;
pub use self::page_request::{PageRequest, Reason};

//! What every page is made of: the request, forms, lists, wording and the layout.

pub mod failure;
pub mod fields;
pub mod form;
pub mod layout;
pub mod listing;
pub mod multipart;
pub mod navigation;
pub mod page_request;
pub mod words;

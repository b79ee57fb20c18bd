//! What every reader of `multipart/form-data` needs.

use std::convert::Infallible;

use axum::body::Bytes;
use axum::http::HeaderMap;
use futures_util::stream;
use multer::Multipart;

use crate::base::Error;

/// None for any other kind of body.
pub fn boundary(headers: &HeaderMap) -> Option<String> {
    let of_type =
        super::body::content_type(headers).filter(|it| it.matches("multipart", "form-data"))?;
    of_type.get_parameter("boundary").map(str::to_owned)
}

/// The parts of a form that has arrived whole.
pub fn parts(content: Bytes, boundary: String) -> Multipart<'static> {
    Multipart::new(stream::iter([Ok::<_, Infallible>(content)]), boundary)
}

/// Browsers escape these three in a file's name, and not the percent sign itself.
pub fn unescaped(name: &str) -> String {
    name.replace("%22", "\"").replace("%0D", "\r").replace("%0A", "\n")
}

pub fn malformed<E>(_: E) -> Error {
    Error::bad_input("body", "it is not a complete multipart form")
}

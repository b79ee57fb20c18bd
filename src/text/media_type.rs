//! The type of an uploaded file, as the server stores and repeats it.

use data_url::mime::Mime;
use encoding_rs::Encoding;

/// The type and subtype of `given`, and its `charset` if that is a known one.
///
/// No other parameter is kept. Parsers disagree on where a quoted one ends, so that a browser could
/// find a second type, such as `text/html`, inside it.
pub fn normalize(given: &str) -> String {
    let Ok(parsed) = given.parse::<Mime>() else {
        return mime::APPLICATION_OCTET_STREAM.to_string();
    };
    let essence = format!("{}/{}", parsed.type_, parsed.subtype);
    let charset = parsed.get_parameter("charset").map(str::trim_ascii);
    match charset.filter(|label| Encoding::for_label_no_replacement(label.as_bytes()).is_some()) {
        Some(label) => format!("{essence}; charset={}", label.to_ascii_lowercase()),
        None => essence,
    }
}

//! What an upload's headers say of its body. One that is not the file itself, whole and unharmed,
//! is refused.

use axum::http::header::{CONTENT_ENCODING, CONTENT_RANGE, CONTENT_TYPE, TRANSFER_ENCODING};
use axum::http::{HeaderMap, HeaderValue};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use sha2::{Digest, Sha256, Sha512};

use crate::base::{Error, Result};
use crate::http::transport::input::header_items;

/// Types that wrap a file, or parts of one.
const ENVELOPES: [&str; 2] = ["multipart/form-data", "multipart/byteranges"];

/// The first two are of RFC 9530, and the last is their forerunner. With no encoding and no range,
/// all three are digests of the file.
const DIGEST_HEADERS: [&str; 3] = ["Content-Digest", "Repr-Digest", "Digest"];

/// Refuses a body that is encoded or only a range, and returns the digests that it must have.
pub fn whole_body(request: &HeaderMap) -> Result<Digests> {
    if request.contains_key(CONTENT_RANGE) {
        return Err(Error::bad_input("Content-Range", "send the whole file in one request"));
    }
    let is_other_than = |name: &str, harmless: &str| {
        header_items(request, name).any(|coding| !coding.eq_ignore_ascii_case(harmless.as_bytes()))
    };
    if is_other_than(CONTENT_ENCODING.as_str(), "identity") {
        return Err(Error::EncodedUpload);
    }
    if is_other_than(TRANSFER_ENCODING.as_str(), "chunked") {
        return Err(Error::bad_input("Transfer-Encoding", "it can only be `chunked`"));
    }
    Digests::of(request)
}

/// The type that the client gave the file; empty if it gave none.
pub fn content_type(request: &HeaderMap) -> Result<String> {
    file_type(&String::from_utf8_lossy(
        request.get(CONTENT_TYPE).map_or(b"", HeaderValue::as_bytes),
    ))
}

/// Refuses the type of a form, which wraps a file and is not one.
pub fn file_type(given: &str) -> Result<String> {
    let essence = given.split(';').next().unwrap_or_default().trim();
    if ENVELOPES.iter().any(|envelope| envelope.eq_ignore_ascii_case(essence)) {
        let problem = "send the file itself as the body, not a form";
        return Err(Error::bad_input("Content-Type", problem));
    }
    // That is what curl calls any body that it is not told the type of.
    let is_meant = !essence.eq_ignore_ascii_case(mime::APPLICATION_WWW_FORM_URLENCODED.as_ref());
    Ok(if is_meant { given.to_owned() } else { String::new() })
}

/// The digests that the content must have.
pub struct Digests(Vec<Expected>);

struct Expected {
    header: &'static str,
    algorithm: Algorithm,
    digest: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, strum::EnumString, strum::Display)]
#[strum(ascii_case_insensitive)]
enum Algorithm {
    #[strum(serialize = "sha-256")]
    Sha256,
    #[strum(serialize = "sha-512")]
    Sha512,
}

impl Digests {
    fn of(request: &HeaderMap) -> Result<Self> {
        let mut expected = Vec::new();
        for header in DIGEST_HEADERS {
            for item in header_items(request, header).map(String::from_utf8_lossy) {
                let (name, value) = item.split_once('=').unwrap_or((&*item, ""));
                let Ok(algorithm) = name.parse() else { continue };
                let encoded = value.split(';').next().unwrap_or_default().trim_matches([':', '=']);
                let digest = STANDARD_NO_PAD.decode(encoded).map_err(|_| {
                    Error::bad_input(header, format!("its `{algorithm}` is not in Base64"))
                })?;
                expected.push(Expected { header, algorithm, digest });
            }
        }
        match DIGEST_HEADERS.into_iter().find(|&header| request.contains_key(header)) {
            Some(header) if expected.is_empty() => {
                Err(Error::bad_input(header, "it needs a `sha-256` or a `sha-512`"))
            }
            _ => Ok(Self(expected)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Reads `content` once for each algorithm, however many digests there are.
    pub fn check(&self, content: &[u8]) -> Result<()> {
        self.check_with::<Sha256>(Algorithm::Sha256, content)?;
        self.check_with::<Sha512>(Algorithm::Sha512, content)
    }

    fn check_with<D: Digest>(&self, algorithm: Algorithm, content: &[u8]) -> Result<()> {
        let mut actual = None;
        for one in self.0.iter().filter(|one| one.algorithm == algorithm) {
            if one.digest != actual.get_or_insert_with(|| D::digest(content)).as_slice() {
                let problem = format!("the body that arrived has another `{algorithm}`");
                return Err(Error::bad_input(one.header, problem));
            }
        }
        Ok(())
    }
}

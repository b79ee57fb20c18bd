//! Conditional requests (RFC 9110, section 13).

use std::time::{Duration, SystemTime};

use axum::http::HeaderMap;
use axum::http::header::IF_RANGE;
use headers::{
    ETag, HeaderMapExt, IfMatch, IfModifiedSince, IfNoneMatch, IfRange, IfUnmodifiedSince,
};

use crate::base::{Error, Result};
use crate::service::files::File;

/// What a client knows its copy of a file by.
pub struct Validators {
    tag: ETag,
    modified: SystemTime,
}

impl Validators {
    pub fn of(file: &File) -> Result<Self> {
        let since_epoch = Duration::from_micros(file.uploaded_at.micros().max(0).unsigned_abs());
        Ok(Self {
            tag: format!(r#""{}""#, file.sha256).parse().map_err(Error::internal)?,
            modified: SystemTime::UNIX_EPOCH + since_epoch,
        })
    }

    pub fn headers(&self) -> HeaderMap {
        let mut headers = HeaderMap::new();
        headers.typed_insert(self.tag.clone());
        headers.typed_insert(headers::LastModified::from(self.modified));
        headers
    }

    /// Refuses a request that is meant for another version.
    pub fn require_expected(&self, request: &HeaderMap) -> Result<()> {
        match (request.typed_get::<IfMatch>(), request.typed_get::<IfUnmodifiedSince>()) {
            (Some(tags), _) if !tags.precondition_passes(&self.tag) => Err(unmet("If-Match")),
            (None, Some(date)) if !date.precondition_passes(self.modified) => {
                Err(unmet("If-Unmodified-Since"))
            }
            _ => Ok(()),
        }
    }

    /// Whether the client has this version already.
    pub fn is_cached(&self, request: &HeaderMap) -> bool {
        match (request.typed_get::<IfNoneMatch>(), request.typed_get::<IfModifiedSince>()) {
            (Some(tags), _) => !tags.precondition_passes(&self.tag),
            (None, date) => date.is_some_and(|date| !date.is_modified(self.modified)),
        }
    }

    /// Whether a range of this version fits the parts that the client has. A date never shows that,
    /// since two uploads can fall in one second.
    pub fn allows_range(&self, request: &HeaderMap) -> bool {
        let names_this = |given: IfRange| !given.is_modified(Some(&self.tag), None);
        !request.contains_key(IF_RANGE) || request.typed_get().is_some_and(names_this)
    }
}

/// Refuses to replace or remove `current` against the conditions of `request`.
pub fn check_change(request: &HeaderMap, current: Option<&File>) -> Result<()> {
    let Some(current) = current.map(Validators::of).transpose()? else {
        return request.typed_get::<IfMatch>().map_or(Ok(()), |_| Err(unmet("If-Match")));
    };
    current.require_expected(request)?;
    match request.typed_get::<IfNoneMatch>() {
        Some(tags) if !tags.precondition_passes(&current.tag) => Err(unmet("If-None-Match")),
        _ => Ok(()),
    }
}

fn unmet(header: &'static str) -> Error {
    Error::PreconditionFailed { header }
}

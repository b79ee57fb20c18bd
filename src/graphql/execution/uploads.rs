//! The files that came with a request, for its resolvers.

use std::sync::atomic::{AtomicUsize, Ordering};

use async_graphql::{UploadValue, Value, Variables};

use crate::base::{Error, Result, limits};

/// What the extractor puts into a variable in place of a file, before the file's index.
const PLACEHOLDER: &str = "#__graphql_file__:";

#[derive(Default)]
pub struct Uploads {
    files: Vec<UploadValue>,
    used_bytes: AtomicUsize,
}

impl Uploads {
    pub fn new(files: Vec<UploadValue>) -> Self {
        Self { files, used_bytes: AtomicUsize::new(0) }
    }

    /// Makes the placeholders in the `mapped` variables binary. No JSON can spell that, and only an `Upload` takes it.
    pub fn mark(variables: &mut Variables, mapped: &[String]) {
        for name in mapped {
            if let Some(value) = variables.get_mut(name.as_str())
                && let Value::String(placeholder) = value
            {
                *value = Value::Binary(std::mem::take(placeholder).into());
            }
        }
    }

    /// The file for a placeholder. Each use counts against `fileSize`, so that a request stores no more than one
    /// PUT does.
    pub fn get(&self, argument: &'static str, placeholder: &str) -> Result<UploadValue> {
        let index = placeholder.strip_prefix(PLACEHOLDER).and_then(|index| index.parse().ok());
        let file = index.and_then(|index: usize| self.files.get(index));
        let file = file.ok_or_else(|| {
            Error::bad_input(argument, "it must be a file that is sent in a multipart request")
        })?;
        let size = file.content.len();
        let used = self.used_bytes.fetch_add(size, Ordering::Relaxed) + size;
        limits::FILE.check_argument(argument, used)?;
        file.try_clone().map_err(Error::internal)
    }
}

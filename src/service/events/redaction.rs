//! What the audit log leaves out, since its readers may have no right to what is in a corpus or a document.

use std::fmt;

use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::entry::Entry;
use crate::base::{Error, Result};
use crate::store::audit::{AuditEntry, CONTENT};

/// The keys of a stored state that hold only a fingerprint.
pub const WITHHELD: [&str; 3] = ["text", "geometry", "metadata"];

impl Entry {
    /// Leaves out the values of `keys`, and says only which of them have changed.
    pub(super) fn redacting(mut self, keys: &[&str]) -> Self {
        for key in keys {
            let [before, after] = [&mut self.before, &mut self.after]
                .map(|state| state.as_mut()?.as_object_mut()?.shift_remove(*key));
            if let (Some(_), Some(_), Some(state)) = (before, after, &mut self.after) {
                state[format!("{key}Changed")] = true.into();
            }
        }
        self
    }
}

/// Takes [`CONTENT`] out of a stored entry, for a reader who cannot see its target.
pub fn hide_content(entry: &mut AuditEntry) -> Result<()> {
    for json in [&mut entry.state_before, &mut entry.state_after].into_iter().flatten() {
        let mut state: Map<String, Value> = serde_json::from_str(json).map_err(Error::internal)?;
        state.retain(|key, _| !CONTENT.contains(&key.as_str()));
        *json = Value::from(state).to_string();
    }
    Ok(())
}

/// Tells a text from any other. It prints as what replaces the text in the audit log, whose readers may not be
/// allowed to read that.
#[derive(Clone, PartialEq)]
pub struct Fingerprint {
    size: usize,
    pub sha256: String,
}

impl Fingerprint {
    pub fn of(content: &str) -> Self {
        Self { size: content.len(), sha256: hex::encode(Sha256::digest(content)) }
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes, SHA-256 {:.16}…", self.size, self.sha256)
    }
}

pub(super) fn fingerprint(content: &str) -> String {
    Fingerprint::of(content).to_string()
}

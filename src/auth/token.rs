//! The secrets of sessions and personal access tokens.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use sha2::{Digest, Sha256};

/// Tells our tokens from a provider's, and lets secret scanners find them.
const PREFIX: &str = "cg_";

/// With 256 random bits there is nothing to guess, so a fast, unsalted hash is enough.
pub type Hash = [u8; 32];

pub fn generate() -> String {
    format!("{PREFIX}{}", URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>()))
}

pub fn is_ours(secret: &str) -> bool {
    secret.starts_with(PREFIX)
}

pub fn hash(secret: &str) -> Hash {
    Sha256::digest(secret).into()
}

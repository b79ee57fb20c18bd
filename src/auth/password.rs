//! Passwords, hashed with Argon2id away from the async threads.

use std::collections::BTreeSet;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use rand::distr::{Alphanumeric, SampleString};
use unicode_normalization::UnicodeNormalization;

use super::django_hash::DjangoHash;
use crate::base::{Error, Result, limits};
use crate::fairness::{self, CallerKey, PerCallerLimit};
use crate::text;

const MIN_LENGTH: usize = 8;

/// A password that is fit to be set, in composed form (NFC).
pub struct NewPassword(String);

impl NewPassword {
    pub fn check(argument: &'static str, password: &str) -> Result<Self> {
        if password.chars().count() < MIN_LENGTH {
            let problem = format!("it needs at least {MIN_LENGTH} characters");
            return Err(Error::bad_input(argument, problem));
        }
        text::prose(argument, password, limits::PASSWORD).map(|text| Self(text.nfc().collect()))
    }
}

pub fn random() -> String {
    Alphanumeric.sample_string(&mut rand::rng(), 22)
}

/// One hash takes 19 MiB and a core for tens of milliseconds. At most half the cores hash at a
/// time, so a burst of sign-ins neither exhausts memory nor starves queries.
pub struct Hasher(PerCallerLimit);

impl Hasher {
    pub fn new() -> Self {
        let at_a_time = (fairness::cores() / 2).clamp(1, 4);
        Self(PerCallerLimit::new(at_a_time, at_a_time, limits::WAITING_SIGN_INS))
    }

    pub async fn hash(&self, key: CallerKey, password: NewPassword) -> Result<String> {
        let hash = move || Argon2::default().hash_password(password.0.as_bytes());
        Ok(self.0.run(key, hash).await?.map_err(Error::internal)?.to_string())
    }

    /// Without a hash it does the same work, so that its time does not tell which users exist.
    pub async fn verify(&self, key: CallerKey, password: &str, hash: Option<&str>) -> Result<bool> {
        let hash = hash.map(Stored::parse).transpose()?;
        let password = text::prose("password", password, limits::PASSWORD)?;
        let matches = move |form: &String| match &hash {
            Some(Stored::Ours(hash)) => {
                Argon2::default().verify_password(form.as_bytes(), &**hash).is_ok()
            }
            Some(Stored::Django(hash)) => hash.matches(form),
            None => {
                let _ = std::hint::black_box(Argon2::default().hash_password(form.as_bytes()));
                false
            }
        };
        self.0.run(key, move || forms(password).iter().any(matches)).await
    }

    /// Our own hash of a `password` that has matched an imported one. It may be too short to be set.
    pub async fn upgrade(&self, key: CallerKey, password: &str) -> Result<String> {
        self.hash(key, NewPassword(password.nfc().collect())).await
    }
}

/// Whether a stored hash came from Django. Those begin with a name, and ours with `$`.
pub fn is_imported(hash: &str) -> bool {
    !hash.starts_with('$')
}

enum Stored {
    Ours(Box<PasswordHash>),
    Django(DjangoHash),
}

impl Stored {
    fn parse(hash: &str) -> Result<Self> {
        if is_imported(hash) {
            DjangoHash::parse(hash).map(Self::Django).map_err(Error::internal)
        } else {
            PasswordHash::new(hash).map(|hash| Self::Ours(hash.into())).map_err(Error::internal)
        }
    }
}

/// Keyboards differ on whether `ü` is one character or two, and release 0.1.0 hashed a password as
/// it was typed. How many forms there are depends on the guess alone, never on the account.
fn forms(typed: String) -> BTreeSet<String> {
    BTreeSet::from([typed.nfc().collect(), typed.nfd().collect(), typed])
}

#[cfg(test)]
mod tests {
    use super::*;

    const COMPOSED: &str = "gr\u{fc}ne Wiese \u{e9}";
    const DECOMPOSED: &str = "gru\u{308}ne Wiese e\u{301}";
    const MIXED: &str = "gr\u{fc}ne Wiese e\u{301}";

    async fn accepted(hash: &str) -> Vec<&'static str> {
        let mut accepted = Vec::new();
        for typed in [COMPOSED, DECOMPOSED, MIXED, "grune Wiese e"] {
            if Hasher::new().verify(CallerKey::Server, typed, Some(hash)).await.unwrap() {
                accepted.push(typed);
            }
        }
        accepted
    }

    #[tokio::test]
    async fn a_password_is_accepted_in_any_unicode_form() {
        let password = NewPassword::check("password", MIXED).unwrap();
        let hash = Hasher::new().hash(CallerKey::Server, password).await.unwrap();
        assert_eq!(accepted(&hash).await, [COMPOSED, DECOMPOSED, MIXED]);
    }

    #[tokio::test]
    async fn a_hash_of_a_password_as_it_was_typed_keeps_working() {
        let stored = |set: &str| Argon2::default().hash_password(set.as_bytes()).unwrap();
        assert_eq!(accepted(&stored(DECOMPOSED).to_string()).await, [COMPOSED, DECOMPOSED, MIXED]);
        assert_eq!(accepted(&stored(MIXED).to_string()).await, [MIXED]);
    }
}

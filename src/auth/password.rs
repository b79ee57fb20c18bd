//! Passwords, hashed with Argon2id away from the async threads.

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use rand::distr::{Alphanumeric, SampleString};

use crate::error::{Error, Result};
use crate::fair::{self, Party, Shares};
use crate::{limits, text};

const MIN_LENGTH: usize = 8;

/// A password that is fit to be set.
pub struct NewPassword(String);

impl NewPassword {
    pub fn check(argument: &'static str, password: &str) -> Result<Self> {
        if password.chars().count() < MIN_LENGTH {
            return Err(Error::bad_input(
                argument,
                format!("it needs at least {MIN_LENGTH} characters"),
            ));
        }
        text::prose(argument, password, limits::PASSWORD).map(Self)
    }
}

pub fn random() -> String {
    Alphanumeric.sample_string(&mut rand::rng(), 22)
}

/// One hash takes 19 MiB and a core for tens of milliseconds. At most half the cores hash at a
/// time, so a burst of sign-ins neither exhausts memory nor starves queries.
pub struct Hasher(Shares);

impl Hasher {
    pub fn new() -> Self {
        let at_a_time = (fair::cores() / 2).clamp(1, 4);
        Self(Shares::new(at_a_time, at_a_time, limits::WAITING_SIGN_INS))
    }

    pub async fn hash(&self, party: Party, password: NewPassword) -> Result<String> {
        let hash = self
            .0
            .run(party, move || Argon2::default().hash_password(password.0.as_bytes()))
            .await?;
        Ok(hash.map_err(Error::internal)?.to_string())
    }

    /// Without a hash it does the same work, so that its time does not tell which users exist.
    pub async fn verify(&self, party: Party, password: &str, hash: Option<&str>) -> Result<bool> {
        let hash = hash.map(PasswordHash::new).transpose().map_err(Error::internal)?;
        let password = text::prose("password", password, limits::PASSWORD)?.into_bytes();
        self.0
            .run(party, move || match hash {
                Some(hash) => Argon2::default().verify_password(&password, &hash).is_ok(),
                None => {
                    let _ = std::hint::black_box(Argon2::default().hash_password(&password));
                    false
                }
            })
            .await
    }
}

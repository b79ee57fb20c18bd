//! The password hashes of Django's five default hashers. An imported user keeps theirs until they
//! first sign in.

use argon2::password_hash::PasswordVerifier;
use argon2::password_hash::phc::{Output, PasswordHash};
use argon2::{Algorithm, Argon2, Version};
use base64::prelude::{BASE64_STANDARD, Engine};
use pbkdf2::pbkdf2_hmac;
use sha1::Sha1;
use sha2::{Digest, Sha256};

// Anyone can have a hash checked, by guessing at its user's password, so its cost must be bounded.
// Each of these is well above Django's default.
const MAX_ITERATIONS: u32 = 10_000_000;
const MAX_BCRYPT_COST: u32 = 15;
const MAX_MEMORY: u64 = 256 << 20;
const MAX_PASSES: u32 = 16;

const MIN_BCRYPT_COST: u32 = 4;

pub struct DjangoHash(Scheme);

enum Scheme {
    Pbkdf2 { derive: fn(&[u8], &[u8], u32, &mut [u8]), iterations: u32, salt: String, key: Output },
    Scrypt { params: scrypt::Params, salt: String, key: Output },
    Argon2(Box<PasswordHash>),
    BcryptSha256(String),
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Unusable {
    #[error("the password hash is damaged, or of no kind that Django uses by default")]
    Unknown,
    #[error("the password hash would take too much time or memory to check")]
    TooCostly,
}

impl DjangoHash {
    pub fn parse(stored: &str) -> Result<Self, Unusable> {
        let scheme = Scheme::parse(stored).ok_or(Unusable::Unknown)?;
        if scheme.is_affordable() { Ok(Self(scheme)) } else { Err(Unusable::TooCostly) }
    }

    /// Slow, on purpose.
    pub fn matches(&self, password: &str) -> bool {
        let password = password.as_bytes();
        // Outputs are compared in constant time.
        let is = |key: &Output, derived: &[u8]| Output::new(derived).is_ok_and(|ours| ours == *key);
        match &self.0 {
            // Django can hash an empty password, but none of its forms accepts one.
            _ if password.is_empty() => false,
            Scheme::Pbkdf2 { derive, iterations, salt, key } => {
                let mut derived = key.as_bytes().to_vec();
                derive(password, salt.as_bytes(), *iterations, &mut derived);
                is(key, &derived)
            }
            Scheme::Scrypt { params, salt, key } => {
                let mut derived = key.as_bytes().to_vec();
                scrypt::scrypt(password, salt.as_bytes(), params, &mut derived).is_ok()
                    && is(key, &derived)
            }
            Scheme::Argon2(hash) => Argon2::default().verify_password(password, &**hash).is_ok(),
            Scheme::BcryptSha256(hash) => {
                bcrypt::verify(hex::encode(Sha256::digest(password)), hash).unwrap_or(false)
            }
        }
    }
}

impl Scheme {
    fn parse(stored: &str) -> Option<Self> {
        // A key of another length was cut short by its column, and matches nothing in Django.
        let key = |text, length| {
            let key = BASE64_STANDARD.decode(text).ok().filter(|key| key.len() == length)?;
            Output::new(&key).ok()
        };
        let (name, rest) = stored.split_once('$').filter(|_| !stored.contains('\0'))?;
        Some(match (name, rest.splitn(6, '$').collect::<Vec<_>>().as_slice()) {
            ("pbkdf2_sha256" | "pbkdf2_sha1", &[iterations, salt, derived]) => Self::Pbkdf2 {
                derive: match name {
                    "pbkdf2_sha1" => pbkdf2_hmac::<Sha1>,
                    _ => pbkdf2_hmac::<Sha256>,
                },
                iterations: iterations.parse().ok().filter(|&count| count > 0)?,
                salt: salt.to_owned(),
                key: key(derived, if name == "pbkdf2_sha1" { 20 } else { 32 })?,
            },
            ("scrypt", &[n, salt, r, p, derived]) => {
                let log_n = n.parse::<u32>().ok().filter(|n| n.is_power_of_two())?.ilog2() as u8;
                let params = scrypt::Params::new(log_n, r.parse().ok()?, p.parse().ok()?).ok()?;
                Self::Scrypt { params, salt: salt.to_owned(), key: key(derived, 64)? }
            }
            ("argon2", _) => {
                let mut hash = PasswordHash::new(&format!("${rest}")).ok()?;
                Algorithm::try_from(hash.algorithm.as_str()).ok()?;
                // The first version wrote no number.
                Version::try_from(*hash.version.get_or_insert(Version::V0x10.into())).ok()?;
                Self::Argon2(Box::new(hash.hash.is_some().then_some(hash)?))
            }
            ("bcrypt_sha256", _) => rest
                .parse::<bcrypt::HashParts>()
                .ok()
                .filter(|parts| parts.get_cost() >= MIN_BCRYPT_COST)
                .map(|_| Self::BcryptSha256(rest.to_owned()))?,
            _ => return None,
        })
    }

    fn is_affordable(&self) -> bool {
        match self {
            Self::Pbkdf2 { iterations, .. } => *iterations <= MAX_ITERATIONS,
            Self::Scrypt { params, .. } => {
                let blocks = (1 << params.log_n()) + u64::from(params.p());
                blocks.saturating_mul(128 * u64::from(params.r())) <= MAX_MEMORY
                    && params.p() <= MAX_PASSES
            }
            Self::Argon2(hash) => argon2::Params::try_from(&**hash).is_ok_and(|params| {
                u64::from(params.m_cost()) << 10 <= MAX_MEMORY && params.t_cost() <= MAX_PASSES
            }),
            Self::BcryptSha256(hash) => hash
                .parse()
                .is_ok_and(|parts: bcrypt::HashParts| parts.get_cost() <= MAX_BCRYPT_COST),
        }
    }
}

//! A signed JWT, taken apart. The `openidconnect` crate checks the signature.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use openidconnect::JsonWebKey;
use openidconnect::core::{CoreJsonWebKeySet, CoreJwsSigningAlgorithm};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::Refusal;
use super::claims::Claims;
use crate::base::wording::quoted;

/// Public-key algorithms only: with a shared secret, whoever can verify a token can forge one.
const ALGORITHMS: [&str; 9] =
    ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA"];
/// Any other, such as `logout+jwt`, was not issued to sign anyone in.
const TYPES: [&str; 3] = ["jwt", "jose", "at+jwt"];

#[derive(Deserialize)]
struct Header {
    alg: String,
    kid: Option<String>,
    typ: Option<String>,
    crit: Option<IgnoredAny>,
}

pub struct Jwt<'a> {
    /// Anyone's word, until [`Self::check_signature`] has passed.
    pub claims: Claims,
    algorithm: CoreJwsSigningAlgorithm,
    key_id: Option<String>,
    signed: &'a str,
    signature: Vec<u8>,
}

impl<'a> Jwt<'a> {
    pub fn parse(token: &'a str) -> Result<Self, Refusal> {
        let parts: Vec<_> = token.splitn(4, '.').map(|part| URL_SAFE_NO_PAD.decode(part)).collect();
        let (Some((signed, _)), [Ok(header), Ok(claims), Ok(signature)]) =
            (token.rsplit_once('.'), parts.as_slice())
        else {
            return Err("it is not a signed JWT; it may be an opaque or an encrypted token".into());
        };
        let Header { alg, kid, typ, crit } =
            serde_json::from_slice(header).map_err(|_| "its header is malformed")?;
        let is_known = |typ: &str| TYPES.contains(&typ.trim_start_matches("application/"));
        if let Some(typ) = typ.filter(|typ| !is_known(&typ.to_ascii_lowercase())) {
            return Err(format!("its type is {}", quoted(&typ)).into());
        }
        if crit.is_some() {
            return Err("its header has critical extensions".into());
        }
        let algorithm = serde_json::from_value(alg.as_str().into())
            .ok()
            .filter(|_| ALGORITHMS.contains(&alg.as_str()))
            .ok_or_else(|| format!("its algorithm {} is not accepted", quoted(&alg)))?;
        let claims =
            serde_json::from_slice(claims).map_err(|_| "its claims are not a JSON object")?;
        Ok(Self { claims, algorithm, key_id: kid, signed, signature: signature.clone() })
    }

    pub fn check_signature(&self, keys: &CoreJsonWebKeySet) -> Result<(), Refusal> {
        let wanted = self.key_id.as_deref();
        let mut cause = format!("the provider has no usable key {}", quoted(wanted.unwrap_or("")));
        for key in keys.keys() {
            if wanted.is_none() || wanted == key.key_id().map(|id| id.as_str()) {
                match key.verify_signature(&self.algorithm, self.signed.as_bytes(), &self.signature)
                {
                    Ok(()) => return Ok(()),
                    Err(error) => cause = format!("its signature does not verify: {error}"),
                }
            }
        }
        Err(cause.into())
    }
}

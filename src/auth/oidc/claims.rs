//! Reading what a provider says. Issuer, audience, time and subject must be right. Any other claim
//! is read only when it is needed, and counts as absent if it has an odd type.

use std::slice;
use std::time::Duration;

use chrono::DateTime;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Config, Refusal};
use crate::auth::{Assertion, NoGroups, SUB};
use crate::base::Timestamp;
use crate::base::wording::quoted;

/// How far the provider's clock may be ahead of ours.
const CLOCK_SKEW: Duration = Duration::from_secs(60);
/// The most that the specification allows.
const SUBJECT_LENGTH: usize = 255;
/// Where providers put a username if they have neither `preferred_username` nor `email`.
const OTHER_NAMES: [&str; 4] = ["cognito:username", "username", "upn", "nickname"];

/// Those of a token, or of an answer from UserInfo.
#[derive(Default, Deserialize)]
pub struct Claims(Map<String, Value>);

impl Claims {
    /// Dots lead into nested claims, as in `realm_access.roles`, unless a claim has the whole name.
    fn get(&self, name: &str) -> Option<&Value> {
        let nested = || {
            let (first, rest) = name.split_once('.')?;
            rest.split('.').try_fold(self.0.get(first)?, |value, step| value.get(step))
        };
        self.0.get(name).or_else(nested).filter(|value| !value.is_null())
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.get(name)?.as_str().filter(|text| !text.is_empty())
    }

    fn flag(&self, name: &str) -> Option<bool> {
        self.get(name).map(|value| value == true || value == "true")
    }

    fn wrong(&self, name: &str, expected: &str) -> Refusal {
        let found = match self.get(name) {
            Some(Value::String(text)) => quoted(text),
            Some(other) => quoted(&other.to_string()),
            None => "missing".to_owned(),
        };
        format!("its `{name}` is {found}, and must be {expected}").into()
    }

    pub fn check_issuer(&self, issuer: &str) -> Result<(), Refusal> {
        match (self.text("iss"), issuer) {
            (Some(found), _) if found == issuer => Ok(()),
            // Google documents both spellings.
            (Some("accounts.google.com"), "https://accounts.google.com") => Ok(()),
            _ => Err(self.wrong("iss", &quoted(issuer))),
        }
    }

    pub fn check_audience(&self, audience: &str) -> Result<(), Refusal> {
        let claim = match self.get("aud") {
            // Cognito's access tokens name their client instead.
            None if self.text("token_use") == Some("access") => "client_id",
            _ => "aud",
        };
        let is_ours =
            self.get(claim).is_some_and(|named| items(named).iter().any(|one| one == audience));
        if is_ours { Ok(()) } else { Err(self.wrong(claim, &quoted(audience))) }
    }

    /// An ID token may have several audiences, but must have been issued to us.
    pub fn check_party(&self, client_id: &str) -> Result<(), Refusal> {
        match self.text("azp") {
            Some(party) if party != client_id => Err(self.wrong("azp", &quoted(client_id))),
            _ => Ok(()),
        }
    }

    /// A notice of a logout is signed as an ID token is, and need not say so in its header.
    pub fn check_purpose(&self) -> Result<(), Refusal> {
        const LOGOUT: &str = "http://schemas.openid.net/event/backchannel-logout";
        match self.get("events").and_then(|events| events.get(LOGOUT)) {
            Some(_) => Err("it is a notice of a logout".into()),
            None => Ok(()),
        }
    }

    pub fn check_time(&self, now: Timestamp) -> Result<(), Refusal> {
        if self.time("exp")? <= now {
            return Err("it has expired".into());
        }
        let start = if self.get("nbf").is_some() { "nbf" } else { "iat" };
        if self.time(start)?.max(self.time("iat")?) > now + CLOCK_SKEW {
            return Err("it is not valid yet".into());
        }
        Ok(())
    }

    fn time(&self, name: &str) -> Result<Timestamp, Refusal> {
        let time = self.get(name).and_then(|value| match value {
            Value::String(text) => Some(DateTime::parse_from_rfc3339(text).ok()?.to_utc()),
            seconds => DateTime::from_timestamp_micros((seconds.as_f64()? * 1e6) as i64),
        });
        let time = time.ok_or_else(|| self.wrong(name, "a time"))?;
        Ok(Timestamp::from_micros(time.timestamp_micros()))
    }

    pub fn subject(&self, name: &str) -> Result<String, Refusal> {
        self.get(name)
            .and_then(identifier)
            .filter(|id| (1..=SUBJECT_LENGTH).contains(&id.len()) && !id.contains('\0'))
            .ok_or_else(|| self.wrong(name, &format!("1 to {SUBJECT_LENGTH} bytes without NUL")))
    }

    /// What a verified token says, with `user_info` filling in what it leaves out.
    pub fn assertion(&self, user_info: &Self, config: &Config) -> Result<Assertion, Refusal> {
        let sources = [self, user_info];
        let text = |name: &str| sources.into_iter().find_map(|source| source.text(name));
        let (sub, email) = (self.subject(SUB)?, text("email"));
        let has_subject_claim = self.get(&config.subject_claim).is_some();
        // A flag speaks only of the address beside it. `xms_edov` is Entra ID's.
        let is_email_verified = sources
            .into_iter()
            .filter(|source| email.is_some() && source.text("email") == email)
            .find_map(|source| source.flag("email_verified").or_else(|| source.flag("xms_edov")));
        let other_names = OTHER_NAMES.into_iter().filter_map(text).filter(|&name| name != sub);
        let names = text("preferred_username").into_iter().chain(email).chain(other_names);
        let groups = &config.groups_claim;
        Ok(Assertion {
            issuer: config.issuer.to_string(),
            subject: self.subject(if has_subject_claim { &config.subject_claim } else { SUB })?,
            subject_claim: config.subject_claim.clone(),
            issued_at: self.time("iat")?,
            expires_at: self.time("exp")?,
            names: names.map(str::to_owned).collect(),
            display_name: text("name").map(str::to_owned),
            email: email.map(str::to_owned),
            is_email_verified: is_email_verified == Some(true),
            groups: self.groups(groups).or_else(|why| user_info.groups(groups).or(Err(why))),
            sub,
        })
    }

    fn groups(&self, name: &str) -> Result<Vec<String>, NoGroups> {
        let is_elsewhere = self.get("_claim_names").is_some_and(|names| names.get(name).is_some());
        match self.get(name) {
            Some(claim) => Ok(items(claim).iter().flat_map(group_names).collect()),
            None if is_elsewhere || self.flag("hasgroups") == Some(true) => Err(NoGroups::Overage),
            None => Err(NoGroups::Absent),
        }
    }
}

/// A list, or one value in place of a list.
fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(slice::from_ref(value), Vec::as_slice)
}

fn identifier(value: &Value) -> Option<String> {
    value.as_str().map(str::to_owned).or_else(|| value.as_u64().map(|number| number.to_string()))
}

/// Zitadel maps each role to an object. The keys of a record such as `{"id": 7}` are no groups.
fn group_names(item: &Value) -> Vec<String> {
    let Value::Object(roles) = item else { return identifier(item).into_iter().collect() };
    roles.iter().filter(|(_, value)| value.is_object()).map(|(role, _)| role.clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Here and not with the other shapes, whose provider is on loopback.
    #[test]
    fn only_google_may_leave_the_scheme_out_of_its_issuer() {
        for (host, is_accepted) in [("accounts.google.com", true), ("id.example.com", false)] {
            let claims = Claims(Map::from_iter([("iss".to_owned(), host.into())]));
            assert_eq!(claims.check_issuer(&format!("https://{host}")).is_ok(), is_accepted);
        }
    }
}

//! A user's own row: their password, names and email.

use super::dump::Fields;
use super::layout::{Field, Model};
use super::{Choices, objects};
use crate::auth::django_hash::DjangoHash;
use crate::base::Timestamp;
use crate::service::import::Profile;
use crate::service::profiles;

pub fn is_unusable(password: &str) -> bool {
    password.is_empty() || password.starts_with('!')
}

/// With a sentence for each thing that could not be kept.
pub fn read(
    fields: &Fields,
    model: &Model,
    password: String,
    choices: &Choices,
) -> (Profile, Vec<String>) {
    let (text, mut losses) = (|field| fields.text(model.field(field)), Vec::new());
    let mut keep = |checked: Result<Option<String>, String>| {
        checked.map_err(|why| losses.push(why)).ok().flatten()
    };

    let remedy = "so they cannot sign in until an administrator sets a password";
    let password_hash = keep(match DjangoHash::parse(&password) {
        Ok(_) => Ok(Some(password)),
        Err(_) if is_unusable(&password) => Err(format!("they have no password, {remedy}")),
        Err(problem) => Err(format!("{problem}, {remedy}")),
    });
    let name = Some(text(Field::Name)).filter(|name| !name.trim().is_empty());
    let name =
        name.unwrap_or_else(|| format!("{} {}", text(Field::FirstName), text(Field::LastName)));
    let display_name = keep(profiles::display_name(Some(&name)).map_err(|_| {
        "their full name is left out, as too long or as holding `@` or a control character"
            .to_owned()
    }));
    let email = Some(text(Field::Email)).filter(|email| !email.trim().is_empty());
    let email = email.as_deref().map(profiles::check_email).transpose();
    let email = keep(email.map_err(|_| "their email is left out, as it is no address".to_owned()));

    let is_true = |field| fields.value(model.field(field)) == true;
    let profile = Profile {
        display_name,
        email,
        signs_in_by_email: false,
        password_hash,
        is_active: model.field(Field::IsActive).is_empty() || is_true(Field::IsActive),
        created_at: objects::time(&text(Field::Created)).unwrap_or_else(Timestamp::now),
        role: choices.core_role(is_true(Field::IsSuperuser)),
    };
    (profile, losses)
}

/// Whether showing this name would give away an email.
pub fn is_address(name: &str) -> bool {
    name.trim().chars().skip(1).any(profiles::is_at_sign)
}

/// Makes `address` their email, and what they sign in with. Returns a sentence if something is lost.
pub fn sign_in_by(profile: &mut Profile, address: &str) -> Option<&'static str> {
    let Ok(address) = profiles::check_email(address) else {
        return Some(
            "what they signed in with is no address, so they sign in with their username here",
        );
    };
    profile.signs_in_by_email = true;
    let other = profile.email.replace(address.clone());
    other
        .filter(|other| !other.eq_ignore_ascii_case(&address))
        .map(|_| "their email is replaced with the address that they sign in with")
}

//! The field in which a user or a group is named: what it suggests, and whom it finds.

use crate::base::wording::quoted;
use crate::base::{Error, Paging, Result, limits};
use crate::console::frame::{Choice, PageRequest, words};
use crate::service::grants::Grantee;
use crate::service::{groups, users};
use crate::text::fold;

/// A user and a group can have the same name. One of these after it says which is meant.
const USER: &str = " (user)";
const GROUP: &str = " (group)";

fn first(count: usize) -> Paging {
    Paging { first: count.try_into().ok(), ..Paging::default() }
}

/// The first active users by name.
pub async fn users(request: &PageRequest) -> Result<Vec<Choice>> {
    matching_users(request, None, limits::PAGE_SIZE.max).await
}

/// The first active users and the first groups, by name.
pub async fn suggestions(request: &PageRequest) -> Result<Vec<Choice>> {
    matching(request, None, limits::PAGE_SIZE.max).await
}

async fn matching_users(
    request: &PageRequest,
    phrase: Option<&str>,
    count: usize,
) -> Result<Vec<Choice>> {
    let found = users::list(&request.caller, phrase, false, &first(count)).await?.items;
    Ok(found.iter().map(|user| Choice::new(&user.username, words::person(user))).collect())
}

async fn matching(
    request: &PageRequest,
    phrase: Option<&str>,
    count: usize,
) -> Result<Vec<Choice>> {
    let mut choices = matching_users(request, phrase, count).await?;
    let usernames: Vec<String> = choices.iter().map(|user| fold(&user.value)).collect();
    for group in groups::list(&request.caller, phrase, &first(count)).await?.items {
        let (name, label) = (fold(&group.name), format!("{}{GROUP}", group.name));
        match usernames.iter().position(|username| *username == name) {
            Some(namesake) => {
                choices[namesake].value += USER;
                choices.push(Choice::new(&label, &label));
            }
            None => choices.push(Choice::new(group.name, label)),
        }
    }
    Ok(choices)
}

/// Whom the field `name` names: by a username, an email or a group's name.
pub async fn named(request: &PageRequest) -> Result<Grantee> {
    let (caller, name) = (&request.caller, request.input.get("name").trim());
    if name.is_empty() {
        return Err(Error::bad_input("name", "it is blank"));
    }
    let of_user = name.strip_suffix(USER).unwrap_or(name);
    let of_group = name.strip_suffix(GROUP).unwrap_or(name);
    let user = found(users::by_name(caller, of_user).await)?;
    let group = found(groups::by_name(caller, of_group).await)?;
    let problem = match (user, group) {
        (Some(user), group) if group.is_none() || of_user != name => {
            return Ok(Grantee::User(user));
        }
        (user, Some(group)) if user.is_none() || of_group != name => {
            return Ok(Grantee::Group(group));
        }
        (Some(_), _) => {
            let [user, group] = [USER, GROUP].map(|kind| quoted(&format!("{name}{kind}")));
            format!("both a user and a group have that name; write {user} or {group}")
        }
        (None, _) => unknown(request, name).await?,
    };
    Err(Error::bad_input("name", problem))
}

fn found<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(
            Error::NotFound { .. }
            | Error::BadInput { .. }
            | Error::LimitExceeded { argument: Some(_), .. },
        ) => Ok(None),
        outcome => outcome.map(Some),
    }
}

async fn unknown(request: &PageRequest, name: &str) -> Result<String> {
    let near = found(matching(request, Some(name), 3).await)?.unwrap_or_default();
    let near: Vec<String> = near.iter().map(|choice| quoted(&choice.value)).collect();
    let advice = match near.is_empty() {
        false => format!("; try {}", near.join(" or ")),
        true if name.contains('@') => "; try their username".to_owned(),
        true => String::new(),
    };
    Ok(format!("{} finds no user or group{advice}", quoted(name)))
}

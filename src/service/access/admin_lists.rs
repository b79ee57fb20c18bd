//! Lists for administrators: what a user or a group reaches, what has no manager, and what is about to end.

use std::slice;
use std::time::Duration;

use super::facts::AccessFacts;
use super::grants::{self, Grantee};
use super::person::Person;
use super::reasons::Explanation;
use crate::base::{GranteeId, NameKey, ObjectId, Page, Paging, Result, Timestamp, UserId};
use crate::policy::{Permissions, Requirement};
use crate::service::Caller;
use crate::service::objects::{self, Object};
use crate::{store, text};

#[derive(Clone)]
pub struct Accessible {
    pub object: Object,
    pub routes: Vec<Explanation>,
}

/// Everything that a user can see, or a member of a group who has nothing else; oldest first.
pub async fn accessible_to(
    caller: &Caller,
    grantee: GranteeId,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<Accessible>> {
    let view = caller.read(Requirement::ADMIN).await?;
    let person = &match grantee {
        GranteeId::User(id) => Person::get(&view, id).await?,
        GranteeId::Group(id) => {
            Person::member_of(&view, store::groups::get(&view.tx, id).await?).await?
        }
    };
    let (phrase, window) = (text::search(phrase)?, paging.window()?);
    let page = store::reachable::page(&person.view(&view), phrase, &window).await?;
    let known = AccessFacts::load(&view, slice::from_ref(person), &page.items).await?;
    let objects = objects::still_visible(&view, &page.items).await?;
    page.holding(objects)
        .try_map(|object| Ok(Accessible { routes: known.routes(person, object.id())?, object }))
}

/// Objects on which no active user holds PERMISSION by a grant, oldest first. Given a user who is
/// `leaving`, those of which that user is the only manager instead.
pub async fn unmanaged(
    caller: &Caller,
    leaving: Option<UserId>,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<Object>> {
    let view = caller.read(Requirement::ADMIN).await?;
    let phrase = text::search(phrase)?;
    let page =
        store::managers::unmanaged(&view, leaving, phrase.as_deref(), &paging.window()?).await?;
    Ok(page.holding(objects::still_visible(&view, &page.items).await?))
}

pub struct Expiring {
    pub object: Object,
    pub grantee: Grantee,
    pub permissions: Permissions,
    pub at: Timestamp,
    /// What the list is sorted by.
    pub position: NameKey,
}

/// The grants that lose permissions within `horizon`, soonest first.
pub async fn expiring(
    caller: &Caller,
    horizon: Duration,
    phrase: Option<&str>,
    paging: &Paging,
) -> Result<Page<Expiring>> {
    let view = caller.read(Requirement::ADMIN).await?;
    let (until, phrase) = (view.viewer.now + horizon, text::search(phrase)?);
    let page = store::grants::expiring(&view, until, phrase.as_deref(), &paging.window()?).await?;
    let (objects, holders): (Vec<ObjectId>, Vec<GranteeId>) =
        page.items.iter().map(|row| (row.object_id, row.grantee_id)).unzip();
    let objects = store::objects::find(&view, &objects).await?;
    let holders = grants::grantees(&view.tx, &holders).await?;
    let expiring = page.items.iter().filter_map(|row| {
        Some(Expiring {
            object: objects.get(&row.object_id)?.clone(),
            grantee: holders.get(&row.grantee_id)?.clone(),
            permissions: row.permissions.0,
            at: row.expires_at,
            position: NameKey(row.position.clone()),
        })
    });
    Ok(page.holding(expiring.collect()))
}

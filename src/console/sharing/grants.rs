//! An object's grants, as a roster of members and as a matrix, and the one form that changes them.

use std::slice;

use askama::Template;
use axum::response::Response;
use strum::IntoEnumIterator;

use super::review::Review;
use super::{grantees, removal};
use crate::base::{GranteeId, ObjectId, Result};
use crate::console::frame::{Choice, Listing, PageRequest, words};
use crate::console::library::objects;
use crate::policy::{Grant, Permission, Permissions};
use crate::service::grants::{self, Edit, Grantee, MemberRole, Named, Outcome, Share};
use crate::service::objects::Object;
use crate::service::users::User;
use crate::service::{masks, previews};
use crate::text::collation::SortName;

/// The roster's choice that removes a member.
const NO_ROLE: &str = "None";

struct Cell {
    permission: Permission,
    is_held: bool,
    is_grantable: bool,
}

/// One grantee's grant, or the blank row that adds one.
struct Row {
    id: String,
    name: String,
    /// None for a group.
    user: Option<User>,
    cells: [Cell; 7],
    roles: Vec<Choice>,
    /// As its field shows it.
    expiry: String,
    after_expiry: Permissions,
    is_approved: bool,
}

impl Row {
    fn new(grantee: Option<&Grantee>, grant: Grant, grantable: Permissions) -> Self {
        let (held, current) = (grant.permissions(), MemberRole::of(&grant));
        let mut roles: Vec<Choice> = MemberRole::iter()
            .filter(|role| (role.permissions() ^ held).is_subset(grantable))
            .map(|role| Choice::new(role, role).chosen(Some(role) == current))
            .collect();
        if grantee.is_some() && current.is_none() {
            let label = words::permissions(&held).join(", ");
            roles.insert(0, Choice::new("", label).chosen(true));
        }
        if grantee.is_some() && held.is_subset(grantable) {
            roles.push(Choice::new(NO_ROLE, "Remove from the corpus"));
        }
        let end = grant.current().and_then(|term| term.expiry.time());
        Self {
            id: grantee.map(|grantee| grantee.id().to_string()).unwrap_or_default(),
            name: grantee.map_or_else(|| "the newcomer".to_owned(), words::grantee),
            user: if let Some(Grantee::User(user)) = grantee { Some(user.clone()) } else { None },
            cells: words::PERMISSIONS.map(|permission| Cell {
                permission,
                is_held: held.contains(permission),
                is_grantable: grantable.contains(permission),
            }),
            roles,
            expiry: end.map_or_else(String::new, |time| {
                time.to_minute().trim_end_matches(" UTC").to_owned()
            }),
            after_expiry: grant.after_expiry(),
            is_approved: grant.approved,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Roster,
    Matrix,
}

#[derive(Template)]
#[template(path = "grants.html")]
struct Grants<'a> {
    request: &'a PageRequest,
    shape: Shape,
    is_corpus: bool,
    list: Listing<Row>,
    blank: Row,
    suggestions: Vec<Choice>,
}

pub async fn roster(request: PageRequest) -> Result<Response> {
    show(&request, Shape::Roster).await
}

pub async fn matrix(request: PageRequest) -> Result<Response> {
    show(&request, Shape::Matrix).await
}

async fn show(request: &PageRequest, shape: Shape) -> Result<Response> {
    let (object, pager) = (objects::managed(request).await?, request.pager("grantees"));
    let (caller, alone) = (&request.caller, slice::from_ref(&object));
    let pages = grants::list::<SortName>(caller, alone, pager.phrase(), &pager.paging()).await?;
    let grantable = object.decision().grantable();
    let list = pager.list_of_one(pages, |share: &Share| share.grantee.sort_name());
    let page = Grants {
        request,
        shape,
        is_corpus: matches!(object, Object::Corpus(_)),
        list: list.map(|share| Row::new(Some(&share.grantee), share.grant, grantable)),
        blank: Row::new(None, Grant::NONE.with(Permission::Read.into()), grantable),
        suggestions: grantees::suggestions(request).await?,
    };
    objects::page(request, &object, page).await
}

pub async fn save(request: PageRequest) -> Result<Response> {
    let (caller, input, id) = (&request.caller, &request.input, request.id::<ObjectId>()?);
    let permissions = if input.get("role") == NO_ROLE {
        Permissions::empty()
    } else {
        input.parsed("role")?.map_or(input.permissions()?, MemberRole::permissions)
    };
    // The input shows whole minutes, and only the first of a grant's expiries. Sending that back
    // would alter the grant, so an expiry that was left alone is not sent at all.
    let is_edited = input.get("expiresAt") != input.get("shownExpiry");
    let expiry = is_edited.then(|| input.expiry()).transpose()?;
    let approved = matches!(id, ObjectId::Corpus(_)).then(|| input.has("approved"));
    let (grantee, name) = match input.optional_id::<GranteeId>("row")? {
        Some(id) => (id, input.get("name").to_owned()),
        None => {
            objects::managed(&request).await?;
            let grantee = grantees::named(&request).await?;
            (grantee.id(), words::grantee(&grantee))
        }
    };
    if let (GranteeId::User(user), true) = (grantee, permissions.is_empty()) {
        return removal::remove(&request, user).await;
    }
    let (grantee, edit) = (Named::Id(grantee), Edit::Replace { permissions, expiry, approved });
    if input.has("confirmed") {
        let Outcome { visible, granted, .. } =
            grants::change(caller, &[id], &grantee, edit).await?;
        let notice = match masks::of(caller, granted.as_ref()).await?.pop() {
            None => "The grant is saved.".to_owned(),
            Some(mask) => format!(
                "The grant is saved, but does not give all that it says, because {}.",
                mask.cause
            ),
        };
        return objects::done(&request, &visible, &notice);
    }
    let object = objects::managed(&request).await?;
    let mut review = Review::of(&request, &object);
    review.add_line(if input.has("row") { "Grantee" } else { "New grantee" }, name);
    if permissions.is_empty() {
        review.add_line("Grant", "Removed");
        review.add_removal_from(&object);
    } else {
        review.add_line("Grant", words::permissions(&(permissions | Permission::Read)).join(", "));
        if let Some(expiry) = &expiry {
            review.add_line("Expires", words::expiry(expiry));
        }
        if let Some(approved) = approved {
            review.add_line("Approved member", if approved { "Yes" } else { "No" });
        }
    }
    let preview =
        previews::preview_grant(caller, id, &grantee, edit, review.phrase(), &review.paging())
            .await?;
    review.show(preview).await
}

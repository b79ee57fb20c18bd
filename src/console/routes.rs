//! Every page of the console, whom it is for, and the forms on it.
//!
//! The requirement only keeps people off pages that hold nothing for them. The services check every
//! read and every change all the same.

use std::sync::Arc;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

use super::screen::Screen;
use super::{
    audience, audit, grants, groups, login, mappings, objects, overview, profile, requests, roles,
    settings, tokens, user, users, why,
};
use crate::http::Site;
use crate::policy::Requirement::{self, Nothing, SignedIn};

const STYLE: &str = concat!(
    include_str!("assets/base.css"),
    include_str!("assets/parts.css"),
    include_str!("assets/forms.css"),
    include_str!("assets/pictures.css"),
);
const ICON: &str = include_str!("assets/icon.svg");

pub fn routes() -> Router<Arc<Site>> {
    let assets = Router::new()
        .route("/console/style.css", get(([(CONTENT_TYPE, "text/css; charset=utf-8")], STYLE)))
        .route("/console/icon.svg", get(([(CONTENT_TYPE, "image/svg+xml")], ICON)));
    let screens = [personal(), content(), directory()].into_iter().flatten();
    screens.fold(assets, |router, screen| screen.mount(router))
}

fn personal() -> Vec<Screen> {
    vec![
        Screen::new("/login", Nothing, login::show).form("sign-in", login::sign_in),
        Screen::new("/profile", SignedIn, profile::show)
            .form("sign-out", login::sign_out)
            .form("change-password", profile::change_password)
            .form("create-token", tokens::create)
            .form("revoke-token", tokens::revoke)
            .form("withdraw", requests::withdraw),
        Screen::new("/profile/request", SignedIn, requests::compose)
            .form("ask-role", requests::ask_role)
            .form("ask-permissions", requests::ask_permissions),
    ]
}

fn content() -> Vec<Screen> {
    vec![
        Screen::new("/admin", SignedIn, overview::show).form("answer", requests::answer),
        Screen::new("/admin/requests", SignedIn, requests::queue).form("answer", requests::answer),
        Screen::new("/admin/why", SignedIn, why::show),
        Screen::new("/admin/corpora", SignedIn, objects::corpora),
        Screen::new("/admin/corpora/{id}", SignedIn, grants::roster).form("grant", grants::save),
        Screen::new("/admin/corpora/{id}/permissions", SignedIn, grants::matrix)
            .form("grant", grants::save),
        Screen::new("/admin/corpora/{id}/settings", SignedIn, settings::show)
            .form("access", settings::set_access)
            .form("publish", settings::set_public)
            .form("quota", settings::set_quota),
        Screen::new("/admin/corpora/{id}/documents", SignedIn, objects::contents),
        Screen::new("/admin/corpora/{id}/access", SignedIn, audience::of_object),
        Screen::new("/admin/corpora/{id}/history", SignedIn, audit::history),
        Screen::new("/admin/documents", SignedIn, objects::documents),
        Screen::new("/admin/documents/{id}", SignedIn, grants::matrix).form("grant", grants::save),
        Screen::new("/admin/documents/{id}/settings", SignedIn, settings::show)
            .form("publish", settings::set_public)
            .form("unlink", settings::unlink),
        Screen::new("/admin/documents/{id}/access", SignedIn, audience::of_object),
        Screen::new("/admin/documents/{id}/history", SignedIn, audit::history),
    ]
}

fn directory() -> Vec<Screen> {
    vec![
        Screen::new("/admin/users", Requirement::INSPECT_USERS, users::list)
            .form("create", users::create),
        Screen::new("/admin/users/{id}", Requirement::INSPECT_USERS, user::show)
            .form("core-role", user::set_core_role)
            .form("grant-role", user::grant_role)
            .form("revoke-role", user::revoke_role)
            .form("join", user::join)
            .form("leave", user::leave)
            .form("activate", user::set_active)
            .form("reset-password", user::reset_password)
            .form("create-token", tokens::create)
            .form("revoke-token", tokens::revoke),
        Screen::new("/admin/users/{id}/reach", Requirement::ADMIN, audience::of_user),
        Screen::new("/admin/groups", Requirement::INSPECT_USERS, groups::list)
            .form("create", groups::create),
        Screen::new("/admin/groups/{id}", Requirement::INSPECT_USERS, groups::show)
            .form("add", groups::add)
            .form("remove", groups::remove)
            .form("delete", groups::delete),
        Screen::new("/admin/roles", Requirement::INSPECT_USERS, roles::list),
        // No role can have this key, since a key has no hyphen.
        Screen::new("/admin/roles/new-role", Requirement::MANAGE_ROLES, roles::blank)
            .form("save", roles::create),
        Screen::new("/admin/roles/{id}", Requirement::INSPECT_USERS, roles::show)
            .form("save", roles::update)
            .form("delete", roles::delete),
        Screen::new("/admin/role-mapping", Requirement::MANAGE_ROLES, mappings::list)
            .form("create", mappings::create)
            .form("delete", mappings::delete),
        Screen::new("/admin/audit", Requirement::READ_AUDIT, audit::log),
    ]
}

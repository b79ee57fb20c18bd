//! Every page of the console, whom it is for, and the forms on it.
//!
//! The requirement only keeps people off pages that hold nothing for them. The services check every
//! read and every change all the same.

use std::sync::Arc;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

use super::account::{invitations, login, names, profile, provider, tokens};
use super::directory::{audit, capabilities, groups, mappings, overview, roles, user, users};
use super::library::{
    catalog, creating, editing, home, reading, replacing, revisions, selection, threads, trash,
    uploads,
};
use super::route::Route;
use super::sharing::{grants, handover, moving, requests, settings, takeover, who_has_access, why};
use crate::http::Site;
use crate::policy::Requirement::{self, Nothing, SignedIn};
use crate::service::corpora::CREATE as CREATE_CORPUS;
use crate::service::invitations::PATH as INVITATION;

const STYLE: &str = concat!(
    include_str!("assets/base.css"),
    include_str!("assets/parts.css"),
    include_str!("assets/forms.css"),
    include_str!("assets/library.css"),
    include_str!("assets/pictures.css"),
);
const ICON: &str = include_str!("assets/icon.svg");

pub fn routes() -> Router<Arc<Site>> {
    let assets = Router::new()
        .route("/console/style.css", get(([(CONTENT_TYPE, "text/css; charset=utf-8")], STYLE)))
        .route("/console/icon.svg", get(([(CONTENT_TYPE, "image/svg+xml")], ICON)));
    let routes = [personal(), library(), management(), directory()].into_iter().flatten();
    routes.fold(assets, |router, route| route.mount(router))
}

fn personal() -> Vec<Route> {
    vec![
        Route::new("/login", Nothing, login::show).form("sign-in", login::sign_in),
        Route::new(INVITATION, Nothing, invitations::show).form("accept", invitations::accept),
        Route::new("/profile", SignedIn, profile::show)
            .form("names", names::save)
            .form("sign-out", login::sign_out)
            .form("sign-out-at-provider", provider::sign_out)
            .form("change-password", profile::change_password)
            .form("create-token", tokens::create)
            .form("rotate-token", tokens::rotate)
            .form("revoke-token", tokens::revoke)
            .form("withdraw", requests::withdraw),
        Route::new("/profile/request", SignedIn, requests::compose)
            .form("ask-role", requests::ask_role)
            .form("ask-permissions", requests::ask_permissions),
    ]
}

fn library() -> Vec<Route> {
    vec![
        Route::new("/home", SignedIn, home::show),
        Route::new("/corpora", SignedIn, catalog::all_corpora),
        Route::new("/corpora/new", CREATE_CORPUS, creating::corpus_form)
            .form("create", creating::corpus),
        Route::new("/corpora/{id}", SignedIn, reading::show).form("delete", trash::delete),
        Route::new("/corpora/{id}/edit", SignedIn, editing::show).form("save", editing::save),
        Route::new("/corpora/{id}/upload", SignedIn, uploads::show)
            .taking_files(uploads::admit)
            .form("upload", uploads::save),
        Route::new("/documents", SignedIn, catalog::all_documents),
        Route::new("/documents/new", SignedIn, creating::document_form)
            .form("create", creating::document),
        Route::new("/documents/selected", SignedIn, selection::show)
            .form("delete", selection::delete)
            .form("copy", selection::copy)
            .form("move", moving::give),
        Route::new("/documents/{id}", SignedIn, reading::show)
            .form("delete", trash::delete)
            .form("unlink", reading::unlink)
            .form("comment", threads::begin)
            .form("reply", threads::reply)
            .form("resolve", threads::resolve)
            .form("reopen", threads::reopen),
        Route::new("/documents/{id}/edit", SignedIn, editing::show).form("save", editing::save),
        Route::new("/documents/{id}/revisions", SignedIn, revisions::list)
            .form("restore", revisions::restore)
            .form("purge", revisions::purge)
            .form("purge-all", revisions::purge_all),
        Route::new("/documents/{id}/revisions/compare", SignedIn, revisions::compare),
        Route::new("/documents/{id}/file", SignedIn, replacing::show)
            .taking_files(replacing::admit)
            .form("replace", replacing::save),
        Route::new("/trash", SignedIn, trash::show)
            .form("restore", trash::restore)
            .form("purge", trash::purge),
    ]
}

fn management() -> Vec<Route> {
    vec![
        Route::new("/admin", SignedIn, overview::show).form("answer", requests::answer),
        Route::new("/admin/requests", SignedIn, requests::queue).form("answer", requests::answer),
        Route::new("/admin/why", SignedIn, why::show),
        Route::new("/admin/corpora/{id}", SignedIn, grants::roster).form("grant", grants::save),
        Route::new("/admin/corpora/{id}/permissions", SignedIn, grants::matrix)
            .form("grant", grants::save),
        Route::new("/admin/corpora/{id}/settings", SignedIn, settings::show)
            .form("access", settings::set_access)
            .form("publish", settings::set_public)
            .form("unpublish", settings::unpublish)
            .form("take-over", takeover::take_over)
            .form("quota", settings::set_quota),
        Route::new("/admin/corpora/{id}/access", SignedIn, who_has_access::of_object),
        Route::new("/admin/corpora/{id}/history", SignedIn, audit::history),
        Route::new("/admin/documents/{id}", SignedIn, grants::matrix).form("grant", grants::save),
        Route::new("/admin/documents/{id}/settings", SignedIn, settings::show)
            .form("publish", settings::set_public)
            .form("unlink", settings::unlink),
        Route::new("/admin/documents/{id}/access", SignedIn, who_has_access::of_object),
        Route::new("/admin/documents/{id}/history", SignedIn, audit::history),
    ]
}

fn directory() -> Vec<Route> {
    vec![
        Route::new("/admin/users", Requirement::INSPECT_USERS, users::list)
            .form("invite", invitations::invite)
            .form("create", users::create),
        Route::new("/admin/users/{id}", Requirement::INSPECT_USERS, user::show)
            .form("names", names::save)
            .form("renew", invitations::renew)
            .form("core-role", user::set_core_role)
            .form("grant-role", user::grant_role)
            .form("revoke-role", user::revoke_role)
            .form("join", user::join)
            .form("leave", user::leave)
            .form("activate", user::set_active)
            .form("hand-over", handover::hand_over)
            .form("reset-password", user::reset_password)
            .form("create-token", tokens::create)
            .form("rotate-token", tokens::rotate)
            .form("revoke-token", tokens::revoke),
        Route::new("/admin/users/{id}/reach", Requirement::ADMIN, who_has_access::of_user),
        Route::new("/admin/groups", Requirement::INSPECT_USERS, groups::list)
            .form("create", groups::create),
        Route::new("/admin/groups/{id}", Requirement::INSPECT_USERS, groups::show)
            .form("save", groups::update)
            .form("grant-role", groups::grant_role)
            .form("revoke-role", groups::revoke_role)
            .form("add", groups::add)
            .form("remove", groups::remove)
            .form("delete", groups::delete),
        Route::new("/admin/roles", Requirement::INSPECT_USERS, roles::list),
        // No role can have this key, since a key has no hyphen.
        Route::new("/admin/roles/new-role", Requirement::MANAGE_ROLES, roles::blank)
            .form("save", roles::create),
        Route::new("/admin/roles/{id}", Requirement::INSPECT_USERS, roles::show)
            .form("save", roles::update)
            .form("delete", roles::delete),
        Route::new("/admin/permissions", Requirement::INSPECT_USERS, capabilities::list)
            .form("create", capabilities::create)
            .form("delete", capabilities::delete),
        Route::new("/admin/role-mapping", Requirement::MANAGE_ROLES, mappings::list)
            .form("create", mappings::create)
            .form("delete", mappings::delete),
        Route::new("/admin/audit", Requirement::READ_AUDIT, audit::log),
    ]
}

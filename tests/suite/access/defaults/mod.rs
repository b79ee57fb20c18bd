//! With every option left out, a call leaks nothing, and ends what it says that it ends.

mod content;
mod credentials;
mod expiry;
mod lending;
mod publishing;
mod removal;
mod takeover;
mod upgrade;

use crate::harness::*;

const HIDDEN: &str = "not found";

fn mutation(field: impl AsRef<str>) -> String {
    format!("mutation {{ {} }}", field.as_ref())
}

async fn ask_for(user: &Actor, id: &str) -> String {
    let ask = r#"requestAccess(objectId: $id, permissions: [ALL], reason: "the merger") { id }"#;
    user.ok(gql!(mutation(ask), id)).await["id"].text()
}

async fn rename(user: &Actor, id: &str, title: &str) -> String {
    let kind = if id.starts_with("corpus") { "Corpus" } else { "Document" };
    let update = mutation(format!("update{kind}(id: $id, title: $title) {{ slug }}"));
    user.ok(gql!(update, id, title)).await["slug"].text()
}

async fn token_of(maker: &Actor, owner: &str) -> (String, Actor) {
    let create = r#"createToken(name: "t", userId: $owner) { token accessToken { id } }"#;
    let made = maker.ok(gql!(mutation(create), owner)).await;
    let holder = Actor::with_token(maker, &made["token"].text());
    (made["accessToken"]["id"].text(), holder)
}

async fn works(token: &Actor) -> bool {
    token.outcome("{ me { id } }").await == "OK"
}

/// The operation that takes up a new invitation, and the invitee's id.
async fn invite(inviter: &Actor, name: &str) -> (String, String) {
    let made =
        inviter.ok(gql!(mutation("inviteUser(username: $name) { url user { id } }"), name)).await;
    let token = made["url"].text().split_once('=').unwrap().1.to_owned();
    let accept = mutation("acceptInvitation(token: $token, password: $PASSWORD) { token }");
    (gql!(accept, token, PASSWORD), made["user"]["id"].text())
}

async fn deactivate(app: &Actor, id: &str) {
    app.ok(gql!(mutation("deactivateUser(id: $id) { id }"), id)).await;
}

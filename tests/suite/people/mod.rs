//! Who people are, what they are called, and what their groups give them.

mod accounts;
mod capabilities;
mod emails;
mod group_roles;
mod invitations;
mod names;
mod order;
mod provider_groups;
mod roles;
mod tokens;
mod upgrade;

use crate::harness::*;

/// `updateUser`, with arguments such as `email: null`.
fn updating(user: &Actor, arguments: &str) -> String {
    let fields = "username displayName email isFoundByEmail";
    gql!(format!("mutation {{ updateUser(id: $id, {arguments}) {{ {fields} }} }}"), id = user.id)
}

/// The username of whoever `name` finds, or null.
async fn found(actor: &Actor, name: &str) -> Value {
    actor.ok(gql!("{ user(username: $name) { username } }", name)).await["username"].clone()
}

async fn set_active(app: &TestApp, id: &str, is_active: bool) {
    let verb = if is_active { "reactivate" } else { "deactivate" };
    app.ok(gql!(format!("mutation {{ {verb}User(id: $id) {{ id }} }}"), id)).await;
}

//! Lists of people are in the order that a reader expects, on both engines.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::updating;
use crate::harness::*;

const UNSORTED: [&str; 4] = ["Zack", "Émile", "aaron", "Bea"];
/// Aaron is shown as Yves.
const SORTED: [&str; 4] = ["Bea", "Émile", "aaron", "Zack"];

async fn people(app: &TestApp) -> [Actor; 4] {
    let users = app.users(UNSORTED).await;
    app.ok(updating(&users[2], r#"displayName: "Yves""#)).await;
    users
}

/// The first value at each level of `data`, down to the object that has `field`.
fn holder<'a>(data: &'a Value, field: &str) -> &'a Value {
    let first = || data.as_object().unwrap().values().next().unwrap();
    if data.get(field).is_some() { data } else { holder(first(), field) }
}

/// The arguments for one row, and the cursor that leads on from it.
type Way = (&'static str, &'static str);
const FORWARDS: Way = ("first: 1, after: $cursor", "endCursor");
const BACKWARDS: Way = ("last: 1, before: $cursor", "startCursor");
const BOTH: &[Way] = &[FORWARDS, BACKWARDS];

/// Each `name` in a list, which must be the same whole and row by row. In `query`, `?` stands for
/// the paging arguments and `#` for the page.
async fn names(app: &TestApp, query: &str, node: &str, ways: &[Way]) -> Vec<String> {
    let page = async |arguments: &str| {
        let fields = format!("nodes {{ {node} }} pageInfo {{ startCursor endCursor }}");
        let data = app.data(query.replace('?', arguments).replace('#', &fields)).await;
        let page = holder(&data, "nodes");
        let names = page.items().iter().map(|row| holder(row, "name")["name"].text());
        (names.collect::<Vec<_>>(), page["pageInfo"].clone())
    };
    let (whole, _) = page("first: 20").await;
    for &way in ways {
        let (mut walked, mut cursor) = (Vec::new(), Value::Null);
        for _ in &whole {
            let (row, cursors) = page(&gql!(way.0, cursor)).await;
            walked = if way == FORWARDS { [walked, row] } else { [row, walked] }.concat();
            cursor = cursors[way.1].clone();
        }
        assert_eq!(walked, whole, "{way:?}: {query}");
    }
    whole
}

#[tokio::test]
async fn users_sort_by_the_name_that_is_shown_in_every_list() {
    let app = TestApp::new().await;
    let group = app.group("team", &people(&app).await.each_ref()).await;
    let (shared, private) = (app.corpus("a").await, app.corpus("b").await);
    app.share(&shared, &group, "READ").await;
    let (user, row) = ("name: username", "user { name: username }");
    let everyone = [&["admin"][..], &SORTED].concat();
    assert_eq!(names(&app, "{ users(?) { # } }", user, BOTH).await, everyone);
    let members = gql!("{ group(id: $group) { members(?) { # } } }", group);
    assert_eq!(names(&app, &members, user, &[FORWARDS]).await, SORTED);
    let access = gql!("{ whoHasAccess(objectId: $shared, ?) { # } }", shared);
    assert_eq!(names(&app, &access, row, &[FORWARDS]).await, everyone);
    let preview = "{ previewSetPermissions(objectId: $private, granteeId: $group, permissions: [READ], ?) { changes { # } } }";
    assert_eq!(names(&app, &gql!(preview, private, group), row, &[FORWARDS]).await, SORTED);
}

#[tokio::test]
async fn groups_sort_among_themselves_and_among_users_of_the_same_name() {
    let app = TestApp::new().await;
    let corpus = app.corpus("c").await;
    for name in ["ZACK", "ÉMILE", "BEA"] {
        app.share(&corpus, &app.group(name, &[]).await, "READ").await;
    }
    for user in people(&app).await {
        app.share(&corpus, &user.id, "READ").await;
    }
    assert_eq!(names(&app, "{ groups(?) { # } }", "name", BOTH).await, ["BEA", "ÉMILE", "ZACK"]);
    let members = gql!("{ corpus(id: $corpus) { members(?) { # } } }", corpus);
    let grantee = "grantee { ... on User { name: username } ... on Group { name } }";
    assert_eq!(
        names(&app, &members, grantee, &[FORWARDS]).await,
        ["admin", "Bea", "BEA", "Émile", "ÉMILE", "aaron", "Zack", "ZACK"]
    );
}

#[tokio::test]
async fn users_who_are_shown_alike_each_have_their_place() {
    let app = TestApp::new().await;
    for user in app.users(["c", "a", "b"]).await {
        user.ok(updating(&user, &gql!("displayName: $name", name = "ﷺ".repeat(150)))).await;
    }
    assert_eq!(
        names(&app, "{ users(?) { # } }", "name: username", BOTH).await,
        ["admin", "a", "b", "c"]
    );
}

#[tokio::test]
async fn a_cursor_of_one_name_or_of_a_members_id_is_refused() {
    let app = TestApp::new().await;
    let users = people(&app).await;
    let group = app.group("team", &users.each_ref()).await;
    let after = URL_SAFE_NO_PAD.encode("name:bea");
    let rest = gql!("{ users(after: $after) { nodes { username } } }", after);
    assert_eq!(app.refused("BAD_USER_INPUT", rest).await["argument"], "after");

    let members = "{ group(id: $group) { members(after: $after) { totalCount } } }";
    let members = gql!(members, group, after = URL_SAFE_NO_PAD.encode(&users[0].id));
    assert_eq!(app.refused("BAD_USER_INPUT", members).await["argument"], "after");
}

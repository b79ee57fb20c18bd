//! The access report and the audit log as CSV.

use axum::body::{Body, BodyDataStream};
use axum::http::Request;
use futures_util::StreamExt;
use tower::ServiceExt;

use crate::harness::report::{Row, columns, parse};
use crate::harness::*;

async fn report(caller: &Actor, path: &str) -> Vec<Row> {
    let reply = caller.get(&format!("/api/reports/{path}")).await;
    assert_eq!(reply.status, 200, "{reply:?}");
    parse(&reply.text())
}

/// Runs `field` `count` times, with `#` as its number.
async fn repeat(caller: &Actor, field: &str, count: usize) {
    let fields: Vec<_> =
        (0..count).map(|n| format!("a{n}: {} ", field.replace('#', &format!("{n:04}")))).collect();
    for some in fields.chunks(50) {
        caller.data(format!("mutation {{ {} }}", some.concat())).await;
    }
}

async fn add_documents(caller: &Actor, corpus: &str, count: usize) {
    let field = gql!(r#"createDocument(title: "d#", corpusId: $corpus) { id }"#, corpus);
    repeat(caller, &field, count).await;
}

/// A report of which only the first stride has been made.
async fn begin(app: &TestApp, caller: &Actor, path: &str) -> BodyDataStream {
    let request = Request::get(format!("/api/reports/{path}"))
        .header("authorization", format!("Bearer {}", caller.token.as_ref().unwrap()));
    let response = app.app.router().oneshot(request.body(Body::empty()).unwrap()).await.unwrap();
    assert_eq!(response.status(), 200);
    response.into_body().into_data_stream()
}

#[tokio::test]
async fn the_report_says_of_every_object_what_who_has_access_says() {
    let app = TestApp::new().await;
    let [ann, bob, cat, dan, eve] = app.users(["ann", "bob", "cat", "dan", "eve"]).await;
    let personal = ann.document("personal", None).await;
    let [team, shelf] = [ann.owning_corpus("team").await, ann.corpus("shelf").await];
    let owned = ann.document("owned", Some(&team)).await;
    add_documents(&ann, &team, 70).await;
    ann.link(&shelf, &personal).await;
    ann.share(&team, &app.group("Legal", &[&bob, &eve]).await, "UPDATE").await;
    ann.share(&shelf, &cat.id, "ALL").await;
    ann.share(&owned, &cat.id, "COMMENT").await;
    app.role("reader", &["document.read.any"], &[&dan]).await;
    app.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = eve.id)).await;
    let gone = ann.document("gone", Some(&team)).await;
    ann.ok(gql!("mutation { deleteDocument(id: $gone) }", gone)).await;

    let mut objects = app.ok("{ documents(first: 200) { nodes { id } } }").await.items().to_vec();
    objects.extend([json!({ "id": team }), json!({ "id": shelf })]);
    objects.sort_by_key(|object| object["id"].text().split_once('_').unwrap().1.to_owned());
    let mut expected = Vec::new();
    for id in objects.iter().map(|object| object["id"].text()) {
        let query =
            "{ whoHasAccess(objectId: $id) { nodes { user { username } routes { held } } } }";
        for access in app.ok(gql!(query, id)).await.items() {
            let name = access["user"]["username"].text();
            let routes = access["routes"].items().iter();
            expected.extend(routes.map(|route| format!("{id}|{name}|{}", route["held"].words())));
        }
    }
    let (all, shown) = (report(&app, "access.csv").await, ["id", "username", "permissions"]);
    assert_eq!(columns(&all, &shown), expected);

    for user in [&ann, &bob, &cat, &dan, &eve] {
        let theirs: Vec<_> = all.iter().filter(|row| row["user_id"] == user.id).cloned().collect();
        assert_eq!(report(&app, &format!("access.csv?corpus=&user={}", user.id)).await, theirs);
    }
    let in_team = all.iter().filter(|row| row["id"] == team || row["corpus_id"] == team);
    let by_its_manager = report(&ann, &format!("access.csv?corpus={team}")).await;
    assert_eq!(by_its_manager, in_team.cloned().collect::<Vec<_>>());

    let why = columns(&all, &["title", "corpus", "username", "why", "withheld"]);
    for line in [
        "owned|team|bob|READ UPDATE: a grant on the corpus to the group `Legal`|",
        "owned|team|cat|READ COMMENT: a direct grant|",
        "personal||dan|READ: the role `reader`|",
        "personal|shelf|cat|CREATE READ UPDATE DELETE COMMENT: a direct grant on the corpus|\
         PUBLISH PERMISSION: a corpus never lends the right to publish or share a document",
    ] {
        assert!(why.iter().any(|row| row == line), "{line}\n{why:#?}");
    }
}

#[tokio::test]
async fn objects_with_more_readers_than_a_stride_takes_list_each_once() {
    let app = TestApp::new().await;
    repeat(&app, r#"createUser(username: "u#") { id }"#, 1_030).await;
    let mut expected = Vec::new();
    for (title, is_public) in [("a", false), ("b", true), ("c", true), ("d", false)] {
        let (document, mut readers) = (app.document(title, None).await, vec!["admin".to_owned()]);
        if is_public {
            app.publish(&document).await;
            readers.insert(0, "(anonymous)".to_owned());
            readers.extend((0..1_030).map(|n| format!("u{n:04}")));
        }
        expected.extend(readers.iter().map(|reader| format!("{title}|{reader}")));
    }
    let rows = report(&app, "access.csv").await;
    assert_eq!(columns(&rows, &["title", "username"]), expected);
    assert_eq!(
        columns(&rows, &["user_id", "permissions", "why"])[1],
        "|READ|READ: its being public"
    );
}

#[tokio::test]
async fn a_manager_learns_nothing_that_the_api_keeps_from_them() {
    let app = TestApp::new().await;
    let [ann, bob, cat] = app.users(["ann", "bob", "cat"]).await;
    let (shelf, hidden) = (ann.corpus("shelf").await, bob.corpus("Secret corpus").await);
    ann.share(&shelf, &bob.id, "CREATE").await;
    let lent = bob.document("lent", Some(&shelf)).await;
    bob.link(&hidden, &lent).await;
    bob.share(&hidden, &cat.id, "UPDATE").await;
    bob.share(&lent, &app.group("Secret group", &[&bob, &cat]).await, "READ").await;
    ann.govern(&shelf, "documentPolicy: EXTEND").await;

    let path = format!("access.csv?corpus={shelf}");
    let rows = report(&ann, &path).await;
    assert_eq!(
        columns(&rows, &["title", "corpus", "username"])[3..],
        ["lent|shelf|admin", "lent|shelf|ann", "lent|shelf|bob"]
    );
    assert!(!format!("{rows:?}").contains("Secret") && !format!("{rows:?}").contains(&hidden));

    // To the document's managers the API gives every route, but not a hidden corpus's title.
    bob.share(&lent, &ann.id, "ALL").await;
    let rows = columns(&report(&ann, &path).await, &["username", "corpus_id", "corpus"]);
    assert!(rows.contains(&format!("cat|{hidden}|")), "{rows:?}");

    let visitor = app.anonymous();
    for (caller, path, status) in [
        (&ann, "access.csv".to_owned(), 403),
        (&ann, format!("access.csv?user={}", ann.id), 403),
        (&ann, format!("access.csv?corpus={hidden}"), 404),
        (&bob, path.clone(), 403),
        (&visitor, path.clone(), 401),
        (&ann, format!("{path}&user=user_000000000000001"), 404),
        (&ann, "access.csv?corpus=shelf".to_owned(), 400),
        (&*app, format!("access.csv?corpusId={shelf}"), 400),
        (&bob, format!("audit.csv?target={shelf}"), 403),
        (&*app, "audit.csv?since=yesterday".to_owned(), 400),
        (&*app, "audit.csv?action=nothing".to_owned(), 400),
    ] {
        assert_eq!(caller.get(&format!("/api/reports/{path}")).await.status, status, "{path}");
    }
}

#[tokio::test]
async fn text_that_looks_like_a_formula_stays_text() {
    let app = TestApp::new().await;
    let formulas = ["=1+1", "+1", "-1", "@SUM(A1)", "＝1", "'quoted"];
    let others = [
        ("a,\"b\"\n=c", "a,\"b\"\n'=c"),
        ("Lease;=1+1; \"@x", "Lease;'=1+1;' \"@x"),
        ("Émile; 1-1", "Émile; 1-1"),
    ];
    for title in formulas.into_iter().chain(others.map(|(title, _)| title)) {
        app.corpus(title).await;
    }
    let mut expected: Vec<_> = formulas.iter().map(|title| format!("'{title}")).collect();
    expected.extend(others.map(|(_, cell)| cell.to_owned()));
    assert_eq!(columns(&report(&app, "access.csv").await, &["title"]), expected);
    expected.reverse();
    let log = report(&app, "audit.csv?action=corpus.create").await;
    assert_eq!(columns(&log, &["target_name"]), expected);
}

#[tokio::test]
async fn a_report_ends_in_an_error_when_its_caller_loses_the_right_to_it() {
    let app = TestApp::new().await;
    let (ann, team) = (app.user("ann").await, app.owning_corpus("team").await);
    app.document("later", Some(&team)).await;
    let deactivate = gql!("mutation { deactivateUser(id: $id) { id } }", id = ann.id);
    for loss in [Actor::sharing(&team, &ann.id, "READ", None), deactivate] {
        app.share(&team, &ann.id, "ALL").await;
        let body = begin(&app, &ann, &format!("access.csv?corpus={team}")).await;
        app.ok(loss).await;
        let mut parts: Vec<_> = body.collect().await;
        assert!(parts.pop().unwrap().is_err());
        let bytes: Vec<u8> = parts.into_iter().flat_map(Result::unwrap).collect();
        let text = String::from_utf8(bytes).unwrap();
        assert!(!text.contains("later") && text.lines().last().unwrap().contains("INCOMPLETE"));
    }
}

#[tokio::test]
async fn a_report_goes_on_past_a_whole_batch_that_was_deleted_meanwhile() {
    let app = TestApp::new().await;
    let team = app.owning_corpus("team").await;
    add_documents(&app, &team, 140).await;
    app.document("last", None).await;
    let body = begin(&app, &app, "access.csv").await;
    app.ok(gql!("mutation { deleteCorpus(id: $team) }", team)).await;

    let bytes: Vec<u8> = body.map(|part| part.unwrap().to_vec()).concat().await;
    let titles = columns(&parse(&String::from_utf8(bytes).unwrap()), &["title"]);
    assert_eq!(titles[63..], ["d0062", "last"]);
}

#[tokio::test]
async fn slow_clients_hold_no_reader() {
    let app = TestApp::new().await;
    app.document("d", Some(&app.owning_corpus("team").await)).await;
    let mut stalled = Vec::new();
    for path in ["access.csv", "audit.csv"].repeat(20) {
        let mut body = begin(&app, &app, path).await;
        body.next().await.unwrap().unwrap();
        stalled.push(body);
    }
    assert_eq!(app.ok("{ documents { totalCount } }").await["totalCount"], 1);
}

#[tokio::test]
async fn the_audit_log_is_exported_whole_or_filtered() {
    let app = TestApp::new().await;
    let ann = app.user("ann").await;
    let team = ann.owning_corpus("team").await;
    add_documents(&app, &team, 210).await;
    app.share(&team, &app.id, "READ").await;

    let all = report(&app, "audit.csv?actor=&since=").await;
    assert_eq!(all.len() as i64, app.database.count("audit_entries").await);
    assert!(all.windows(2).all(|pair| pair[0]["id"] > pair[1]["id"]));
    assert!(all[0]["after"].contains("READ") && all[0]["token_id"].starts_with("token_"));
    for actor in ["ann", &ann.id] {
        let hers = report(&app, &format!("audit.csv?actor={actor}&since=2020-01-01")).await;
        let shown = columns(&hers, &["actor", "token_name", "action"]);
        assert_eq!(shown.last().unwrap(), "ann|test|corpus.create");
        assert!(hers.iter().all(|row| row["actor_id"] == ann.id));
    }
    assert_eq!(
        columns(&report(&app, "audit.csv?subject=d0209").await, &["target_name"])[0],
        "d0209"
    );
    assert_eq!(report(&app, "audit.csv?until=2020-01-01").await, Vec::<Row>::new());
    let by_its_manager = report(&ann, &format!("audit.csv?target={team}")).await;
    assert_eq!(
        columns(&by_its_manager, &["actor", "action", "token_id"])[0],
        "admin|grant.change|"
    );
}

#[tokio::test]
async fn both_are_documented_and_take_the_consoles_cookie() {
    let app = TestApp::new().await;
    let cookie = format!("corpusgate_session={}", app.token.as_ref().unwrap());
    let document = app.get("/api/openapi.json").await.json();
    for name in ["access.csv", "audit.csv"] {
        let path = format!("/api/reports/{name}");
        let documented = &document["paths"][path.as_str()]["get"]["responses"]["200"];
        assert!(documented["content"]["text/csv"].is_object(), "{documented}");
        let reply = app.anonymous().http("GET", &path, &[("cookie", &cookie)], "").await;
        assert_eq!(reply.header("content-type"), "text/csv; charset=utf-8");
        assert_eq!(reply.header("content-disposition"), format!("attachment; filename=\"{name}\""));
    }
}

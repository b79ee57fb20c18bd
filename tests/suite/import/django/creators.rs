//! Fields that are taken for the creator by their names.

use super::*;

/// A plain dump of two users, `others`, and a document for each of `values`.
fn dump(field: &str, values: &[Value], others: &[Value]) -> Vec<Value> {
    let document = |(pk, value): (u32, &Value)| {
        row("library.document", pk, json!({ "title": "Lease" }), json!({ field: value }))
    };
    let mut rows = vec![numbered(1, "ann"), numbered(2, "bob")];
    rows.extend((1..).zip(values).map(document).chain(others.iter().cloned()));
    rows
}

fn other(model: &str, fields: Value) -> Value {
    row(model, 2, fields, json!({}))
}

#[tokio::test]
async fn a_doubtful_one_is_refused_with_its_row() {
    let app = TestApp::new().await;
    let manage: &[&str] = &["--creators-manage"];
    let organisation = [other("crm.organisation", json!({ "slug": "bob" }))];
    let profile = [other("crm.userprofile", json!({ "user": 1 }))];
    let natural = [grant("user", "ann", "view_document", 1)];
    for (rows, flags, doubt) in [
        (dump("owner", &[json!(2)], &organisation), manage, "crm.organisation has the same keys"),
        (dump("owner", &[json!(2)], &organisation), &[], "crm.organisation has the same keys"),
        (dump("owner", &[json!(["bob"])], &organisation), manage, "crm.organisation has"),
        (dump("owner", &[json!(2)], &[]), manage, "every permission"),
        (dump("author", &[json!(3), json!(2)], &[]), &[], "no user has that key"),
        (dump("author", &[json!("Jane Doe")], &[]), manage, "no user has that key"),
        (dump("created_by", &[json!(2)], &profile), manage, "crm.userprofile has the same keys"),
        (dump("creator", &[json!(2)], &natural), &[], "natural keys"),
    ] {
        let message = refused(&app, &rows, flags, 2, doubt).await;
        assert!(message.contains("of library.document:1 is"), "{message}");
        assert!(message.contains("--field document.creator="), "{message}");
    }
}

#[tokio::test]
async fn one_that_is_clear_or_named_is_taken_and_each_guess_is_reported() {
    let others = [other("crm.organisation", json!({})), other("crm.profile", json!({ "user": 2 }))];
    for (field, value, choice, held) in [
        ("created_by", json!(2), None, ALL),
        ("owner", json!(["bob"]), None, ALL),
        ("owner", json!(2), Some("document.creator=owner"), ALL),
        ("owner", json!(2), Some("document.creator="), HIDDEN),
    ] {
        let app = TestApp::new().await;
        let mut flags = vec!["--creators-manage"];
        flags.extend(choice.iter().flat_map(|choice| ["--field", choice]));
        let report = import(&app, &dump(field, &[value], &others), &flags).await;
        let id = id_of(&app, "document", 1).await;
        assert_eq!(imported(&app, "bob").await.on(&id).await, held);

        let guesses = noted(&report, "guessed").concat();
        assert!(guesses.contains("document.title=title"), "{guesses}");
        assert_eq!(guesses.contains(&format!("document.creator={field}")), choice.is_none());
    }
}

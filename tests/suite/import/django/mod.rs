//! `import django`, on dumps written here. `.ci/django` holds it to a real application.

mod access;
mod creators;
mod deleted;
mod dumps;
mod emails;
mod people;
mod reruns;

use crate::harness::*;

const DJANGO_PASSWORD: &str = "grüne Wiese 7";
/// Django made these of that password.
const HASHES: [&str; 5] = [
    "pbkdf2_sha256$1000$A3YsSJOiHYoQ17MTjxJ8lC$0K/wC5Q++Ir+pXDXJCtdciX97L+Gcpb96wNwKh9yHOs=",
    "pbkdf2_sha1$1000$qgPketIV0PLaVzAxEL35Yr$9NBnxJd0tyfVSbKBoC1V9PJA5lU=",
    "argon2$argon2id$v=19$m=102400,t=2,p=8$bnBEbXU0V1RwMkprVjlNM2NOSFg4RA$7BCiLdr2Y8nkdA0KcwPQ3kwVYoKW14wHZUbCwHOwNg0",
    "bcrypt_sha256$$2b$04$By2wWOVJ4vK.6vZKg/dhv.P2XEekyjkxyF5KutYvF89PeHvE6xSD2",
    "scrypt$64$vReG9rdZh3KgEOT5yCbLmT$8$5$ucC6ceRnpTua0lfqTV2ygaM3SsoAVByCm4F8iOIVWGfqIcVat3y8oJKXjGmMtnsbnFQXhBoVGGwGeSpviCxdLA==",
];
const HIDDEN: &str = "not found";

/// `fields`, and those of `usual` that it lacks.
fn row(model: &str, pk: impl Into<Value>, mut usual: Value, fields: Value) -> Value {
    usual.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    json!({ "model": model, "pk": pk.into(), "fields": usual })
}

fn user(name: &str, fields: Value) -> Value {
    let usual = json!({
        "username": name, "password": HASHES[0], "email": "", "first_name": "", "last_name": "",
        "is_active": true, "is_superuser": false, "groups": [], "user_permissions": [],
    });
    row("auth.user", Value::Null, usual, fields)
}

fn group(name: &str, permissions: &[&str]) -> Value {
    let permissions = Value::from_iter(permissions.iter().map(|codename| permission(codename)));
    row("auth.group", Value::Null, json!({ "name": name }), json!({ "permissions": permissions }))
}

fn corpus(pk: u32, documents: &[u32]) -> Value {
    let usual = json!({ "title": format!("Corpus {pk}"), "creator": ["ann"] });
    row("library.corpus", pk, usual, json!({ "documents": documents }))
}

fn document(pk: u32, fields: Value) -> Value {
    let usual = json!({
        "title": "Lease", "text": "", "creator": ["ann"], "is_public": false, "created": null, "modified": null,
    });
    row("library.document", pk, usual, fields)
}

fn permission(codename: &str) -> Value {
    json!([codename, "library", codename.rsplit('_').next()])
}

/// A generic row. `holder` is `user` or `group`.
fn grant(holder: &str, name: &str, codename: &str, pk: u32) -> Value {
    let permission = permission(codename);
    let content_type = json!(["library", permission[2]]);
    let fields = json!({ "permission": permission, "content_type": content_type, "object_pk": pk.to_string() });
    row(&format!("guardian.{holder}objectpermission"), pk, fields, json!({ holder: [name] }))
}

async fn import_bytes(database: &Database, dump: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
    let dump = database.file("dump.json", dump);
    let mut command =
        command(database, &["import", "django", &dump, "--database-url", &database.url]);
    command.args(flags);
    tokio::task::spawn_blocking(move || run(&mut command, "")).await.unwrap()
}

async fn try_import(database: &Database, rows: &[Value], flags: &[&str]) -> Outcome {
    import_bytes(database, json!(rows).to_string(), flags).await
}

/// Returns the report.
async fn import(app: &TestApp, rows: &[Value], flags: &[&str]) -> Value {
    try_import(&app.database, rows, &[flags, &["--json"]].concat()).await.json()
}

/// The places of the report's notes whose reason holds `phrase`.
fn noted(report: &Value, phrase: &str) -> Vec<String> {
    let notes = report["notes"].items().iter().filter(|note| note["why"].text().contains(phrase));
    notes.flat_map(|note| note["where"].items()).map(Json::text).collect()
}

/// The import is refused with that exit code, and changes nothing.
async fn refused(app: &TestApp, rows: &[Value], flags: &[&str], code: i32, phrase: &str) -> String {
    let before = app.database.version().await;
    let message = try_import(&app.database, rows, flags).await.fails(code, phrase);
    assert_eq!(app.database.version().await, before, "{message}");
    message
}

/// Runs an import that fails at the first row for `table` that meets `condition`.
async fn interrupt(database: &Database, rows: &[Value], table: &str, condition: &str) {
    let (refuse, allow) = if database.is_postgres() {
        (
            format!("ALTER TABLE {table} ADD CONSTRAINT fault CHECK (NOT ({condition}))"),
            format!("ALTER TABLE {table} DROP CONSTRAINT fault"),
        )
    } else {
        (
            format!(
                "CREATE TRIGGER fault BEFORE INSERT ON {table} WHEN new.{condition}
                 BEGIN SELECT raise(ABORT, 'fault'); END"
            ),
            "DROP TRIGGER fault".to_owned(),
        )
    };
    database.execute(&refuse).await;
    assert_eq!(try_import(database, rows, &[]).await.code, 1);
    database.execute(&allow).await;
}

/// The user with that primary key, as a plain dump has them.
fn numbered(pk: u32, name: &str) -> Value {
    let mut user = user(name, json!({}));
    user["pk"] = pk.into();
    user
}

async fn imported(app: &TestApp, name: &str) -> Actor {
    app.sign_in(name, DJANGO_PASSWORD).await
}

/// `kind` is `corpus` or `document`.
async fn id_of(app: &TestApp, kind: &str, pk: u32) -> String {
    app.ok(format!(r#"{{ {kind}ByExternalId(externalId: "library.{kind}:{pk}") {{ id }} }}"#)).await
        ["id"]
        .text()
}

async fn group_id(app: &TestApp, name: &str) -> String {
    let groups = app.ok("{ groups { nodes { id name } } }").await;
    groups.items().iter().find(|group| group["name"] == name).unwrap()["id"].text()
}

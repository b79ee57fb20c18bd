//! An annotation says when what it marks may have moved.

use corpusgate_migration::Migrator;
use sea_orm_migration::MigratorTrait;

use super::*;

#[tokio::test]
async fn an_annotation_is_stale_from_a_new_text_or_file_until_it_is_placed_again() {
    let app = TestApp::new().await;
    let work = Work::new(&app, Kind::Personal).await;
    let is_stale = async || {
        let query =
            "{ document(id: $document, corpusId: $corpus) { annotations { nodes { isStale } } } }";
        app.ok(work.fill(query)).await["annotations"]["nodes"][0]["isStale"] == true
    };
    let after = async |field: &str| {
        make(&app, work.fill(field)).await;
        is_stale().await
    };
    assert!(!is_stale().await);
    assert!(
        !after(r#"updateDocument(id: $document, title: "new", text: "quagga", metadata: 1)"#).await
    );
    put_file(&app, &work.document, WORD).await;
    assert!(!is_stale().await);

    assert!(after(r#"updateDocument(id: $document, text: "a quagga")"#).await);
    assert!(after(r#"updateAnnotation(id: $annotation, text: "remark")"#).await);
    assert!(!after("updateAnnotation(id: $annotation, page: 1)").await);
    put_file(&app, &work.document, "other").await;
    assert!(is_stale().await);
    assert!(!after("updateAnnotation(id: $annotation, span: { start: 2, end: 8 })").await);
    app.file("DELETE", &work.document, None).await;
    assert!(is_stale().await);
    assert!(!after("updateAnnotation(id: $annotation, geometry: [1])").await);
}

/// How many migrations release 0.1.0 had.
const RELEASED: u32 = 5;

#[tokio::test]
async fn the_upgrade_tells_from_the_audit_log_which_annotations_are_stale() {
    let database = Database::new().await;
    database.file("test.db", "");
    Migrator::up(database.connection().await, Some(RELEASED)).await.unwrap();
    // Ids end in six bits for their kind.
    let rows = "INSERT INTO grantees VALUES (65);
        INSERT INTO users (id, username, name_key, is_active, created_at) VALUES (65, 'ann', 'ann', TRUE, 0);
        INSERT INTO corpora VALUES (67, 65, TRUE, 'c', 'c', '', 'OVERRIDE', 'ANONYMOUS', 'ANONYMOUS', 'ANONYMOUS', NULL, 0, 0, 'c');
        INSERT INTO labels VALUES (74, 67, 'x', NULL, FALSE)";
    database.execute(rows).await;
    // What became of each document, and when. Its annotation was last saved at 5.
    let histories = [
        ("document.update", r#"{"text":"1 bytes"}"#, 6, true),
        ("document.set_file", r#"{"name":"a.pdf"}"#, 6, true),
        ("document.update", r#"{"text":"1 bytes"}"#, 4, false),
        ("document.update", r#"{"title":"\"text\":"}"#, 6, false),
    ];
    for (n, (action, after, at, _)) in (0x00ab_cdef_0123_4567_i64..).zip(histories) {
        let [document, entry, annotation] = [4, 6, 11].map(|kind| n << 6 | kind);
        let rows = format!(
            "INSERT INTO documents VALUES ({document}, 65, TRUE, '{n}', 'd', '', 0, 0);
             INSERT INTO document_texts VALUES ({document}, '', '');
             INSERT INTO corpus_documents VALUES (67, {document});
             INSERT INTO annotations VALUES ({annotation}, 67, {document}, 65, 74, 1, NULL, NULL, NULL, '', 0, 5);
             INSERT INTO audit_entries (id, at, action, target, target_name, state_after)
             VALUES ({entry}, {at}, '{action}', 'document_{n:015x}', 'd', '{after}')"
        );
        database.execute(&rows).await;
    }

    let server = Server::start(&database, &[]);
    let query = "{ corpuses(first: 1) { nodes { documents { nodes { id annotations { nodes { isStale version } } } } } } }";
    let documents = server.visitor.ok(query).await["nodes"][0]["documents"].take();
    assert_eq!(documents["nodes"][0]["id"], "document_0abcdef01234567");
    let expected = histories.map(|(.., is_stale)| json!({ "isStale": is_stale, "version": 1 }));
    assert_eq!(documents.each("/annotations/nodes/0"), json!(expected));
}

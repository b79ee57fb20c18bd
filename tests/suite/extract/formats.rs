//! What comes out of each kind of file.

use super::*;
use crate::harness::documents::{docx, drawing, encrypted_pdf, filled_form, paragraph, part};

/// Each case is a name, a content, and what [`read`] must give.
async fn check(cases: &[(&str, Vec<u8>, &str)]) {
    let (app, mut misread) = (TestApp::new().await, Vec::new());
    for (name, content, expected) in cases {
        let id = upload(&app, name, content.clone()).await;
        app.extract().await;
        let actual = read(&app, &id).await;
        if actual != *expected {
            misread.push(format!("{name}: {actual:.200}"));
        }
        assert_eq!(app.get(&format!("/api/documents/{id}/file")).await.body, *content);
    }
    assert_eq!(misread, [""; 0]);
}

#[tokio::test]
async fn a_pdf_gives_its_words_in_reading_order() {
    let quotes = "BT /F 12 Tf 14 TL 72 700 Td (one) Tj (two) ' 0 0 (three) \" ET";
    let japanese = "BT /J 12 Tf 72 700 Td <8c5f96f18f91> Tj ET";
    check(&[
        ("pages.pdf", pdf(&[&showing("Harbour"), &showing("lease")]), "WHOLE Harbour lease"),
        ("nameless", pdf(&[&showing("Harbour")]), "WHOLE Harbour"),
        ("widths.pdf", pdf(&[&drawing("harbour lease".chars())]), "WHOLE harbour lease"),
        ("quotes.pdf", pdf(&[quotes]), "WHOLE one two three"),
        ("hebrew.pdf", pdf(&[&drawing("חוזה שכירות".chars().rev())]), "WHOLE חוזה שכירות"),
        ("arabic.pdf", pdf(&[&drawing("عقد إيجار".chars().rev())]), "WHOLE عقد إيجار"),
        ("japanese.pdf", pdf(&[japanese]), "WHOLE 契約書"),
        ("form.pdf", filled_form("Tenant:", "Ida Stone"), "WHOLE Tenant: Ida Stone Wales"),
        ("unprintable.pdf", encrypted_pdf("Open", ""), "WHOLE Open"),
    ])
    .await;
}

#[tokio::test]
async fn a_word_file_gives_its_header_its_notes_and_what_it_includes() {
    let edited = "<w:p><w:r><w:t>Ter</w:t></w:r><w:r><w:t>ms</w:t></w:r>\
        <w:del><w:r><w:delText>gone</w:delText></w:r></w:del></w:p>";
    let table = format!("{edited}<w:tbl><w:tr><w:tc>{}</w:tc></w:tr></w:tbl>", paragraph("Rent"));
    let headed = paragraph("Body")
        + r#"<w:sectPr><w:headerReference w:type="default" r:id="header"/></w:sectPr>"#;
    let header = part("hdr", &paragraph("Ref 4711"));
    let note = format!(r#"<w:footnote w:id="2">{}</w:footnote>"#, paragraph("Note"));
    let notes = part("footnotes", &note);
    let including = paragraph("Body") + r#"<w:altChunk r:id="aFChunk"/>"#;
    let with_chunk = |name| docx(&including, &[("aFChunk", name, "<p>Included</p>")]);
    check(&[
        ("table.docx", docx(&table, &[]), "WHOLE Terms Rent"),
        (
            "header.DOCX",
            docx(&headed, &[("header", "header1.xml", &header)]),
            "WHOLE Ref 4711 Body",
        ),
        (
            "notes.docx",
            docx(&paragraph("Body"), &[("footnotes", "footnotes.xml", &notes)]),
            "WHOLE Body Note",
        ),
        ("html.docx", with_chunk("chunk.html"), "WHOLE Body Included"),
        ("mht.docx", with_chunk("chunk.mht"), "PARTIAL Body"),
    ])
    .await;
}

#[tokio::test]
async fn a_file_that_cannot_be_read_is_stored_and_says_so() {
    check(&[
        ("scan.pdf", pdf(&["q Q"]), "ABSENT"),
        ("plan.png", b"\x89PNG".to_vec(), "ABSENT"),
        ("empty.txt", Vec::new(), "ABSENT"),
        ("junk.pdf", b"not a PDF".to_vec(), "FAILED"),
        ("locked.pdf", encrypted_pdf("Secret", "sesame"), "FAILED"),
        ("junk.docx", b"not a zip".to_vec(), "FAILED"),
        ("binary.txt", (1..=255).collect(), "FAILED"),
    ])
    .await;
}

#[tokio::test]
async fn a_file_that_never_ends_keeps_the_pages_before_it() {
    let app = TestApp::with(&["--text-timeout", "2"]).await;
    let id = upload(&app, "a.pdf", pdf(&[&showing("Kept"), "/X0 Do"])).await;
    app.extract().await;
    assert_eq!(read(&app, &id).await, "PARTIAL Kept");
}

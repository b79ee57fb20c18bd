//! Finding a document by its file.

use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, GB18030, ISO_2022_JP, ISO_8859_15, KOI8_R, SHIFT_JIS, WINDOWS_874,
    WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253, WINDOWS_1255, WINDOWS_1256,
};

use super::*;

const FRENCH: &str = "Le préavis de résiliation du bail s’élève à trois mois.\r\n";
const POLISH: &str = "Najemca może wypowiedzieć umowę z zachowaniem miesięcznego terminu.\n";
const RUSSIAN: &str = "Арендатор вправе расторгнуть договор, предупредив за три месяца.\n";
const GREEK: &str = "Ο μισθωτής μπορεί να καταγγείλει τη σύμβαση με προειδοποίηση.\n";
const HEBREW: &str = "השוכר רשאי לבטל את החוזה בהודעה של שלושה חודשים מראש.\n";
const ARABIC: &str = "يحق للمستأجر إنهاء العقد بعد إشعار مدته ثلاثة أشهر.\n";
const THAI: &str = "ผู้เช่ามีสิทธิบอกเลิกสัญญาได้\nโดยแจ้งล่วงหน้าสามเดือน\n";
const JAPANESE: &str = "借主は、契約に違反したときは、\n貸主に対して損害賠償の責任を負う。\n";
const CHINESE: &str = "承租人一旦违反本合同的任何一项约定，应当向出租人支付违约金。\n本合同一式两份，双方各执一份，具有同等法律效力。\n";
const TRADITIONAL: &str = "承租人違反本契約的約定時，應當向出租人支付違約金。\n";
const KOREAN: &str = "임차인은 삼 개월 전에 통지하고 계약을 해지할 수 있다.\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[tokio::test]
async fn a_text_file_is_read_in_whichever_encoding_it_came() {
    let mut files: Vec<(&str, String, &str, Vec<u8>)> = Vec::new();
    let mut add = |text, how: &str, content_type, content| {
        files.push((text, how.to_owned(), content_type, content));
    };
    for text in [FRENCH, RUSSIAN, THAI, JAPANESE, CHINESE] {
        let marked = format!("\u{feff}{text}");
        add(text, "LE", "text/plain", utf16(&marked, u16::to_le_bytes));
        add(text, "BE", "text/plain", utf16(&marked, u16::to_be_bytes));
        add(text, "declared", "text/plain; charset=utf-16be", utf16(text, u16::to_be_bytes));
        add(text, "marked UTF-8", "text/plain", marked.into());
        add(text, "UTF-8", "text/plain", text.into());
    }
    for (text, encoding) in [
        (FRENCH, WINDOWS_1252),
        (POLISH, WINDOWS_1250),
        (RUSSIAN, WINDOWS_1251),
        (RUSSIAN, KOI8_R),
        (GREEK, WINDOWS_1253),
        (HEBREW, WINDOWS_1255),
        (ARABIC, WINDOWS_1256),
        (THAI, WINDOWS_874),
        (JAPANESE, SHIFT_JIS),
        (JAPANESE, EUC_JP),
        (JAPANESE, ISO_2022_JP),
        (CHINESE, GB18030),
        (TRADITIONAL, BIG5),
        (KOREAN, EUC_KR),
    ] {
        add(text, encoding.name(), "text/plain", encoding.encode(text).0.into());
    }
    let legacy = WINDOWS_1252.encode(FRENCH).0.into_owned();
    add(FRENCH, "late", "text/plain", [&b"plain\n".repeat(12_000)[..], &legacy].concat());
    add(FRENCH, "said to be UTF-8", "text/plain; charset=utf-8", legacy);
    add(FRENCH, "said to be Latin-1", "text/plain; charset=ISO-8859-1", FRENCH.into());
    add(FRENCH, "cut off", "text/plain", [FRENCH.as_bytes(), b"\xc3"].concat());
    add("Late fee", "unmarked", "text/plain", utf16("Late fee", u16::to_le_bytes));
    add(FRENCH, "padded", "text/plain", [FRENCH.as_bytes(), &[0; 101]].concat());
    for short in ["Price £500", "the café"] {
        add(
            short,
            "declared",
            "text/plain; charset=windows-1252",
            WINDOWS_1252.encode(short).0.into(),
        );
    }
    add("9 €", "declared", "text/plain; charset=iso-8859-15", ISO_8859_15.encode("9 €").0.into());

    let (app, mut misread) = (TestApp::new().await, Vec::new());
    let id = app.document("d", None).await;
    for (text, how, content_type, content) in files {
        upload(&app, &id, "a", content_type, &content).await;
        if titles(&app, "documents", &gql!("textSearch: $text", text)).await != ["d"] {
            misread.push(format!("{how}: {text}"));
        }
    }
    assert_eq!(misread, NOTHING);
}

#[tokio::test]
async fn every_file_is_found_by_its_name_and_only_text_by_its_content() {
    let app = TestApp::new().await;
    let id = app.document("d", None).await;
    for (name, content_type, is_text) in [
        ("notes", "text/markdown", true),
        ("NOTES.TXT", "application/octet-stream", true),
        ("rents.csv", "application/vnd.ms-excel", true),
        ("Re\u{301}siliation 2024–2026.pdf", "application/pdf", false),
        ("txt", "application/octet-stream", false),
    ] {
        upload(&app, &id, name, content_type, b"deposit").await;
        assert_eq!(found(&app, name).await, ["d"]);
        assert_eq!(found(&app, "deposit").await.len(), usize::from(is_text), "{name}");
    }
    upload(&app, &id, "empty.txt", "text/plain", b"").await;
    assert_eq!(found(&app, "empty.txt").await, ["d"]);
}

#[tokio::test]
async fn a_search_follows_a_file_that_is_replaced_or_removed() {
    let app = TestApp::new().await;
    let id = write(&app, "d", "lease").await;
    let hits = async || {
        let mut hits = Vec::new();
        for word in ["lease", "first", "deposit", "second", "penalty", "lt"] {
            hits.extend(found(&app, word).await.iter().map(|_| word));
        }
        hits
    };
    upload(&app, &id, "first.txt", "text/plain", b"deposit").await;
    app.ok(gql!(r#"mutation { updateDocument(id: $id, text: "a lease") { id } }"#, id)).await;
    assert_eq!(hits().await, ["lease", "first", "deposit"]);
    upload(&app, &id, "second.txt", "text/plain", b"penalty").await;
    assert_eq!(hits().await, ["lease", "second", "penalty", "lt"]);
    app.file("DELETE", &id, None).await;
    assert_eq!(hits().await, ["lease"]);
    assert_eq!(app.database.count("file_search").await, 0);
}

#[tokio::test]
async fn a_file_is_searched_beyond_the_length_of_a_documents_text() {
    let app = TestApp::new().await;
    let content = format!("é,{}\nlast,line", " ".repeat(2_200_000));
    upload(&app, &app.document("d", None).await, "a.csv", "text/csv", content.as_bytes()).await;
    assert_eq!(found(&app, "last,line").await, ["d"]);
}

//! What counts as the same text.

use super::*;

/// A text, and what someone might type to find it.
const SAME: &[(&str, &str)] = &[
    // Accents, and letters that stand for others.
    ("Résiliation", "resiliation"),
    ("resiliation", "RÉSILIATION"),
    ("Re\u{301}siliation", "résiliation"),
    ("Hợp đồng thuê nhà", "hop dong thue"),
    ("Łódź", "lodz"),
    ("Søren Ærø", "soren aero"),
    ("Œuvre", "oeuvre"),
    ("İzmir'de ılık", "izmir'de ILIK"),
    ("Maßnahme", "MASSNAHME"),
    ("Συμβόλαιο μίσθωσης", "ΣΥΜΒΟΛΑΙΟ ΜΙΣΘΩΣΗΣ"),
    ("Ἀθῆναι", "αθηναι"),
    ("Счёт за догово́р", "счет за договор"),
    ("Київ", "КИІ\u{308}В"),
    ("oﬃce of 20 m²", "office of 20 m2"),
    ("ＡＢＣ１２３", "abc123"),
    ("ｶﾞｲﾄﾞ", "ガイド"),
    ("\u{1100}\u{1168}\u{110b}\u{1163}\u{11a8}\u{1109}\u{1165}", "계약서"),
    // Vowel marks that most writers leave out.
    ("عَقْدُ الإِيجَار", "عقد الايجار"),
    ("عقـــد", "عقد"),
    ("ٱلكتاب", "الكتاب"),
    ("كتاب فارسي", "کتاب فارسی"),
    ("חוֹזֶה שְׂכִירוּת", "חוזה שכירות"),
    ("ज़मीन", "जमीन"),
    // Quotes.
    ("Tenant’s", "tenant's"),
    ("Tenant's", "tenant’s"),
    ("Tenant´s", "tenant`s"),
    ("обʼєкт", "об'єкт"),
    ("the “Premises” are", "the \"premises\" are"),
    ("die „Miete“ ist", "die «miete» ist"),
    ("בע״מ", "בע\"מ"),
    // Dashes.
    ("2024–2026", "2024-2026"),
    ("2024 — 2026", "2024-2026"),
    ("2024-2026", "2024–2026"),
    ("non\u{2011}binding", "non-binding"),
    ("−40", "-40"),
    ("בית־ספר", "בית-ספר"),
    // Ends of lines, and what is not shown.
    ("termi-\nnation", "termination"),
    ("termi- \r\n  nation", "termination"),
    ("termi\u{ad}\nnation", "termination"),
    ("termi\u{ad}nation", "termination"),
    ("Kündi\u{2010}\ngung", "kundigung"),
    ("растор-\nжение", "расторжение"),
    ("a well-\nknown mark", "well-known"),
    ("mother-\nin-\nlaw", "mother-in-law"),
    ("termi-\u{2029}nation", "termination"),
    ("Acme™ Widgets® for sale", "acme widgets for"),
    ("pages 10-\n12", "10-12"),
    ("late\u{a0}\n\tfee", "late fee"),
    ("pay\u{200b}ment", "payment"),
    ("می\u{200c}خواهم", "میخواهم"),
    ("葛\u{e0100}飾区", "葛飾区"),
    // Scripts without spaces.
    ("損害\n賠償", "損害賠償"),
    ("損 害\u{3000}賠 償", "損害賠償"),
    ("損害賠償", "損害 賠償"),
    ("第 12 条", "第12条"),
    ("サー\r\nビス", "サービス"),
    ("甲方，\n乙方", "甲方,乙方"),
    ("สัญญา\nเช่า", "สัญญาเช่า"),
    ("កិច្ច\u{200b}\nសន្យា", "កិច្ចសន្យា"),
];

/// A text, and another word that is spelled nearly like it.
const DIFFERENT: &[(&str, &str)] = &[
    ("かぎ", "かき"),
    ("かき", "かぎ"),
    ("パン", "バン"),
    ("ﾊﾟﾝ", "ハン"),
    ("कुल", "कल"),
    ("दिन", "दीन"),
    ("கல்வி", "கலவி"),
    ("ข้าว", "ขาว"),
    ("ข่าว", "ข้าว"),
    ("각", "가"),
    ("мой", "мои"),
    ("їх", "іх"),
    ("a ≠ b", "a = b"),
    ("the rapist", "therapist"),
    ("therapist", "the rapist"),
    ("아버지 가방", "아버지가방"),
    ("re-sign", "resign"),
    ("pages 10-\n12", "1012"),
    ("rent —\nfree", "rentfree"),
    ("we’ll", "well"),
    ("コーヒー", "コヒ"),
];

/// Asserts for each case whether the phrase finds the document and the corpus that hold its text.
async fn assert_found(cases: &[(&str, &str)], expected: bool) {
    let (app, mut wrong) = (TestApp::new().await, Vec::new());
    for (n, (text, phrase)) in cases.iter().enumerate() {
        let title = format!("#{n}");
        write(&app, &title, text).await;
        let create = "mutation { createCorpus(title: $title, description: $text) { id } }";
        app.ok(gql!(create, title, text)).await;
        let as_words = expected.then(|| gql!("search: $phrase", phrase));
        for arguments in as_words.into_iter().chain([gql!("textSearch: $phrase", phrase)]) {
            for list in ["documents", "corpuses"] {
                if titles(&app, list, &arguments).await.contains(&title) != expected {
                    wrong.push(format!("{list}({arguments}) on {text:?}"));
                }
            }
        }
    }
    assert_eq!(wrong, NOTHING);
}

#[tokio::test]
async fn a_text_is_found_as_people_type_it_in_any_script() {
    assert_found(SAME, true).await;
}

#[tokio::test]
async fn a_mark_or_a_gap_that_makes_another_word_counts() {
    assert_found(DIFFERENT, false).await;
}

//! Finding a phrase in documents, through each engine's trigram index.

use std::collections::BTreeSet;

use super::sql::Sql;

/// More would narrow a search little further, and each costs a pass through the index.
const TRIGRAMS: usize = 12;

/// A condition: the document `d` contains `phrase`. It reads that document's text.
pub fn by_reading(sql: &mut Sql<'_>, phrase: &str) -> String {
    let matches = sql.contains("t.searchable", phrase);
    format!("EXISTS (SELECT 1 FROM document_texts t WHERE t.document_id = d.id AND {matches})")
}

/// The same condition, answered by the index; none if the phrase is too short for that.
pub fn by_index(sql: &mut Sql<'_>, phrase: &str) -> Option<String> {
    let characters: Vec<char> = phrase.chars().collect();
    let trigrams: Vec<String> = characters.windows(3).map(String::from_iter).collect();
    if trigrams.is_empty() {
        return None;
    }
    if sql.is_postgres() {
        let matches = sql.contains("searchable", phrase);
        return Some(
            sql.found_by(
                "d.id",
                &format!("SELECT document_id FROM document_texts WHERE {matches}"),
            ),
        );
    }
    let spread = trigrams.iter().step_by(trigrams.len().div_ceil(TRIGRAMS));
    let terms: BTreeSet<String> =
        spread.map(|trigram| format!("\"{}\"", trigram.replace('"', "\"\""))).collect();
    let all = sql.bind(Vec::from_iter(terms).join(" AND "));
    let narrowed = sql.found_by(
        "d.id",
        &format!("SELECT rowid FROM document_search WHERE document_search MATCH {all}"),
    );
    Some(format!("{narrowed} AND {}", by_reading(sql, phrase)))
}

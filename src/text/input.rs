//! What users type: checking it, and the derived forms used to match and address it.

use caseless::Caseless;
use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::folding;
use super::query::Query;
use crate::base::{Error, Limit, Result, limits};

const SLUG_LENGTH: usize = 60;

/// Text that may be empty, kept exactly as given.
pub fn prose(argument: &'static str, text: &str, limit: Limit) -> Result<String> {
    limit.check_argument(argument, text.chars().count())?;
    // PostgreSQL cannot store NUL, and both engines must accept the same input.
    if text.contains('\0') {
        return Err(Error::bad_input(argument, "it contains a NUL character"));
    }
    Ok(text.to_owned())
}

/// Text to be searched, or searched for. Folding spells one character out as up to 18, so that
/// form must be within the limit too.
pub fn searchable(argument: &'static str, text: &str, limit: Limit) -> Result<String> {
    if !text.is_ascii() {
        limit.check_argument(argument, text.nfkc().take(limit.max + 1).count())?;
    }
    prose(argument, text, limit)
}

/// As much of `text` as [`searchable`] would allow, for a limit of `most` characters.
pub fn foldable_start(text: &str, most: usize) -> &str {
    let mut spelled_out = 0;
    let beyond = text.char_indices().find(|&(_, c)| {
        spelled_out += if c.is_ascii() { 1 } else { c.nfkc().count() };
        spelled_out > most
    });
    beyond.map_or(text, |(end, _)| &text[..end])
}

/// Text that must show something, without the white space around it.
pub fn required(argument: &'static str, text: &str, limit: Limit) -> Result<String> {
    let text = prose(argument, text.trim(), limit)?;
    if fold(&text).is_empty() {
        return Err(Error::bad_input(argument, "it is blank"));
    }
    Ok(text)
}

/// The name of a user, group, role or token: one line of visible text.
pub fn name(argument: &'static str, text: &str) -> Result<String> {
    let name = required(argument, text, limits::NAME)?;
    if name.contains(char::is_control) {
        return Err(Error::bad_input(argument, "it contains a control character"));
    }
    Ok(name)
}

/// A search phrase in folded form; none if it is absent or blank.
pub fn search(phrase: Option<&str>) -> Result<Option<String>> {
    let phrase = searchable("textSearch", phrase.unwrap_or_default(), limits::SEARCH)?;
    Ok(Some(folding::fold(&phrase)).filter(|phrase| !phrase.is_empty()))
}

/// The words and quoted phrases of a search, in folded form.
pub fn search_words(search: Option<&str>) -> Result<Query> {
    let search = searchable("search", search.unwrap_or_default(), limits::SEARCH)?;
    let query = Query::parse(&search);
    // Each spelling is a pass through every text that is read.
    let words = query.wanted.iter().chain(&query.excluded);
    let spellings = words.map(|word| folding::spellings(word).len()).sum();
    limits::SEARCH_WORDS.check_argument("search", spellings)?;
    Ok(query)
}

/// The form in which names are told apart: no case, no compatibility variants, no invisible
/// characters, and single spaces. Unlike in a search, accents count.
pub fn fold(text: &str) -> String {
    let folded: String = if text.is_ascii() {
        text.to_ascii_lowercase()
    } else {
        text.chars().filter(|&c| !is_invisible(c)).nfkd().default_case_fold().nfkc().collect()
    };
    folded.split_whitespace().join(" ")
}

/// Characters that draw nothing, with which one name could pass for another.
pub fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

/// Characters that turn the text after them around.
pub fn changes_direction(c: char) -> bool {
    matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The words of a title, in its own script, joined by hyphens; `fallback` if it has none.
pub fn slug(title: &str, fallback: &str) -> String {
    let folded: String = fold(title).chars().take(SLUG_LENGTH).collect();
    let words: Vec<&str> = folded
        .split(|c: char| !c.is_alphanumeric() && !is_combining_mark(c))
        .filter(|word| word.contains(char::is_alphanumeric))
        .collect();
    if words.is_empty() { fallback.to_owned() } else { words.join("-") }
}

//! What is typed into a search box: words, phrases in quotes, and either with a minus before it.

use icu_properties::props::Script;
use itertools::Itertools;

use super::folding::{fold, script};

/// Folded, and in the order in which they were typed.
#[derive(Debug, Default)]
pub struct Query {
    pub wanted: Vec<String>,
    pub excluded: Vec<String>,
}

impl Query {
    pub fn parse(search: &str) -> Self {
        let (search, mut query) = (with_gershayim(search), Self::default());
        let mut follows_minus = false;
        for (place, stretch) in search.split(is_double_quote).enumerate() {
            if place % 2 == 1 {
                query.add(fold(stretch), follows_minus);
                continue;
            }
            for (number, word) in stretch.split(char::is_whitespace).enumerate() {
                // A hyphen right after a closing quote joins, as one within a word does.
                let negated = word.strip_prefix(is_minus).filter(|_| place == 0 || number > 0);
                follows_minus = negated == Some("");
                let is_excluded = negated.is_some_and(|word| word.starts_with(char::is_alphabetic));
                query.add(fold(word).trim_matches(is_around_words).to_owned(), is_excluded);
            }
        }
        if query.is_empty() {
            // Punctuation alone is looked for as it is, rather than matching everything.
            query.add(fold(&search.replace(is_double_quote, "")), false);
        }
        query
    }

    pub fn is_empty(&self) -> bool {
        self.wanted.is_empty() && self.excluded.is_empty()
    }

    fn add(&mut self, part: String, is_excluded: bool) {
        let parts = if is_excluded { &mut self.excluded } else { &mut self.wanted };
        if !part.is_empty() && !parts.contains(&part) {
            parts.push(part);
        }
    }
}

/// `phrases`, longest first, after the one phrase that they make together if they are several.
pub fn with_whole(phrases: &[String]) -> Vec<String> {
    let whole = (phrases.len() > 1).then(|| fold(&phrases.join(" ")));
    let parts = phrases.iter().sorted_by_key(|phrase| std::cmp::Reverse(phrase.len()));
    whole.into_iter().chain(parts.cloned()).collect()
}

fn is_minus(c: char) -> bool {
    matches!(c, '-' | '−' | '－')
}

/// Hebrew abbreviations are typed with a double quote before their last letter, which opens no phrase.
fn with_gershayim(search: &str) -> String {
    let is_hebrew = |c| script(c) == Script::Hebrew;
    let is_within_word =
        |at: usize| search[..at].ends_with(is_hebrew) && search[at + 1..].starts_with(is_hebrew);
    let replace = |(at, c)| if c == '"' && is_within_word(at) { '״' } else { c };
    search.char_indices().map(replace).collect()
}

fn is_around_words(c: char) -> bool {
    "'-,.;:!?¿¡()、。،؟".contains(c)
}

fn is_double_quote(c: char) -> bool {
    "\"“”„‟«»＂「」『』〝〞〟".contains(c)
}

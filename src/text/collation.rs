//! The order in which a reader expects names: Bea, Émile, Zack. In titles, 2 comes before 10.
//!
//! It is Unicode's default collation. The keys are worked out here and stored, so that both engines
//! agree whatever their locale.

use std::sync::LazyLock;

use icu_collator::options::{CollatorOptions, Strength};
use icu_collator::preferences::CollationNumericOrdering;
use icu_collator::{Collator, CollatorBorrowed, CollatorPreferences};

use crate::base::Key;

/// How many characters of a name count, and how many bytes of their key.
/// PostgreSQL cannot index a value of any length.
const KEY_LENGTH: usize = 160;
const TITLE_KEY_LENGTH: usize = 2_000;

/// What gives someone their place in an alphabetical list.
#[derive(Clone, Debug)]
pub struct SortName {
    /// The name that is shown, folded.
    pub shown: String,
    /// Tells apart those who are shown alike.
    pub unique: String,
}

impl SortName {
    pub fn of(unique: &str) -> Self {
        Self { shown: unique.to_owned(), unique: unique.to_owned() }
    }

    /// Text whose bytes sort as the names do.
    pub fn sort_key(&self) -> String {
        static NAMES: Lazy = LazyLock::new(|| collator(CollationNumericOrdering::False));
        format!("{} {}", hex::encode(collation_key(&NAMES, &self.shown, KEY_LENGTH)), self.unique)
    }
}

/// Bytes that sort as titles do.
pub fn title_key(title: &str) -> Vec<u8> {
    static TITLES: Lazy = LazyLock::new(|| collator(CollationNumericOrdering::True));
    collation_key(&TITLES, title, TITLE_KEY_LENGTH)
}

type Lazy = LazyLock<Option<CollatorBorrowed<'static>>>;

fn collator(numbers: CollationNumericOrdering) -> Option<CollatorBorrowed<'static>> {
    let mut preferences = CollatorPreferences::default();
    preferences.numeric_ordering = Some(numbers);
    let mut options = CollatorOptions::default();
    options.strength = Some(Strength::Secondary);
    Collator::try_new(preferences, options).ok()
}

fn collation_key(collator: &Lazy, text: &str, length: usize) -> Vec<u8> {
    let mut key = Vec::new();
    if let Some(collator) = &**collator {
        let start: String = text.chars().take(length).collect();
        let Ok(()) = collator.write_sort_key_to(&start, &mut key);
    }
    key.truncate(length);
    key
}

/// A cursor holds the names, and so outlasts a change in how keys are made.
impl Key for SortName {
    fn to_text(&self) -> String {
        format!("name:{}\n{}", self.shown, self.unique)
    }

    fn from_text(text: &str) -> Option<Self> {
        let names = text.strip_prefix("name:").filter(|names| !names.contains('\0'))?;
        let (shown, unique) = names.split_once('\n')?;
        Some(Self { shown: shown.to_owned(), unique: unique.to_owned() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// If a new version of the collator fails this, add a migration that empties every `sort_key` and
    /// `title_key`.
    #[test]
    fn keys_are_made_as_the_stored_ones_were() {
        assert_eq!(
            SortName::of("émile łoś 李").sort_key(),
            "33433b41330441474f04fa350401458840b2448806 émile łoś 李"
        );
    }
}

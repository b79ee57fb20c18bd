//! The form in which texts are searched, so that they are found as people type them.
//!
//! It is stored. A change to it needs a migration that has every `searchable` worked out again.

use std::cell::Cell;
use std::iter;

use caseless::Caseless;
use icu_properties::props::{
    Dash, DefaultIgnorableCodePoint, GeneralCategory, LineBreak, QuotationMark, Script,
};
use icu_properties::{CodePointMapData, CodePointSetData};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::{canonical_combining_class, is_combining_mark};

const SOFT_HYPHEN: char = '\u{ad}';
/// How many of a phrase's hyphens are tried as the end of a line.
const BREAKABLE_HYPHENS: usize = 4;

/// No case, accents or invisible characters; one kind of quote, of dash and of digit; and a space only where
/// it parts two words. Folding here rather than in SQL makes both engines agree.
pub fn fold(text: &str) -> String {
    fold_in_steps(text, usize::MAX).0
}

/// [`fold`], and how far it had read `text` whenever it had written another `step` bytes. It reads a few characters
/// ahead.
pub fn fold_in_steps(text: &str, step: usize) -> (String, Vec<usize>) {
    let (read, mut offsets, mut next) = (Cell::new(0), Vec::new(), step);
    let characters = text.char_indices().inspect(|&(at, _)| read.set(at)).map(|(_, c)| c);
    let on_written = |length| {
        if length >= next {
            offsets.push(read.get());
            next += step;
        }
    };
    let folded = if text.is_ascii() {
        close_gaps(characters.map(|c| plain_quote(c.to_ascii_lowercase())), on_written)
    } else {
        close_gaps(plain(characters), on_written)
    };
    (folded, offsets)
}

/// How many letters, digits and signs `text` has once it is folded. If a text is cut anywhere but before a combining
/// mark, those of its parts add up to its own.
pub fn weight(text: &str) -> usize {
    let is_solid = |&c: &char| Gap::None.and(c).is_none();
    if text.is_ascii() {
        return text.chars().filter(is_solid).count();
    }
    plain(text.chars()).nfd().filter(is_solid).count()
}

fn plain(text: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    let shown = text.filter(|&c| c == SOFT_HYPHEN || !(is_invisible(c) || is_trade_mark(c)));
    let decomposed = shown.map(plain_quote).nfkd().default_case_fold().nfkd().map(plain_quote);
    let composed = without_optional_marks(decomposed).nfc();
    composed.map(plain_arabic).map(plain_digit).flat_map(plain_latin)
}

/// A line for each of `parts`, so that no phrase runs from one into the next. Never empty.
pub fn lines<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    parts.into_iter().map(|part| fold(part) + "\n").collect()
}

/// What a folded text may hold in place of a folded `phrase`: a line that ended in the hyphen of
/// `well-known` has lost it.
pub fn spellings(phrase: &str) -> Vec<String> {
    let is_in_word =
        |&at: &usize| phrase[..at].ends_with(is_letter) && phrase[at + 1..].starts_with(is_letter);
    let hyphens = Vec::from_iter(phrase.match_indices('-').map(|(at, _)| at).filter(is_in_word));
    let without = |lost: &[usize]| -> String {
        phrase.char_indices().filter(|(at, _)| !lost.contains(at)).map(|(_, c)| c).collect()
    };
    let each = hyphens.chunks(1).take(BREAKABLE_HYPHENS);
    let all = (hyphens.len() > 1).then_some(hyphens.as_slice());
    iter::once(phrase.to_owned()).chain(each.chain(all).map(without)).collect()
}

fn is_letter(c: char) -> bool {
    c.is_alphabetic() || is_combining_mark(c)
}

fn is_invisible(c: char) -> bool {
    const TATWEEL: char = '\u{640}';
    c == TATWEEL || CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(c)
}

/// Nobody types these, and some would be spelled out as letters of the word before.
fn is_trade_mark(c: char) -> bool {
    matches!(c, '™' | '℠' | '®')
}

pub(super) fn script(c: char) -> Script {
    CodePointMapData::<Script>::new().get(c)
}

fn plain_quote(c: char) -> char {
    let is_quote = if c.is_ascii() {
        matches!(c, '"' | '`')
    } else {
        "´ʹʺʻʼ′″׳״".contains(c) || CodePointSetData::new::<QuotationMark>().contains(c)
    };
    if is_quote { '\'' } else { c }
}

fn without_optional_marks(decomposed: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    let mut base = ' ';
    decomposed.filter(move |&c| {
        if c.is_ascii() || !is_combining_mark(c) {
            base = c;
            return true;
        }
        makes_another_letter(base, c)
    })
}

/// The vowel signs of Indic scripts, Thai tones and Japanese voicing do. Accents and the vowel points
/// of Arabic and Hebrew do not.
fn makes_another_letter(base: char, mark: char) -> bool {
    const NUKTA: u8 = 7;
    match (base, mark) {
        // й, ў and ї; the stroke of ≠; and the voicing of kana.
        ('и' | 'у', '\u{306}') | ('і', '\u{308}') | (_, '\u{338}' | '\u{3099}' | '\u{309a}') => {
            true
        }
        _ if canonical_combining_class(mark) == NUKTA => false,
        _ => !matches!(
            script(mark),
            Script::Inherited
                | Script::Arabic
                | Script::Coptic
                | Script::Cyrillic
                | Script::Ethiopic
                | Script::Hebrew
                | Script::Mandaic
                | Script::Nko
                | Script::Samaritan
                | Script::Syriac
        ),
    }
}

/// Spells letters such as ø, ł and æ, whose marks are no characters of their own, in ASCII.
fn plain_latin(c: char) -> impl Iterator<Item = char> {
    let ascii = (!c.is_ascii() && script(c) == Script::Latin).then(|| deunicode::deunicode_char(c));
    let ascii = ascii.flatten().filter(|text| text.starts_with(|c: char| c.is_ascii_alphabetic()));
    let spelled = ascii.unwrap_or_default().chars().map(|c| c.to_ascii_lowercase());
    spelled.chain(ascii.is_none().then_some(c))
}

/// Letters and separators that differ only with the keyboard, or by a sign for reciting.
fn plain_arabic(c: char) -> char {
    match c {
        'ی' => 'ي',
        'ک' => 'ك',
        'ٱ' => 'ا',
        '٫' => '.',
        '٬' => ',',
        _ => c,
    }
}

/// Unicode keeps the digits of each script together, from zero to nine.
fn plain_digit(c: char) -> char {
    let is_digit = |&c: &char| {
        CodePointMapData::<GeneralCategory>::new().get(c) == GeneralCategory::DecimalNumber
    };
    if c.is_ascii() || !is_digit(&c) {
        return c;
    }
    let lower = ('\0'..c).rev().take_while(is_digit).count();
    char::from(b'0' + (lower % 10) as u8)
}

/// What stands between two other characters.
#[derive(Clone, Copy, PartialEq)]
enum Gap {
    None,
    Space,
    SoftHyphen,
    Hyphen,
    /// A hyphen, and then the end of its line.
    BrokenWord,
    Dash,
}

impl Gap {
    /// None if `c` is no part of a gap.
    fn and(self, c: char) -> Option<Self> {
        Some(match (self, c) {
            (_, 'a'..='z') => return None,
            (Self::None, SOFT_HYPHEN) => Self::SoftHyphen,
            (_, SOFT_HYPHEN) => self,
            (Self::None | Self::SoftHyphen, '-' | '\u{2010}' | '\u{58a}') => Self::Hyphen,
            (Self::Hyphen | Self::SoftHyphen, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}') => {
                Self::BrokenWord
            }
            (Self::None | Self::SoftHyphen, _) if c.is_whitespace() => Self::Space,
            _ if c.is_whitespace() => self,
            _ if CodePointSetData::new::<Dash>().contains(c) => Self::Dash,
            _ => return None,
        })
    }

    fn between(self, before: Option<char>, after: Option<char>) -> Option<char> {
        let mut sides = [before, after].into_iter();
        match self {
            Self::None | Self::SoftHyphen => None,
            Self::Space => sides.all(|side| side.is_some_and(|c| !is_unspaced(c))).then_some(' '),
            Self::BrokenWord if sides.all(|side| side.is_some_and(is_letter)) => None,
            Self::BrokenWord | Self::Hyphen | Self::Dash => Some('-'),
        }
    }
}

fn close_gaps(characters: impl Iterator<Item = char>, mut on_written: impl FnMut(usize)) -> String {
    let (mut text, mut gap) = (String::new(), Gap::None);
    for c in characters {
        if let Some(wider) = gap.and(c) {
            gap = wider;
            continue;
        }
        if gap != Gap::None {
            text.extend(gap.between(text.chars().next_back(), Some(c)));
            gap = Gap::None;
        }
        text.push(c);
        on_written(text.len());
    }
    text.extend(gap.between(text.chars().next_back(), None));
    text
}

/// Whether `c` is of a script that is written without spaces.
fn is_unspaced(c: char) -> bool {
    !c.is_ascii()
        && ("、。・ー".contains(c)
            || CodePointMapData::<LineBreak>::new().get(c) == LineBreak::ComplexContext
            || matches!(
                script(c),
                Script::Han
                    | Script::Hiragana
                    | Script::Katakana
                    | Script::Bopomofo
                    | Script::Yi
                    | Script::Tibetan
                    | Script::Javanese
                    | Script::Balinese
            ))
}

//! JSON values as text whose bytes sort as the values do: false, true, numbers, strings, and then all lists and
//! objects alike. Working it out here makes both engines agree, on numbers of any length.
//!
//! It is stored. A change to it needs a migration that empties every `title_key`.

use serde_json::{Number, Value};
use sha2::{Digest, Sha256};

use crate::base::limits::METADATA_BOUND;

/// Sort before and after every key.
pub const LOWEST: &str = "";
pub const HIGHEST: &str = "~";

/// A key begins with its type, and a number's goes on with its sign and its exponent.
const NUMBER_HEAD: usize = 18;

/// None for null. Equal values have one key, and others do not.
pub fn of(value: &Value) -> Option<String> {
    Some(match value {
        Value::Null => return None,
        Value::Bool(flag) => format!("b{}", u8::from(*flag)),
        Value::Number(number) => cut(of_number(number), NUMBER_HEAD + METADATA_BOUND.max + 1),
        // PostgreSQL cannot store NUL.
        Value::String(text) => {
            let text = cut(text.clone(), METADATA_BOUND.max);
            format!("s{}", text.replace('\u{1}', "\u{1}\u{2}").replace('\0', "\u{1}\u{1}"))
        }
        Value::Array(_) | Value::Object(_) => "x".to_owned(),
    })
}

/// Bounds on the keys of all values that are of the same type as that of `key`.
pub fn of_type(key: &str) -> [String; 2] {
    let start = String::from_iter(key.chars().take(1));
    let end = start.bytes().map(|tag| char::from(tag + 1)).collect();
    [start, end]
}

/// PostgreSQL cannot index a value of any length. What is longer than `length` still compares rightly with all that
/// is not.
fn cut(mut text: String, length: usize) -> String {
    if let Some((end, _)) = text.char_indices().nth(length) {
        let hash = hex::encode(Sha256::digest(&text));
        text.replace_range(end.., &hash);
    }
    text
}

fn of_number(number: &Number) -> String {
    let spelled = number.as_str();
    let unsigned = spelled.trim_start_matches('-');
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    let digits = digits.trim_start_matches('0');
    if digits.is_empty() {
        return "n1".to_owned();
    }
    let beyond = if exponent.starts_with('-') { i64::MIN } else { i64::MAX };
    let shift = digits.len() as i64 - fraction.len() as i64;
    let exponent = exponent.parse().unwrap_or(beyond).saturating_add(shift).abs_diff(i64::MIN);
    let digits = digits.trim_end_matches('0');
    if unsigned == spelled {
        return format!("n2{exponent:016x}{digits}");
    }
    // The larger, the earlier; and -1.5 comes before -1, which it begins with.
    let reversed = String::from_iter(digits.bytes().map(|digit| char::from(b'9' - digit + b'0')));
    format!("n0{:016x}{reversed}{HIGHEST}", !exponent)
}

//! The names in a cell of groups or roles: a plain list, a JSON array, or distinguished names.

use anyhow::{bail, ensure};
use serde_json::Value;
use x509_cert::attr::AttributeTypeAndValue;

use super::findings::ColumnError;
use super::status;
use crate::base::wording::quoted;
use crate::text::fold;

/// Unlike a comma, these are hardly ever part of a name.
const SEPARATORS: [char; 3] = [';', '|', '\n'];
const BRACKETS: [(char, char); 3] = [('[', ']'), ('{', '}'), ('(', ')')];
/// The attributes that end a distinguished name, and those that may come before them.
const ROOTS: [&str; 3] = ["dc", "o", "c"];
const LEAVES: [&str; 3] = ["cn", "ou", "uid"];

pub struct Item {
    pub name: String,
    /// The rest of its distinguished name, folded.
    pub parent: Option<String>,
}

impl Item {
    fn named(name: &str) -> Self {
        Self { name: name.to_owned(), parent: None }
    }
}

/// A name that exists is never split.
pub fn items(cell: &str, exists: impl Fn(&str) -> bool) -> anyhow::Result<Vec<Item>> {
    // An earlier release may have made a group of such a name.
    ensure!(!cell.contains("??"), ColumnError::lost_letters(cell));
    if exists(cell) {
        return Ok(vec![Item::named(cell)]);
    }
    let array = array(cell)?;
    let parts = match &array {
        Some(names) => {
            names.iter().map(|name| name.trim()).filter(|name| !name.is_empty()).collect()
        }
        None => split(unbracketed(cell).unwrap_or(cell), &SEPARATORS),
    };
    let mut items = Vec::new();
    for &part in &parts {
        let pieces = split(part, &[',']);
        if has_attribute(part, &LEAVES) && !exists(part) {
            items.extend(distinguished(&pieces).ok_or_else(|| unreadable(part))?);
        } else if array.is_some() || exists(part) {
            items.push(Item::named(part));
        } else if parts.len() == 1 || pieces.len() < 2 {
            ensure!(!pieces.iter().any(|piece| is_fragment(piece)), unreadable(cell));
            items.extend(pieces.into_iter().map(Item::named));
        } else {
            bail!(
                "{} could be one name or several; create it first, or use one separator",
                quoted(part)
            );
        }
    }
    for Item { name, .. } in items.iter().filter(|item| !exists(&item.name)) {
        ensure!(!name.contains('?'), ColumnError::lost_letters(name));
        if name.len() > 1 && name.is_ascii() && status::answer(name).is_some() {
            let name = quoted(name);
            bail!(ColumnError(format!(
                "{name} is a yes or a no, where a name belongs; write the name"
            )));
        }
    }
    Ok(items)
}

fn unreadable(cell: &str) -> ColumnError {
    ColumnError(format!(
        "{} is a list that is cut off or cannot be read; write the names with `;` between them",
        quoted(cell)
    ))
}

/// At each separator that no backslash escapes.
fn split<'a>(text: &'a str, separators: &[char]) -> Vec<&'a str> {
    let mut is_escaped = false;
    let parts = text.split(|c| {
        let was_escaped = is_escaped;
        is_escaped = c == '\\' && !was_escaped;
        !was_escaped && separators.contains(&c)
    });
    parts.map(str::trim).filter(|part| !part.is_empty()).collect()
}

/// What is inside `[…]` or PowerShell's `{…}`, unless it is a name such as `[EU] Legal [old]`.
fn unbracketed(cell: &str) -> Option<&str> {
    BRACKETS[..2].iter().find_map(|&(open, close)| {
        let inner = cell.strip_prefix(open)?.strip_suffix(close)?;
        (inner.find(open) <= inner.find(close)).then_some(inner.trim())
    })
}

/// The names in a list of quoted strings or of objects, as JSON and Python write it.
fn array(cell: &str) -> Result<Option<Vec<String>>, ColumnError> {
    let inner = unbracketed(cell).unwrap_or(cell);
    if !(inner.starts_with(['"', '{']) || inner.starts_with('\'') && inner.ends_with('\'')) {
        return Ok(None);
    }
    let json = if inner.contains('"') { inner.to_owned() } else { inner.replace('\'', "\"") };
    let name = |item: &Value| {
        let named = ["displayName", "display", "name"].into_iter().find_map(|key| item.get(key));
        named.unwrap_or(item).as_str().map(str::to_owned)
    };
    let values: Vec<Value> =
        serde_json::from_str(&format!("[{json}]")).map_err(|_| unreadable(cell))?;
    values.iter().map(name).collect::<Option<_>>().map(Some).ok_or_else(|| unreadable(cell))
}

fn has_attribute(text: &str, names: &[&str]) -> bool {
    let attribute = text.split_once('=').map_or("", |(attribute, _)| attribute.trim());
    names.iter().any(|name| attribute.eq_ignore_ascii_case(name))
}

/// The first value of each distinguished name. PowerShell joins them with spaces, and scripts with commas.
fn distinguished(pieces: &[&str]) -> Option<Vec<Item>> {
    let parted = |piece: &&str| -> Vec<String> {
        let mut spaces = piece.match_indices(' ').map(|(at, _)| piece.split_at(at));
        match spaces
            .find(|(root, next)| has_attribute(root, &ROOTS) && has_attribute(next, &LEAVES))
        {
            Some((root, next)) => vec![root.to_owned(), next.trim().to_owned()],
            None => vec![(*piece).to_owned()],
        }
    };
    let components: Vec<String> = pieces.iter().flat_map(parted).collect();
    if components.iter().any(|component| !component.contains('=') || is_cut_off(component)) {
        return None;
    }
    let item = |name: &[String]| {
        let (first, parent) = name.split_first()?;
        // Of several attributes, as in `CN=Ops+OU=Sales`, the first.
        let joined = split(first, &['+']);
        let first = if joined.iter().all(|part| part.contains('=')) { joined[0] } else { first };
        let value = first.split_once('=')?.1.trim();
        let unescaped: AttributeTypeAndValue = format!("CN={value}").parse().ok()?;
        let name = str::from_utf8(unescaped.value.value()).ok()?.to_owned();
        Some(Item { name, parent: Some(fold(&parent.join(","))) })
    };
    let goes_on =
        |one: &String, next: &String| !(has_attribute(one, &ROOTS) && has_attribute(next, &LEAVES));
    components.chunk_by(goes_on).map(item).collect()
}

/// What splitting leaves of a list in some other form.
fn is_fragment(piece: &str) -> bool {
    let count = |c: char| piece.matches(c).count();
    BRACKETS.iter().any(|&(open, close)| count(open) != count(close))
        || count('"') % 2 == 1
        || has_attribute(piece, &ROOTS)
        || has_attribute(piece, &LEAVES)
        || is_cut_off(piece)
}

fn is_cut_off(text: &str) -> bool {
    text.ends_with("...") || text.ends_with('…')
}

//! Putting values into sentences.

const QUOTED_LENGTH: usize = 80;

/// A client's input as an error message shows it: short, on one line, in backticks.
pub fn quoted(input: &str) -> String {
    let mut shown = String::new();
    for c in input.chars().take(QUOTED_LENGTH) {
        if c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    let cut = if input.chars().nth(QUOTED_LENGTH).is_some() { "…" } else { "" };
    format!("`{shown}{cut}`")
}

/// `a`, `a and b`, `a, b and c`.
pub fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

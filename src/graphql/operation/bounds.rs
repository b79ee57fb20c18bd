//! The limits that must hold before the parser and the validator see a document, because both
//! recurse and the validator expands fragments.

use std::collections::HashSet;

use async_graphql::parser::types::{ExecutableDocument, Selection, SelectionSet};
use async_graphql::{Name, ServerError, ServerResult};

use crate::error::Result;
use crate::limits;

pub fn check_text(query: &str) -> Result<()> {
    limits::QUERY.check(query.len())?;
    let (mut rest, mut depth) = (query.as_bytes(), 0_usize);
    loop {
        rest = match rest {
            [] => return Ok(()),
            [b'"', b'"', b'"', rest @ ..] => after_block_string(rest),
            [b'"', rest @ ..] => after_string(rest),
            [b'#', ..] => {
                &rest[rest.iter().position(|c| b"\r\n".contains(c)).unwrap_or(rest.len())..]
            }
            [b'{' | b'[' | b'(', rest @ ..] => {
                depth += 1;
                limits::NESTING.check(depth)?;
                rest
            }
            [b'}' | b']' | b')', rest @ ..] => {
                depth = depth.saturating_sub(1);
                rest
            }
            [_, rest @ ..] => rest,
        };
    }
}

fn after_string(mut text: &[u8]) -> &[u8] {
    loop {
        text = match text {
            [] => return text,
            [b'"' | b'\r' | b'\n', rest @ ..] => return rest,
            [b'\\', _, rest @ ..] | [_, rest @ ..] => rest,
        };
    }
}

/// The parser reads a block string that never ends as an empty string and the start of another, so
/// what follows may well be brackets.
fn after_block_string(start: &[u8]) -> &[u8] {
    let mut text = start;
    loop {
        text = match text {
            [] => return after_string(start),
            [b'"', b'"', b'"', rest @ ..] => return rest,
            [b'\\', b'"', b'"', b'"', rest @ ..] | [_, rest @ ..] => rest,
        };
    }
}

/// Walks every operation with its fragments spread out, giving up as soon as a limit is passed.
pub fn check_expansion(document: &ExecutableDocument) -> ServerResult<()> {
    let mut walk =
        Walk { document, open: Vec::new(), used: HashSet::new(), selections: 0, aliases: 0 };
    for (_, operation) in document.operations.iter() {
        walk.aliases = 0;
        walk.visit(&operation.node.selection_set.node, 1, 1)?;
    }
    match document.fragments.iter().find(|(name, _)| !walk.used.contains(name)) {
        Some((name, unused)) => {
            Err(ServerError::new(format!("The fragment `{name}` is never used."), Some(unused.pos)))
        }
        None => Ok(()),
    }
}

struct Walk<'a> {
    document: &'a ExecutableDocument,
    /// The fragments that are being spread.
    open: Vec<&'a Name>,
    used: HashSet<&'a Name>,
    selections: usize,
    aliases: usize,
}

impl<'a> Walk<'a> {
    fn visit(&mut self, set: &'a SelectionSet, depth: usize, nesting: usize) -> ServerResult<()> {
        for selection in &set.items {
            self.selections += 1;
            limits::EXPANSION.check(self.selections)?;
            limits::DEPTH.check(depth)?;
            limits::NESTING.check(nesting)?;
            match &selection.node {
                Selection::Field(field) => {
                    self.aliases += usize::from(field.node.alias.is_some());
                    limits::ALIASES.check(self.aliases)?;
                    self.visit(&field.node.selection_set.node, depth + 1, nesting + 1)?;
                }
                Selection::InlineFragment(inline) => {
                    self.visit(&inline.node.selection_set.node, depth, nesting + 1)?
                }
                Selection::FragmentSpread(spread) => {
                    let name = &spread.node.fragment_name.node;
                    if self.open.contains(&name) {
                        return Err(ServerError::new(
                            format!("The fragment `{name}` spreads itself."),
                            Some(spread.pos),
                        ));
                    }
                    let Some(fragment) = self.document.fragments.get(name) else { continue };
                    self.used.insert(name);
                    self.open.push(name);
                    self.visit(&fragment.node.selection_set.node, depth, nesting + 1)?;
                    self.open.pop();
                }
            }
        }
        Ok(())
    }
}

//! A document's place in a list, with the passage in which a search found it.

use std::sync::Arc;

use async_graphql::{Object, SimpleObject};

use super::documents::Document;
use crate::base::{Criteria, Result};
use crate::graphql::execution::engine;
use crate::service::finding;
use crate::text::snippet;

#[derive(Clone)]
pub struct DocumentEdge {
    cursor: String,
    node: Document,
    phrases: Arc<[String]>,
}

impl DocumentEdge {
    pub fn new(cursor: String, node: Document, criteria: &Criteria) -> Self {
        Self { cursor, node, phrases: Arc::clone(&criteria.phrases) }
    }
}

/// A row of a list, with its place in it.
#[Object(crate = "engine")]
impl DocumentEdge {
    /// The place of this row. Pass it as `after` or `before` to go on from here.
    async fn cursor(&self) -> &str {
        &self.cursor
    }

    /// The row at this place in the list.
    async fn node(&self) -> &Document {
        &self.node
    }

    /// A passage of the document that shows what `search` or `textSearch` found. Null if nothing was looked for.
    async fn snippet(&self) -> Option<Result<Snippet>> {
        if self.phrases.is_empty() {
            return None;
        }
        let row = &self.node.0;
        let load = finding::snippets(row.caller(), row.siblings(), &self.phrases);
        Some(row.shared(load).await.map(Snippet::from))
    }
}

/// A passage of a document's text, file, description or path, or else its title.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
pub struct Snippet {
    /// Up to 200 characters, exactly as they were written. This is plain text, not HTML.
    text: String,
    /// The stretches of `text` that matched, in order and without overlap.
    marks: Vec<SnippetMark>,
}

/// A stretch of a snippet's text. Offsets count UTF-16 code units, as JavaScript's `slice` does.
#[derive(SimpleObject)]
#[graphql(crate = "engine")]
pub struct SnippetMark {
    /// The offset at which the mark begins, from 0.
    start: usize,
    /// The first offset after the mark.
    end: usize,
}

impl From<snippet::Snippet> for Snippet {
    fn from(snippet::Snippet { text, marks }: snippet::Snippet) -> Self {
        let units = |bytes: usize| text[..bytes].encode_utf16().count();
        let marks =
            marks.iter().map(|mark| SnippetMark { start: units(mark.start), end: units(mark.end) });
        Self { marks: marks.collect(), text }
    }
}

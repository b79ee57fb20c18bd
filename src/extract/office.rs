//! The text of a Word, Excel or PowerPoint file.

use std::io::{self, Cursor, Write};

use anyhow::ensure;
use office_oxide::options::Damage;
use office_oxide::{Document, DocumentFormat};
use zip::ZipArchive;

/// The kinds of `altChunk`, a file that Word shows as part of the body, that the library reads.
const READABLE_CHUNKS: [&str; 4] = [".html", ".htm", ".xhtml", ".txt"];

pub fn write_text(
    content: Vec<u8>,
    format: DocumentFormat,
    output: &mut impl Write,
) -> anyhow::Result<()> {
    let has_unread_chunk = has_unread_chunk(&content).unwrap_or(false);
    let document = Document::from_reader(Cursor::new(content), format)?;
    output.write_all(document.plain_text().as_bytes())?;
    output.flush()?;
    let has_losses = has_unread_chunk || document.damage().iter().any(Damage::is_loss);
    ensure!(!has_losses, "some of it cannot be read");
    Ok(())
}

/// The library passes over the other kinds, such as MHT and RTF, without a word.
fn has_unread_chunk(content: &[u8]) -> anyhow::Result<bool> {
    let mut archive = ZipArchive::new(Cursor::new(content))?;
    let relations = io::read_to_string(archive.by_name("word/_rels/document.xml.rels")?)?;
    let is_readable = |tag: &str| {
        let mut values = tag.split(['"', '\'']);
        values.any(|value| READABLE_CHUNKS.iter().any(|end| value.ends_with(end)))
    };
    Ok(relations.to_lowercase().split('<').any(|tag| tag.contains("/afchunk") && !is_readable(tag)))
}

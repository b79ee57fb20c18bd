//! Getting the text out of a file.
//!
//! A parser can panic, loop for ever or fill the memory, and no thread can be saved from the last
//! two. So each file is read by a child process, which takes it on standard input, writes its text
//! to standard output, and says by its exit code whether that is all.

pub mod child;
mod office;
mod pdf;
mod process;

use std::fmt;
use std::str::FromStr;

use encoding_rs::Encoding;
use office_oxide::DocumentFormat;

pub use self::process::{Extractor, Interruption};
use crate::store::entity::TextStatus;
use crate::text::plain_text;

pub struct Extracted {
    pub status: TextStatus,
    pub text: String,
}

impl Extracted {
    pub fn nothing(status: TextStatus) -> Self {
        Self { status, text: String::new() }
    }

    fn new(text: String, is_whole: bool) -> Self {
        match (text.trim().is_empty(), is_whole) {
            (true, true) => Self::nothing(TextStatus::Absent),
            (true, false) => Self::nothing(TextStatus::Failed),
            (false, true) => Self { status: TextStatus::Whole, text },
            (false, false) => Self { status: TextStatus::Partial, text },
        }
    }
}

/// A kind of file that has text. Prints as the child's argument.
#[derive(Clone, Copy)]
pub enum Format {
    Pdf,
    Office(DocumentFormat),
    /// With the encoding that its type declares.
    Plain(Option<&'static Encoding>),
}

impl Format {
    /// The name comes before the type, since Windows calls a CSV file an Excel workbook.
    pub fn of(name: &str, content_type: &str, start: &[u8]) -> Option<Self> {
        if start.starts_with(b"%PDF-") {
            return Some(Self::Pdf);
        }
        let plain = || {
            let is_plain = plain_text::is_declared(name, content_type);
            is_plain.then(|| Self::Plain(plain_text::charset(content_type)))
        };
        let by_type = || {
            let extensions = mime_guess::get_mime_extensions_str(content_type)?;
            extensions.iter().find_map(|extension| Self::of_extension(extension))
        };
        let by_name = name.rsplit_once('.').and_then(|(_, end)| Self::of_extension(end));
        by_name.or_else(plain).or_else(by_type)
    }

    fn of_extension(extension: &str) -> Option<Self> {
        let pdf = extension.eq_ignore_ascii_case("pdf").then_some(Self::Pdf);
        pdf.or_else(|| DocumentFormat::from_extension(extension).map(Self::Office))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Pdf => "pdf",
            Self::Office(format) => format.extension(),
            Self::Plain(encoding) => encoding.map_or("txt", Encoding::name),
        })
    }
}

impl FromStr for Format {
    type Err = std::convert::Infallible;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Ok(Self::of_extension(name).unwrap_or(Self::Plain(Encoding::for_label(name.as_bytes()))))
    }
}

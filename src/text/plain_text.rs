//! Reading a file of plain text, in whichever encoding it came.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use mime::Mime;

const EXTENSIONS: [&str; 8] = ["txt", "text", "md", "markdown", "rst", "csv", "tsv", "log"];

/// A byte order mark overrules the `declared` encoding, and that a guess. NUL is dropped.
pub fn decode(content: &[u8], declared: Option<&'static Encoding>) -> String {
    // Many clients say Latin-1 whatever they send.
    let declared =
        declared.filter(|&said| said != WINDOWS_1252 || str::from_utf8(content).is_err());
    let encoding = declared.unwrap_or_else(|| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Allow);
        // Not as the last of it, so that a file that is cut off within a character is no less UTF-8.
        detector.feed(content, false);
        detector.guess(None, Utf8Detection::Allow)
    });
    encoding.decode(content).0.replace('\0', "")
}

/// The encoding that a type declares. Many clients say UTF-8 whatever they send.
pub fn charset(content_type: &str) -> Option<&'static Encoding> {
    let mime = content_type.parse::<Mime>().ok()?;
    let label = mime.get_param(mime::CHARSET)?;
    let declared = Encoding::for_label_no_replacement(label.as_str().as_bytes())?;
    (declared != UTF_8).then_some(declared)
}

/// Whether a file's type or its name says that it is plain text.
pub fn is_declared(name: &str, content_type: &str) -> bool {
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    content_type.parse::<Mime>().is_ok_and(|mime| mime.type_() == mime::TEXT)
        || EXTENSIONS.iter().any(|known| known.eq_ignore_ascii_case(extension))
}

/// An eighth of random bytes are control characters. A coloured log has escapes too.
pub fn is_binary(text: &str) -> bool {
    let is_odd = |c: &char| c.is_ascii_control() && !c.is_whitespace() && *c != '\u{1b}';
    text.chars().filter(is_odd).count() > (text.chars().count() / 20).max(2)
}

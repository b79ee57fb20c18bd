//! Email addresses as people paste them. Every address that is stored or looked up is read here.

use email_address::{EmailAddress, Options};
use percent_encoding::percent_decode_str;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::base::wording::quoted;
use crate::base::{Error, Result, limits};
use crate::text;

const QUOTES: [(char, char); 5] = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’'), ('(', ')')];

/// An address, and the name that may come before it, as in `Ida Lee <ida@example.org>`.
pub struct Mailbox {
    pub name: Option<String>,
    pub address: String,
}

impl Mailbox {
    /// Drops what mail programs, links and lists put around one address, and checks the rest.
    pub fn parse(pasted: &str) -> Result<Self> {
        let pasted = text::required("email", pasted, limits::EMAIL)?;
        let refuse = |problem| Error::bad_input("email", format!("{} {problem}", quoted(&pasted)));
        let visible: String = pasted.chars().filter(|&c| !text::is_invisible(c)).nfkc().collect();
        let whole = unwrapped(&visible);
        let bracketed = whole.strip_suffix('>').and_then(|whole| whole.rsplit_once('<'));
        let (name, address) = bracketed.unwrap_or(("", whole));
        let address = without_scheme(unwrapped(address));
        // Address books repeat the address where they know no name.
        let name = Some(unquoted(name.trim()))
            .filter(|name| !name.is_empty() && !name.eq_ignore_ascii_case(&address));
        if address.matches('@').count() > 1 || name.is_some_and(|name| name.contains('@')) {
            return Err(refuse("holds more than one address; keep one"));
        }
        let options = Options::default().without_display_text().without_domain_literal();
        if EmailAddress::parse_with_options(&address, options).is_err() || has_strays(&address) {
            return Err(refuse("is not an email address"));
        }
        limits::EMAIL.check_argument("email", address.chars().count())?;
        Ok(Self { name: name.map(str::to_owned), address })
    }
}

/// The bare address, if `pasted` holds one.
pub fn address(pasted: &str) -> Option<String> {
    Mailbox::parse(pasted).ok().map(|mailbox| mailbox.address)
}

fn unwrapped(text: &str) -> &str {
    let is_separator = |c: char| c.is_whitespace() || matches!(c, ';' | ',');
    unquoted(
        text.trim_start_matches(is_separator).trim_end_matches(|c| is_separator(c) || c == '.'),
    )
}

fn unquoted(text: &str) -> &str {
    let inner = |(open, close): (char, char)| text.strip_prefix(open)?.strip_suffix(close);
    QUOTES.into_iter().find_map(inner).map_or(text, str::trim)
}

/// `smtp:` is how Exchange and Active Directory write an address.
fn without_scheme(text: &str) -> String {
    match text.split_once(':') {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("mailto") => {
            percent_decode_str(rest.trim().trim_start_matches('/')).decode_utf8_lossy().into_owned()
        }
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("smtp") => rest.trim().to_owned(),
        _ => text.to_owned(),
    }
}

/// The grammar allows a leading quotation mark and any symbol beyond ASCII, but they come from pasting.
fn has_strays(address: &str) -> bool {
    address.starts_with(['\'', '"', '`'])
        || address
            .contains(|c: char| !(c.is_ascii() || c.is_alphanumeric() || is_combining_mark(c)))
}

//! Splits a query into tokens, in one pass that never goes back.

use std::fmt;

use async_graphql_parser::{Pos, Positioned};
use async_graphql_value::Number;

use super::refusal::{Refusal, Result};
use crate::base::limits;
use crate::base::wording::quoted;

const BLOCK_QUOTE: &str = r#"""""#;
const ESCAPED_BLOCK_QUOTE: &str = r#"\""""#;

#[derive(PartialEq)]
pub enum Token<'a> {
    Punctuator(&'a str),
    Name(&'a str),
    Number(Number),
    String(String),
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Punctuator(text) | Self::Name(text) => f.write_str(&quoted(text)),
            Self::Number(_) => f.write_str("a number"),
            Self::String(_) => f.write_str("a string"),
            Self::End => f.write_str("the end of the query"),
        }
    }
}

pub struct Lexer<'a> {
    rest: &'a str,
    pos: Pos,
    tokens: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(query: &'a str) -> Self {
        Self { rest: query, pos: Pos { line: 1, column: 1 }, tokens: 0 }
    }

    pub fn token(&mut self) -> Result<Positioned<Token<'a>>> {
        self.skip_ignored();
        let pos = self.pos;
        let token = match self.rest.as_bytes() {
            [] => return Ok(Positioned::new(Token::End, pos)),
            [b'.', b'.', b'.', ..] => Token::Punctuator(self.take(3)),
            [c, ..] if b"!$():=@[]{}".contains(c) => Token::Punctuator(self.take(1)),
            [b'"', b'"', b'"', ..] => Token::String(self.block_string()?),
            [b'"', ..] => Token::String(self.string()?),
            [b'-' | b'0'..=b'9', ..] => Token::Number(self.number()?),
            [b'_' | b'a'..=b'z' | b'A'..=b'Z', ..] => {
                let name = self.take_while(is_in_name);
                limits::IDENTIFIER.check(name.len())?;
                Token::Name(name)
            }
            _ => {
                let found = quoted(&self.rest[..self.rest.ceil_char_boundary(1)]);
                return Err(Refusal::at(pos, format!("The character {found} is out of place.")));
            }
        };
        self.tokens += 1;
        limits::TOKENS.check(self.tokens)?;
        Ok(Positioned::new(token, pos))
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        let mut previous = ' ';
        for c in taken.chars() {
            match (previous, c) {
                ('\r', '\n') => {}
                (_, '\r' | '\n') => self.pos = Pos { line: self.pos.line + 1, column: 1 },
                _ => self.pos.column += 1,
            }
            previous = c;
        }
        self.rest = rest;
        taken
    }

    fn take_while(&mut self, mut belongs: impl FnMut(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()))
    }

    fn skip_ignored(&mut self) {
        let mut in_comment = false;
        self.take_while(|c| {
            in_comment = c == '#' || (in_comment && !matches!(c, '\r' | '\n'));
            in_comment || matches!(c, ' ' | '\t' | '\r' | '\n' | ',' | '\u{feff}')
        });
    }

    fn number(&mut self) -> Result<Number> {
        let (pos, mut previous) = (self.pos, None);
        let text = self.take_while(|c| {
            let may_have_sign = matches!(previous.replace(c), None | Some('e' | 'E'));
            is_in_name(c) || c == '.' || (may_have_sign && matches!(c, '+' | '-'))
        });
        // JSON has the same grammar, but its parser may read `-0` as a float.
        let number = text
            .parse::<Number>()
            .ok()
            .map(|number| text.parse::<i64>().map_or(number, Into::into));
        number.ok_or_else(|| Refusal::at(pos, format!("{} is not a number.", quoted(text))))
    }

    fn string(&mut self) -> Result<String> {
        let (start, mut value) = (self.pos, String::new());
        self.take(1);
        loop {
            value += self.take_while(|c| !matches!(c, '"' | '\\' | '\r' | '\n'));
            if self.rest.starts_with('"') {
                self.take(1);
                return Ok(value);
            }
            let Some(escape) = self.rest.strip_prefix('\\') else {
                return Err(Refusal::at(start, "This string does not end on its line."));
            };
            let (c, rest) = unescape(escape)
                .ok_or_else(|| Refusal::at(self.pos, "This escape names no character."))?;
            value.push(c);
            self.take(self.rest.len() - rest.len());
        }
    }

    fn block_string(&mut self) -> Result<String> {
        let start = self.pos;
        self.take(BLOCK_QUOTE.len());
        let mut ends = self.rest.match_indices(BLOCK_QUOTE).map(|(index, _)| index);
        let end = ends
            .find(|&end| !self.rest[..end].ends_with('\\'))
            .ok_or_else(|| Refusal::at(start, "This block string does not end."))?;
        let raw = self.take(end);
        self.take(BLOCK_QUOTE.len());
        let text = raw.replace(ESCAPED_BLOCK_QUOTE, BLOCK_QUOTE);
        Ok(dedent(&text.replace("\r\n", "\n").replace('\r', "\n")))
    }
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The character that follows a backslash, and the text after it.
fn unescape(text: &str) -> Option<(char, &str)> {
    let (letter, rest) = text.split_at_checked(1)?;
    let c = match letter {
        "\"" => '"',
        "\\" => '\\',
        "/" => '/',
        "b" => '\u{8}',
        "f" => '\u{c}',
        "n" => '\n',
        "r" => '\r',
        "t" => '\t',
        "u" => return unescape_unicode(rest),
        _ => return None,
    };
    Some((c, rest))
}

/// What follows `\u`: `{1F600}`, `00E9`, or the surrogate pair `D83D\uDE00`.
fn unescape_unicode(text: &str) -> Option<(char, &str)> {
    if let Some(braced) = text.strip_prefix('{') {
        let (digits, rest) = braced.split_once('}')?;
        return Some((char::from_u32(hexadecimal(digits)?)?, rest));
    }
    let (first, rest) = code_unit(text)?;
    if let Some(c) = char::from_u32(first.into()) {
        return Some((c, rest));
    }
    let (second, rest) = code_unit(rest.strip_prefix("\\u")?)?;
    Some((char::decode_utf16([first, second]).next()?.ok()?, rest))
}

fn code_unit(text: &str) -> Option<(u16, &str)> {
    let (digits, rest) = text.split_at_checked(4)?;
    Some((hexadecimal(digits)?.try_into().ok()?, rest))
}

fn hexadecimal(digits: &str) -> Option<u32> {
    u32::from_str_radix(digits, 16).ok().filter(|_| digits.len() <= 8 && !digits.starts_with('+'))
}

/// Drops the indentation that all lines after the first share, and the blank lines at both ends.
fn dedent(text: &str) -> String {
    let is_content = |c| !matches!(c, ' ' | '\t' | '\n');
    let (Some(first), Some(last)) = (text.find(is_content), text.rfind(is_content)) else {
        return String::new();
    };
    let indent = text.split('\n').skip(1).filter_map(|line| line.find(is_content)).min();
    let start = text[..first].rfind('\n').map_or(0, |index| index + 1);
    let end = text[last..].find('\n').map_or(text.len(), |index| last + index);
    let mut value = String::with_capacity(end - start);
    for (index, line) in text[start..end].split('\n').enumerate() {
        if index > 0 {
            value.push('\n');
        }
        let is_opening_line = index == 0 && start == 0;
        let indent = indent.filter(|_| !is_opening_line).unwrap_or(0);
        value += line.get(indent..).unwrap_or_default();
    }
    value
}

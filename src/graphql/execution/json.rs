//! Writing a reply as JSON, of which the small objects are written as soon as they are resolved.
//!
//! A tree of values for a whole page takes longer to build and to free than the page takes to read. So a
//! small object becomes its own JSON, in a [`Value::Binary`], which no field of the schema returns.

use std::io;

use async_graphql::{Name, ServerError, Value};
use serde::{Serialize, Serializer as _};
use serde_json::Serializer;
use serde_json::ser::Formatter;

/// A larger object stays a tree, so that it is not copied again at each level above it, and is written
/// where that may take time.
const SMALL: usize = 4 << 10;

/// Quotes, commas, numbers and the like, for each value.
const PUNCTUATION: usize = 8;

struct Verbatim;

impl Formatter for Verbatim {
    fn write_byte_array<W: io::Write + ?Sized>(
        &mut self,
        out: &mut W,
        json: &[u8],
    ) -> io::Result<()> {
        out.write_all(json)
    }
}

pub fn write(out: impl io::Write, reply: &impl Serialize) -> serde_json::Result<()> {
    reply.serialize(&mut Serializer::with_formatter(out, Verbatim))
}

/// Frees each value as it is written, so that a large reply is not in memory twice.
pub fn write_reply(
    out: &mut impl io::Write,
    errors: &[ServerError],
    data: Value,
) -> io::Result<()> {
    out.write_all(b"{")?;
    if !errors.is_empty() {
        out.write_all(br#""errors":"#)?;
        write(&mut *out, &errors)?;
        out.write_all(b",")?;
    }
    out.write_all(br#""data":"#)?;
    drain(out, data)?;
    out.write_all(b"}")
}

fn drain<W: io::Write>(out: &mut W, value: Value) -> io::Result<()> {
    let comma = |out: &mut W, place| if place > 0 { out.write_all(b",") } else { Ok(()) };
    match value {
        Value::List(items) => {
            out.write_all(b"[")?;
            for (place, item) in items.into_iter().enumerate() {
                comma(out, place)?;
                drain(out, item)?;
            }
            out.write_all(b"]")
        }
        Value::Object(fields) => {
            out.write_all(b"{")?;
            for (place, (key, value)) in fields.into_iter().enumerate() {
                comma(out, place)?;
                write(&mut *out, &key)?;
                out.write_all(b":")?;
                drain(out, value)?;
            }
            out.write_all(b"}")
        }
        leaf => Ok(write(out, &leaf)?),
    }
}

pub fn object(fields: Vec<(&Name, Value)>) -> Value {
    let size = fields.iter().map(|(key, value)| key.len() + size_of(value)).sum();
    if size < SMALL {
        let mut json = Vec::with_capacity(size);
        let entries = fields.iter().map(|(key, value)| (key.as_str(), value));
        if Serializer::with_formatter(&mut json, Verbatim).collect_map(entries).is_ok() {
            return written(json);
        }
    }
    Value::Object(fields.into_iter().map(|(key, value)| (key.clone(), value)).collect())
}

/// A list in which neighbours that are JSON already are joined, so that each frees its memory for the next.
#[derive(Default)]
pub struct List {
    items: Vec<Value>,
    joined: Vec<u8>,
}

impl List {
    pub fn push(&mut self, item: Value) {
        let Value::Binary(json) = item else {
            self.flush();
            return self.items.push(item);
        };
        if self.joined.len() + json.len() >= SMALL {
            self.flush();
        }
        if !self.joined.is_empty() {
            self.joined.push(b',');
        }
        self.joined.extend_from_slice(&json);
    }

    pub fn finish(mut self) -> Value {
        self.flush();
        Value::List(self.items)
    }

    fn flush(&mut self) {
        if !self.joined.is_empty() {
            self.items.push(written(self.joined.clone()));
            self.joined.clear();
        }
    }
}

fn written(json: Vec<u8>) -> Value {
    Value::Binary(json.into_boxed_slice().into())
}

/// About what it takes as JSON, as far as that is small.
fn size_of(value: &Value) -> usize {
    PUNCTUATION
        + match value {
            Value::String(text) => text.len(),
            Value::Enum(name) => name.len(),
            Value::Number(number) => number.as_str().len(),
            Value::Binary(json) => json.len(),
            Value::List(items) => items.iter().map(size_of).sum(),
            Value::Object(_) => SMALL,
            Value::Null | Value::Boolean(_) => 0,
        }
}

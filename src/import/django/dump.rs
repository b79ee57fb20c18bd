//! Reading a dump one row at a time.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::PathBuf;

use anyhow::Context;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};

use super::bad_input;
use super::finite::Finite;
use crate::import::progress;

const LARGEST_ROW: u64 = 64 << 20;
const BUFFER: usize = 64 << 10;
const GZIP: &[u8] = &[0x1f, 0x8b];

pub struct Dump {
    path: PathBuf,
    size: u64,
}

impl Dump {
    pub fn at(path: PathBuf) -> anyhow::Result<Self> {
        let shown = path.display();
        let file =
            path.metadata().map_err(|error| bad_input(format!("cannot read {shown}: {error}")))?;
        if !file.is_file() {
            return Err(bad_input(format!(
                "{shown} must be a file, since it is read several times"
            )));
        }
        Ok(Self { size: file.len(), path })
    }

    /// One pass. `purpose` stands beside the progress bar.
    pub fn rows(&self, purpose: &'static str) -> anyhow::Result<Rows> {
        let input =
            self.open(purpose).with_context(|| format!("cannot read {}", self.path.display()))?;
        Ok(Rows { input, is_array: false, count: 0 })
    }

    /// The SHA-256 of its text, which is the same gzipped or not. Takes one pass.
    pub fn digest(&self) -> io::Result<String> {
        let mut input = self.open("identifying the dump")?;
        let mut hash = Sha256::new();
        while let text @ [_, ..] = input.fill_buf()? {
            hash.update(text);
            let length = text.len();
            input.consume(length);
        }
        Ok(hex::encode(hash.finalize()))
    }

    fn open(&self, purpose: &'static str) -> io::Result<Input> {
        let bar = progress::bar(self.size, purpose, "{wide_bar} {percent}% {msg}, {eta} left");
        let buffered = |read: Box<dyn Read>| BufReader::with_capacity(BUFFER, read);
        let mut input = buffered(Box::new(bar.wrap_read(File::open(&self.path)?)));
        if input.fill_buf()?.starts_with(GZIP) {
            input = buffered(Box::new(MultiGzDecoder::new(input)));
        }
        // A redirect in PowerShell writes UTF-16.
        let text = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input);
        Ok(buffered(Box::new(Finite::new(text))))
    }
}

type Input = BufReader<Box<dyn Read>>;

pub struct Rows {
    input: Input,
    /// A JSON array, and not JSON Lines. Known after the first byte.
    is_array: bool,
    count: u64,
}

impl Rows {
    /// None at the end of the dump.
    pub fn read(&mut self) -> anyhow::Result<Option<Row>> {
        self.count += 1;
        self.next_row().map_err(|error| {
            let cause = error.to_string();
            // The parser starts again at each row, so its lines are not the file's.
            let cause = cause.split(" at line ").next().unwrap_or_default();
            bad_input(format!(
                "cannot read row {} of the dump: {cause}. It must be whole, and JSON in UTF-8 or \
                 UTF-16, as from `python -Xutf8 manage.py dumpdata --output dump.json`",
                self.count
            ))
        })
    }

    fn next_row(&mut self) -> anyhow::Result<Option<Row>> {
        let is_first = self.count == 1;
        if is_first {
            self.is_array = self.skip(b'[')?;
        }
        if self.is_array {
            if self.skip(b']')? {
                anyhow::ensure!(self.peek()?.is_none(), "there is more after the closing `]`");
                return Ok(None);
            }
            anyhow::ensure!(is_first || self.skip(b',')?, "expected `,` or `]`");
        } else if self.peek()?.is_none() {
            return Ok(None);
        }
        anyhow::ensure!(self.peek()? == Some(b'{'), "expected `{{`");
        // Most rows are in the buffer, from which they are parsed several times faster.
        let mut buffered =
            serde_json::Deserializer::from_slice(self.input.buffer()).into_iter::<Row>();
        let row: Row = if let Some(Ok(row)) = buffered.next() {
            let length = buffered.byte_offset();
            self.input.consume(length);
            row
        } else {
            let mut rest = self.input.by_ref().take(LARGEST_ROW);
            let row = Row::deserialize(&mut serde_json::Deserializer::from_reader(&mut rest));
            anyhow::ensure!(rest.limit() > 0, "it is over {} MiB", LARGEST_ROW >> 20);
            row?
        };
        Ok(Some(Row { number: self.count, model: row.model.to_lowercase(), ..row }))
    }

    /// The next byte that is not white space.
    fn peek(&mut self) -> io::Result<Option<u8>> {
        loop {
            match self.input.fill_buf()?.first().copied() {
                Some(byte) if byte.is_ascii_whitespace() => self.input.consume(1),
                next => return Ok(next),
            }
        }
    }

    fn skip(&mut self, byte: u8) -> io::Result<bool> {
        let is_next = self.peek()? == Some(byte);
        self.input.consume(is_next.into());
        Ok(is_next)
    }
}

/// Prints as the report names it.
#[derive(Deserialize)]
pub struct Row {
    pub model: String,
    /// Null where `--natural-primary` has left it out.
    #[serde(default)]
    pk: Value,
    fields: Box<RawValue>,
    #[serde(skip)]
    pub number: u64,
}

impl Row {
    pub fn pk(&self) -> Option<String> {
        key(&self.pk)
    }

    pub fn fields(&self) -> anyhow::Result<Fields<'_>> {
        let fields = serde_json::from_str(self.fields.get()).map(Fields);
        fields.map_err(|_| bad_input(format!("the `fields` of {self} are not an object")))
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.pk() {
            Some(pk) => write!(f, "{}:{pk}", self.model),
            None => write!(f, "{} in row {}", self.model, self.number),
        }
    }
}

/// Each is parsed when it is asked for.
pub struct Fields<'a>(BTreeMap<String, &'a RawValue>);

impl<'a> Fields<'a> {
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.0.keys()
    }

    /// Null if it is absent.
    pub fn value(&self, name: &str) -> Value {
        self.0.get(name).copied().map(parse).unwrap_or_default()
    }

    /// Empty if it is null or absent.
    pub fn text(&self, name: &str) -> String {
        key_or_text(self.value(name)).unwrap_or_default()
    }

    /// What a many-to-many field names, or the one row that a foreign key does.
    pub fn references(&self, name: &str) -> impl Iterator<Item = Value> + use<'a> {
        let all =
            |&raw: &&'a RawValue| serde_json::from_str(raw.get()).unwrap_or_else(|_| vec![raw]);
        let all: Vec<&RawValue> = self.0.get(name).map(all).unwrap_or_default();
        all.into_iter().map(parse).filter(|reference| !reference.is_null())
    }
}

/// What cannot be a value, such as half of a surrogate pair, is kept as it was written.
fn parse(raw: &RawValue) -> Value {
    serde_json::from_str(raw.get()).unwrap_or_else(|_| raw.get().trim_matches('"').into())
}

/// A primary or natural key as text. A number and its digits in a string are one key, as in guardian.
pub fn key(reference: &Value) -> Option<String> {
    key_or_text(reference.clone())
}

fn key_or_text(value: Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text),
        other => Some(other.to_string()),
    }
}

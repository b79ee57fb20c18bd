//! Python writes `NaN` and `Infinity`, which are not JSON. No float is imported, so each is read as 0.

use std::io::{self, Read};

pub struct Finite<R> {
    json: R,
    state: State,
}

#[derive(Clone, Copy)]
enum State {
    Outside,
    InString,
    Escaped,
    /// In one of the two words, of which these letters are yet to come.
    InWord(&'static [u8]),
}

impl<R> Finite<R> {
    pub fn new(json: R) -> Self {
        Self { json, state: State::Outside }
    }
}

impl<R: Read> Read for Finite<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        use State::*;
        let length = self.json.read(output)?;
        for byte in &mut output[..length] {
            (self.state, *byte) = match (self.state, *byte) {
                (InString, b'\\') => (Escaped, *byte),
                (InString, b'"') => (Outside, *byte),
                (InString | Escaped, _) | (_, b'"') => (InString, *byte),
                (InWord([next, rest @ ..]), letter) if letter == *next => (InWord(rest), b' '),
                (_, b'N') => (InWord(b"aN"), b'0'),
                (_, b'I') => (InWord(b"nfinity"), b'0'),
                _ => (Outside, *byte),
            };
        }
        Ok(length)
    }
}

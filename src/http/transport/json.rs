//! Parses a client's JSON, and stops as soon as the tree would pass a limit.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Number, Value};

use crate::base::{Error, Limit, Result, limits};

/// Wherever serde_json later converts an object with such a key, it parses the key's string value
/// as JSON, out of reach of these limits. It also passes the digits of a number under such a key.
const RESERVED_KEY: &str = "$serde_json::private::";

pub fn parse(argument: &'static str, text: &[u8]) -> Result<Value> {
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    let mut parser = serde_json::Deserializer::from_slice(text);
    let mut tree = Tree::default();
    let value = tree.deserialize(&mut parser).and_then(|value| parser.end().map(|()| value));
    value.map_err(|error| match tree.passed {
        Some(limit) => limit.exceeded(),
        None => Error::bad_input(argument, format!("it is not JSON ({error})")),
    })
}

#[derive(Default)]
struct Tree {
    values: usize,
    nesting: usize,
    /// The parser's own error type can carry only a message.
    passed: Option<Limit>,
}

impl Tree {
    fn check<E: de::Error>(&mut self, limit: Limit, amount: usize) -> Result<(), E> {
        limit.check(amount).map_err(|error| {
            self.passed = Some(limit);
            E::custom(error)
        })
    }

    fn descend<E: de::Error>(&mut self) -> Result<(), E> {
        self.nesting += 1;
        self.check(limits::JSON_NESTING, self.nesting)
    }
}

impl<'de> DeserializeSeed<'de> for &mut Tree {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.values += 1;
        self.check(limits::JSON_VALUES, self.values)?;
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Tree {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        self.descend()?;
        // The default would reserve room for four, and a client can nest lists of one.
        let mut items = Vec::with_capacity(1);
        while let Some(item) = source.next_element_seed(&mut *self)? {
            items.push(item);
        }
        self.nesting -= 1;
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Value, A::Error> {
        let mut key = source.next_key::<String>()?;
        if key.as_ref().is_some_and(|key| key.starts_with(RESERVED_KEY)) {
            return source.next_value_seed(Digits).map(Value::Number);
        }
        self.descend()?;
        let mut fields = Map::with_capacity(1);
        while let Some(name) = key {
            if name.starts_with(RESERVED_KEY) {
                return Err(de::Error::custom("a key is reserved"));
            }
            // A gateway in front may have read the other one.
            if fields.insert(name, source.next_value_seed(&mut *self)?).is_some() {
                return Err(de::Error::custom("an object has a key twice"));
            }
            key = source.next_key()?;
        }
        self.nesting -= 1;
        Ok(fields.into())
    }
}

/// What follows a reserved key. The parser hands over an owned string only for the digits of a
/// number, so a client that writes the key itself is refused.
struct Digits;

impl<'de> DeserializeSeed<'de> for Digits {
    type Value = Number;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Number, D::Error> {
        deserializer.deserialize_any(self).map_err(|_| de::Error::custom("a key is reserved"))
    }
}

#[expect(clippy::serde_api_misuse, reason = "refusing a borrowed string is the point")]
impl Visitor<'_> for Digits {
    type Value = Number;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the digits of a number")
    }

    fn visit_string<E: de::Error>(self, digits: String) -> Result<Number, E> {
        digits.parse().map_err(E::custom)
    }
}

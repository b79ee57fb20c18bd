//! The messages and close codes of `graphql-transport-ws`.

use std::borrow::Cow;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::base::Error;

pub const NAME: &str = "graphql-transport-ws";
pub const ACK: &[u8] = br#"{"type":"connection_ack"}"#;
pub const PONG: &[u8] = br#"{"type":"pong"}"#;

/// Of an operation's id, in bytes.
const ID_LENGTH: usize = 256;

/// From the client.
pub enum Message {
    Init {
        authorization: Option<String>,
    },
    /// Any operation. Its JSON is left for whoever applies the limits.
    Subscribe {
        id: String,
        payload: Box<RawValue>,
    },
    Complete {
        id: String,
    },
    Ping,
    Pong,
}

#[derive(Deserialize)]
struct Envelope {
    r#type: String,
    id: Option<String>,
    payload: Option<Box<RawValue>>,
}

#[derive(Deserialize)]
struct InitPayload {
    #[serde(alias = "Authorization")]
    authorization: Option<String>,
}

impl Message {
    pub fn read(text: &str) -> Result<Self, Close> {
        let Envelope { r#type, id, payload } =
            object(text).ok_or(Close::invalid("A message must be a JSON object with a `type`."))?;
        let id = id.filter(|id| (1..=ID_LENGTH).contains(&id.len()));
        let id = id.ok_or(Close::invalid("This message needs an `id` of 1 to 256 bytes."));
        Ok(match r#type.as_str() {
            "connection_init" => {
                let problem = "The `payload` must be an object, and its `authorization` a string.";
                let payload = object(payload.as_deref().map_or("{}", RawValue::get));
                let InitPayload { authorization } = payload.ok_or(Close::invalid(problem))?;
                Self::Init { authorization }
            }
            "subscribe" => Self::Subscribe {
                id: id?,
                payload: payload
                    .filter(|payload| payload.get().starts_with('{'))
                    .ok_or(Close::invalid("This message needs an object as its `payload`."))?,
            },
            "complete" => Self::Complete { id: id? },
            "ping" => Self::Ping,
            "pong" => Self::Pong,
            _ => return Err(Close::invalid("A client sends no message of this `type`.")),
        })
    }
}

/// serde would read a struct from a list too.
fn object<T: DeserializeOwned>(json: &str) -> Option<T> {
    serde_json::from_str(json).ok().filter(|_| json.trim_start().starts_with('{'))
}

/// What stands before the payload of a message about the operation `id`. A brace follows it.
pub fn head(of_type: &str, id: &str) -> String {
    format!(r#"{{"id":{},"type":"{of_type}","payload":"#, serde_json::Value::from(id))
}

pub fn complete(id: &str) -> String {
    serde_json::json!({ "id": id, "type": "complete" }).to_string()
}

/// Why a socket closes.
#[derive(Clone, PartialEq)]
pub struct Close {
    pub code: u16,
    pub reason: Cow<'static, str>,
}

impl Close {
    pub const BY_CLIENT: Self = Self::new(1000, "The client has closed.");
    pub const SHUTDOWN: Self = Self::new(1001, "The server is stopping.");
    pub const BROKEN: Self = Self::new(1002, "The connection broke.");
    pub const NOT_UTF8: Self = Self::new(1007, "A message must be in UTF-8.");
    pub const NOT_READING: Self = Self::new(1013, "The client stopped reading.");
    pub const TOO_LARGE: Self =
        Self::new(1009, "A message exceeds the limit `messageSize`. Send it by HTTP.");
    pub const BEFORE_ACK: Self = Self::new(4401, "Unauthorized");
    pub const REFUSED: Self = Self::new(
        4403,
        "The credentials are unknown, expired or revoked, or their user is deactivated.",
    );
    pub const WRONG_PROTOCOL: Self = Self::new(4406, "Subprotocol not acceptable");
    pub const NO_INIT: Self = Self::new(4408, "Connection initialisation timeout");
    pub const SECOND_INIT: Self = Self::new(4429, "Too many initialisation requests");

    const fn new(code: u16, reason: &'static str) -> Self {
        Self { code, reason: Cow::Borrowed(reason) }
    }

    pub const fn invalid(reason: &'static str) -> Self {
        Self::new(4400, reason)
    }

    pub fn id_in_use(id: &str) -> Self {
        Self { code: 4409, reason: format!("Subscriber for {id} already exists").into() }
    }
}

/// Clients connect again after 4403 and 1013, and give up after 4500.
impl From<Error> for Close {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Unauthenticated(_) => Self::REFUSED.code,
            Error::Unavailable(_) | Error::DiskFull | Error::LimitExceeded { .. } => 1013,
            _ => 4500,
        };
        Self { code, reason: error.to_string().into() }
    }
}

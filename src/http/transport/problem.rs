//! Errors as HTTP responses.

use axum::Json;
use axum::http::StatusCode;
use axum::http::header::{ACCEPT_ENCODING, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::response::{IntoResponse, Response};
use serde_json::Value;
use utoipa::ToSchema;

use crate::base::{Code, Error, limits};

/// Why a request was refused.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it only documents what `Error` is turned into")]
pub struct Problem {
    /// One of the GraphQL API's error codes, such as `FORBIDDEN`.
    code: String,
    /// A sentence for people.
    message: String,
    /// The capabilities or roles that the caller lacks.
    missing: Option<Vec<String>>,
    /// The parameter, header or field that is wrong.
    argument: Option<String>,
}

pub fn status(error: &Error) -> StatusCode {
    if let Error::LimitExceeded { limit, .. } = error {
        return match *limit {
            limits::BODY | limits::FILE | limits::ENVELOPE => StatusCode::PAYLOAD_TOO_LARGE,
            limits::FAILED_SIGN_INS
            | limits::WAITING_SIGN_INS
            | limits::WAITING
            | limits::REPLY_MEMORY => StatusCode::TOO_MANY_REQUESTS,
            _ if limit.name == limits::REQUEST_TIME => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::BAD_REQUEST,
        };
    }
    match error.code() {
        _ if matches!(error, Error::PreconditionFailed { .. }) => StatusCode::PRECONDITION_FAILED,
        _ if matches!(error, Error::EncodedUpload) => StatusCode::UNSUPPORTED_MEDIA_TYPE,
        Code::Unauthenticated => StatusCode::UNAUTHORIZED,
        Code::Forbidden | Code::Escalation => StatusCode::FORBIDDEN,
        Code::NotFound => StatusCode::NOT_FOUND,
        Code::BadUserInput => StatusCode::BAD_REQUEST,
        Code::Conflict | Code::LastManager | Code::LastAdmin | Code::LimitExceeded => {
            StatusCode::CONFLICT
        }
        Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        Code::Internal => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

/// `body`, with the status and headers that go with `error`.
pub fn respond(error: &Error, body: impl IntoResponse) -> Response {
    super::log_line::note_error(&error.code().to_string());
    let advice = match error {
        Error::Unauthenticated(_) => Some((WWW_AUTHENTICATE, "Bearer")),
        Error::Unavailable(_) => Some((RETRY_AFTER, "5")),
        Error::EncodedUpload => Some((ACCEPT_ENCODING, "identity")),
        _ => None,
    };
    (status(error), advice.map(|header| [header]), body).into_response()
}

/// `{"code": …, "message": …}`, with the details that GraphQL puts into `extensions`.
impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let mut body = self.details();
        body.insert("message".to_owned(), self.to_string().into());
        let mut response = respond(&self, Json(Value::Object(body)));
        // For the console, which shows it as a page instead.
        response.extensions_mut().insert(self);
        response
    }
}

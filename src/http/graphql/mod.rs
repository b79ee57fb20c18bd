//! GraphQL over HTTP, as its specification has it, with Apollo's batching and persisted queries.
//!
//! async-graphql-axum's extractor reads only requests with files. Given the others, it would run
//! mutations over GET, parse `text/plain`, and ignore the body limit.

mod exchange;
mod multipart;
mod payload;
mod socket;

use std::cmp::Reverse;
use std::sync::Arc;

use async_graphql::ServerError;
use axum::Router;
use axum::extract::{FromRequestParts, Request, State};
use axum::http::header::{ALLOW, CONTENT_TYPE};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use data_url::mime::Mime;

use self::exchange::{Exchange, errors};
use self::payload::Payload;
use super::site::persisted;
use super::transport::input::header_items;
use super::transport::{body, form, problem, reply};
use super::{Shared, Site};
use crate::base::{Error, Result};
use crate::graphql::Uploads;
use crate::service::Client;

pub const PATH: &str = "/graphql";

pub fn routes() -> Router<Arc<Site>> {
    Router::new().route(PATH, get(serve).post(serve))
}

pub fn has_files(request: &Request) -> bool {
    request.method() == Method::POST && form::boundary(request.headers()).is_some()
}

/// The two forms of reply. The older one answers 200 to whatever is well-formed.
#[derive(Clone, Copy, PartialEq)]
enum Format {
    Json,
    GraphQl,
}

impl Format {
    const GRAPHQL: &str = "application/graphql-response+json";

    /// The one that the client likes best; none if it takes neither.
    fn accepted(headers: &HeaderMap) -> Option<Self> {
        let range = |item| str::from_utf8(item).ok()?.parse::<Mime>().ok();
        let mut items = header_items(headers, "accept").peekable();
        if items.peek().is_none() {
            return Some(Self::Json);
        }
        let ranges = Vec::from_iter(items.filter_map(range));
        // The most exact range that it matches gives its quality, and the earlier of two equals wins.
        let rank = |names: &[(&str, &str)]| {
            let place = names
                .iter()
                .find_map(|(main, sub)| ranges.iter().position(|it| it.matches(main, sub)))?;
            let quality: f32 = ranges[place].get_parameter("q").map_or(Ok(1.0), str::parse).ok()?;
            (quality > 0.0).then_some((quality, Reverse(place)))
        };
        let json = rank(&[("application", "json"), ("application", "*"), ("*", "*")]);
        let graphql = rank(&[("application", "graphql-response+json")]);
        json.or(graphql).map(|_| if graphql > json { Self::GraphQl } else { Self::Json })
    }

    fn content_type(self) -> HeaderValue {
        HeaderValue::from_static(match self {
            Self::Json => "application/json; charset=utf-8",
            Self::GraphQl => "application/graphql-response+json; charset=utf-8",
        })
    }
}

async fn serve(State(site): Shared, request: Request) -> Response {
    if socket::is_wanted(&request) {
        return socket::open(site, request).unwrap_or_else(|error| refusal(&error));
    }
    let Some(format) = Format::accepted(request.headers()) else {
        let problem = format!("it must allow `application/json` or `{}`", Format::GRAPHQL);
        let error = Error::bad_input("Accept", problem);
        return (StatusCode::NOT_ACCEPTABLE, errors(vec![error.into()])).into_response();
    };
    let mut response = answer(&site, format, request).await.unwrap_or_else(|error| {
        site.metrics.count_error(error.code().to_string());
        refusal(&error)
    });
    response.headers_mut().insert(CONTENT_TYPE, format.content_type());
    response
}

/// For a request that failed before any operation was looked at.
pub fn refusal(error: &Error) -> Response {
    problem::respond(error, errors(vec![error.clone().into()]))
}

async fn answer(site: &Arc<Site>, format: Format, request: Request) -> Result<Response> {
    let has_files = has_files(&request);
    let (mut parts, body) = request.into_parts();
    let is_post = parts.method == Method::POST;
    if is_post && !has_files && !body::is_json(&parts.headers) {
        let problem =
            "it must be `application/json` in UTF-8, or `multipart/form-data` with a boundary";
        let error = Error::bad_input("Content-Type", problem);
        return Ok((StatusCode::UNSUPPORTED_MEDIA_TYPE, errors(vec![error.into()])).into_response());
    }
    let client = Client::from_request_parts(&mut parts, site).await?;
    let (payload, uploads, size) = if has_files {
        let (operation, uploads, size) = multipart::receive(&client, parts, body).await?;
        (Payload::One(operation), uploads, size)
    } else {
        let content =
            if is_post { Some(body::read(&client, &parts.headers, body).await?) } else { None };
        let size = content.as_ref().map_or_else(|| parts.uri.query().map_or(0, str::len), Vec::len);
        let read = move || {
            content.map_or_else(|| Payload::from_url(&parts.uri), |json| Payload::from_body(&json))
        };
        (client.work(size, read).await??, Uploads::default(), size)
    };
    let exchange = Exchange { site, client: &client, size, uploads: Arc::new(uploads) };

    let replies = match payload {
        Payload::Batch(operations) => exchange.answer_batch(operations).await?,
        Payload::One(operation) => match exchange.prepare_single(operation).await? {
            Ok(prepared) if is_post || !prepared.is_mutation() => exchange.answer(prepared).await?,
            refused => {
                // Bad credentials are the first thing to know.
                client.identify().await?;
                return Ok(refuse(format, refused.err()));
            }
        },
    };
    Ok(reply::send(replies, Arc::clone(&client.budget), site.request_timeout))
}

/// For an operation that is invalid, or else a mutation that came by GET.
fn refuse(format: Format, faults: Option<Vec<ServerError>>) -> Response {
    match faults {
        Some(found) if format == Format::Json || found.iter().all(persisted::is_miss) => {
            errors(found).into_response()
        }
        Some(found) => (StatusCode::BAD_REQUEST, errors(found)).into_response(),
        None => {
            let error = Error::bad_input("query", "a mutation must be sent by POST");
            (StatusCode::METHOD_NOT_ALLOWED, [(ALLOW, "POST")], errors(vec![error.into()]))
                .into_response()
        }
    }
}

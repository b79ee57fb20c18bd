//! Talking to a running server. The command line is a client of the GraphQL API like any other.

use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{anyhow, bail};
use reqwest::header::{CONTENT_TYPE, HeaderMap};
use reqwest::{RequestBuilder, Response, StatusCode};
use serde_json::{Map, Value, json};
use url::Url;

use super::credentials;
use super::names::Address;
use super::table::{Output, items};
use crate::base::limits;
use crate::base::limits::PAGE_SIZE;
use crate::base::{Code, Expiry};

#[derive(clap::Args)]
#[command(next_help_heading = "Server")]
pub struct Remote {
    /// The server
    #[arg(long, global = true, env = "CORPUSGATE_URL", default_value = "http://127.0.0.1:8000", value_parser = server_url)]
    pub url: Url,
    /// A session or personal access token [default: the one kept by `corpusgate login`]
    #[arg(long, global = true, env = "CORPUSGATE_TOKEN", hide_env_values = true)]
    pub token: Option<String>,
    /// Print JSON instead of a table
    #[arg(long, global = true)]
    pub json: bool,
}

fn server_url(text: &str) -> Result<Url, &'static str> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or(
        "expected an address that begins with http:// or https://, such as http://127.0.0.1:8000",
    )
}

impl Remote {
    pub fn client(&self) -> anyhow::Result<Client> {
        let given = self.token.clone().filter(|token| !token.is_empty());
        Client::new(&self.url, if given.is_some() { given } else { credentials::get(&self.url)? })
    }

    pub fn show(&self, output: Output) -> String {
        if self.json { format!("{:#}\n", output.data) } else { output.text }
    }
}

/// The server said no, or could not be reached.
#[derive(Debug, thiserror::Error)]
#[error("{message} ({code})")]
pub struct Refusal {
    code: Code,
    message: String,
    /// The server gave no answer in time, and may still be at work.
    is_late: bool,
}

impl Refusal {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), is_late: false }
    }

    pub fn bad_input(message: impl Into<String>) -> Self {
        Self::new(Code::BadUserInput, message)
    }

    /// None if `error` is not a refusal.
    pub fn code_of(error: &anyhow::Error) -> Option<Code> {
        error.downcast_ref().map(|refusal: &Self| refusal.code)
    }

    pub fn not_found(what: &str) -> Self {
        Self::new(Code::NotFound, format!("No {what} was found."))
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(match self.code {
            Code::Internal => 1,
            Code::BadUserInput | Code::LimitExceeded => 2,
            Code::Unauthenticated => 3,
            Code::Forbidden | Code::Escalation => 4,
            Code::NotFound => 5,
            Code::Conflict | Code::LastManager | Code::LastAdmin => 6,
            Code::Unavailable => 7,
        })
    }
}

/// How often a change that outlasts the server's time for a request is asked for.
const LONG_CALLS: usize = 20;

pub struct Client {
    http: reqwest::Client,
    endpoint: Url,
    token: Option<String>,
}

impl Client {
    pub fn new(server: &Url, token: Option<String>) -> anyhow::Result<Self> {
        let http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(Duration::from_secs(30))
            // For each read, not for the whole of a long download.
            .read_timeout(Duration::from_secs(300));
        Ok(Self {
            http: http.build()?,
            endpoint: server.join("/graphql")?,
            token: token.map(|token| token.trim().to_owned()),
        })
    }

    /// Runs an operation that has one root field, and returns that field.
    pub async fn call(&self, query: &str, variables: Value) -> anyhow::Result<Value> {
        Ok(self.fields(query, variables).await?.into_values().next().unwrap_or_default())
    }

    /// [`Self::call`], for a long change that is safe to repeat until the server has finished it.
    pub async fn call_until_done(&self, query: &str, variables: Value) -> anyhow::Result<Value> {
        for _ in 0..LONG_CALLS {
            match self.call(query, variables.clone()).await {
                Err(error) if error.downcast_ref().is_some_and(|it: &Refusal| it.is_late) => {
                    eprintln!("The server is still at work.")
                }
                outcome => return outcome,
            }
        }
        let advice = "The server has not finished, and may yet. Look again later, and repeat the command if need be.";
        bail!(Refusal::new(Code::Unavailable, advice))
    }

    /// Runs an operation, and returns all its root fields.
    pub async fn fields(
        &self,
        query: &str,
        variables: Value,
    ) -> anyhow::Result<Map<String, Value>> {
        let body = json!({ "query": query, "variables": variables });
        let response = self.send(self.http.post(self.endpoint.clone()).json(&body)).await?;
        let status = response.status();
        let mut reply: Value = response.json().await.unwrap_or_default();

        if let Some(error) = reply.pointer("/errors/0") {
            let code = error["extensions"]["code"].as_str().and_then(|code| code.parse().ok());
            let code = code.unwrap_or(Code::Internal);
            let lacks_token = self.token.is_none() && !query.contains("tokenAuth");
            if code == Code::Unauthenticated && lacks_token {
                bail!(not_signed_in());
            }
            let mut message = error["message"].as_str().unwrap_or_default().to_owned();
            let refused =
                Vec::from_iter(items(&error["extensions"]["objectIds"]).filter_map(Value::as_str));
            if refused.len() > 1 {
                message += &format!(" These were refused: {}.", refused.join(", "));
            }
            let refusal = Refusal::new(code, message);
            if error["extensions"]["limit"] == limits::REQUEST_TIME {
                // Nothing is wrong with the input.
                bail!(Refusal { code: Code::Unavailable, is_late: true, ..refusal });
            }
            bail!(refusal);
        }
        let fields = reply.get_mut("data").and_then(Value::as_object_mut);
        Ok(fields.map(std::mem::take).ok_or_else(|| self.not_ours(status))?)
    }

    /// Like [`Self::call`], where null means that `what` was not found.
    pub async fn find(&self, what: &str, query: &str, variables: Value) -> anyhow::Result<Value> {
        let found = self.call(query, variables).await?;
        if found.is_null() { Err(Refusal::not_found(what).into()) } else { Ok(found) }
    }

    /// Runs a `mutation` that takes an `$id` and returns it, and answers with the sentence `done`.
    pub async fn remove(&self, mutation: &str, id: &str, done: &str) -> anyhow::Result<Output> {
        let query = format!("mutation($id: ID!) {{ {mutation} }}");
        Ok(Output::done(json!({ "id": self.call(&query, json!({ "id": id })).await? }), done))
    }

    /// All nodes of the connection at `pointer` in the root field. The query must take `$first`
    /// and `$after`, and select `pageInfo`.
    pub async fn list(
        &self,
        query: &str,
        variables: Value,
        pointer: &str,
    ) -> anyhow::Result<Value> {
        self.list_up_to(query, variables, pointer, usize::MAX).await
    }

    /// Like [`Self::list`], but stops after `limit` nodes.
    pub async fn list_up_to(
        &self,
        query: &str,
        mut variables: Value,
        pointer: &str,
        limit: usize,
    ) -> anyhow::Result<Value> {
        let mut nodes: Vec<Value> = Vec::new();
        // A query whose rows are costly gives a smaller page of its own.
        let size = variables["first"].as_u64().map_or(PAGE_SIZE.max, |size| size as usize);
        while nodes.len() < limit {
            variables["first"] = size.min(limit - nodes.len()).into();
            let field = self.call(query, variables.clone()).await?;
            if field.is_null() {
                return Err(Refusal::new(Code::NotFound, "It was not found.").into());
            }
            let needed = match pointer {
                "/grants" => "CAN_PERMISSION",
                "/revisions" => "CAN_UPDATE",
                _ => "the capability `user.manage`",
            };
            let page = field.pointer(pointer).filter(|page| !page.is_null());
            let page = page.ok_or_else(|| lacks(needed))?;
            nodes.extend(items(&page["nodes"]).cloned());
            if page["pageInfo"]["hasNextPage"] != true {
                break;
            }
            variables["after"] = page["pageInfo"]["endCursor"].clone();
        }
        Ok(nodes.into())
    }

    /// Like [`Self::list`] of a root field, and tells the user if `--limit` has left rows out.
    pub async fn list_limited(
        &self,
        query: &str,
        variables: Value,
        limit: usize,
    ) -> anyhow::Result<Value> {
        let mut rows = self.list_up_to(query, variables, "", limit.saturating_add(1)).await?;
        if let Some(rows) = rows.as_array_mut().filter(|rows| rows.len() > limit) {
            rows.pop();
            eprintln!("These are the first {limit}. Raise --limit for more.");
        }
        Ok(rows)
    }

    /// Makes `content` the file of a document, under `conditions` such as `If-Match`, and returns
    /// the file's name, type, size and hash.
    pub async fn put_file(
        &self,
        Address { id, corpus }: &Address,
        name: &str,
        content: Vec<u8>,
        conditions: HeaderMap,
    ) -> anyhow::Result<Value> {
        let of_type = mime_guess::from_path(name).first_or_octet_stream();
        let url =
            self.url(&format!("/api/documents/{id}/file"), &[("corpusId", corpus.as_deref())])?;
        let request = self.http.put(url).query(&[("name", name)]);
        let request =
            request.headers(conditions).header(CONTENT_TYPE, of_type.as_ref()).body(content);
        Ok(self.accepted(request).await?.json().await.map_err(|error| self.unreachable(error))?)
    }

    /// An address on the server, with those of the parameters that have a value.
    pub fn url(&self, path: &str, parameters: &[(&str, Option<&str>)]) -> anyhow::Result<Url> {
        let given = parameters.iter().filter_map(|&(name, value)| Some((name, value?)));
        Ok(Url::parse_with_params(self.endpoint.join(path)?.as_str(), given)?)
    }

    /// Writes what is at `url` as it arrives. A body that breaks off is an error.
    pub async fn download(&self, url: Url, to: &mut impl Write) -> anyhow::Result<()> {
        let mut response = self.accepted(self.http.get(url)).await?;
        let broke_off = |error: reqwest::Error| {
            let cause = anyhow!(error).root_cause().to_string();
            Refusal::new(Code::Unavailable, format!("the download broke off: {cause}"))
        };
        while let Some(chunk) = response.chunk().await.map_err(broke_off)? {
            to.write_all(&chunk)?;
        }
        Ok(to.flush()?)
    }

    async fn send(&self, mut request: RequestBuilder) -> Result<Response, Refusal> {
        if let Some(token) = &self.token {
            request = request.bearer_auth(token);
        }
        request.send().await.map_err(|error| self.unreachable(error))
    }

    /// The successful response of a route that is not GraphQL's.
    async fn accepted(&self, request: RequestBuilder) -> Result<Response, Refusal> {
        let response = self.send(request).await?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let problem: Value = response.json().await.unwrap_or_default();
        Err(match problem["code"].as_str().and_then(|code| code.parse().ok()) {
            Some(Code::Unauthenticated) if self.token.is_none() => not_signed_in(),
            Some(code) => Refusal::new(code, problem["message"].as_str().unwrap_or_default()),
            None => self.not_ours(status),
        })
    }

    fn unreachable(&self, error: reqwest::Error) -> Refusal {
        let cause = anyhow!(error).root_cause().to_string();
        Refusal::new(Code::Unavailable, format!("cannot reach {}: {cause}", self.endpoint))
    }

    fn not_ours(&self, status: StatusCode) -> Refusal {
        let message = format!("{} answered {status}, and not as Corpusgate does", self.endpoint);
        Refusal::new(Code::Unavailable, message)
    }
}

/// Leaves out the variables that are null, which to an update would mean "remove it".
pub fn only_given(mut variables: Value) -> Value {
    if let Some(variables) = variables.as_object_mut() {
        variables.retain(|_, value| !value.is_null());
    }
    variables
}

/// Adds the variable `expires`: null for never, and left out if no expiry is given.
pub fn with_expiry(mut variables: Value, expiry: Option<Expiry>) -> Value {
    if let Some(expiry) = expiry {
        variables["expires"] = json!(expiry.time());
    }
    variables
}

pub fn not_signed_in() -> Refusal {
    Refusal::new(Code::Unauthenticated, "Run `corpusgate login`, or set CORPUSGATE_TOKEN.")
}

/// For a field that the API leaves null when the caller may not see it.
pub fn lacks(requirement: &str) -> Refusal {
    Refusal::new(Code::Forbidden, format!("This needs {requirement}."))
}

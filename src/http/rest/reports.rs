//! The access report and the audit log, as CSV.

use axum::extract::State;
use axum::response::Response;
use itertools::Itertools;
use serde::Deserialize;
use utoipa::IntoParams;

use super::spreadsheet::{self, Report};
use crate::base::limits::PAGE_SIZE;
use crate::base::{EntryId, Error, Id, Key, Paging, Result, Timestamp, UserId};
use crate::http::Shared;
use crate::http::transport::input::Query;
use crate::policy::{Permission, Permissions};
use crate::service::audit_log::{self, AuditEntry, Filter};
use crate::service::reasons::Explanation;
use crate::service::report::{AccessReport, Batch, Row};
use crate::service::{Caller, Client, users};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct AccessQuery {
    /// Only the corpus with this id, and its documents.
    corpus: Option<String>,
    /// Only the user with this id.
    user: Option<String>,
}

/// Report who can do what, and why
///
/// A row for each way in which someone reaches a corpus or a document. A failure after the first
/// row breaks the connection off. With `corpus`, CAN_PERMISSION on it is enough.
#[utoipa::path(
    get, path = "/access.csv", params(AccessQuery),
    responses((status = OK, description = "The whole report.", body = String, content_type = "text/csv"))
)]
pub async fn access_report(
    State(site): Shared,
    client: Client,
    Query(query): Query<AccessQuery>,
) -> Result<Response> {
    let report = AccessReport::new(
        filled(query.corpus).map(|id| Id::parse("corpus", &id)).transpose()?,
        filled(query.user).map(|id| Id::parse("user", &id)).transpose()?,
    );
    spreadsheet::send(client, site.request_timeout, report).await
}

impl Report for AccessReport {
    const FILE_NAME: &'static str = "access.csv";
    const HEADINGS: &'static [&'static str] = &[
        "kind",
        "id",
        "title",
        "corpus_id",
        "corpus",
        "user_id",
        "username",
        "display_name",
        "permissions",
        "why",
        "withheld",
    ];

    type Batch = Batch;

    async fn next(&mut self, caller: &Caller) -> Result<Option<Batch>> {
        self.next_batch(caller).await
    }

    fn rows(batch: &Batch) -> impl Iterator<Item = Result<Vec<String>>> {
        batch.rows().map_ok(cells)
    }
}

fn cells(Row { title, corpus, corpus_title, explanation }: Row) -> Vec<String> {
    let user = explanation.user.as_ref();
    // Anonymous visitors hold nothing, yet read what they have a row for.
    let held = explanation.decision.held() | Permission::Read;
    vec![
        explanation.object.kind().to_string(),
        explanation.object.to_string(),
        title,
        or_blank(corpus),
        or_blank(corpus_title),
        or_blank(user.map(|user| user.id)),
        user.map_or("(anonymous)", |user| &user.username).to_owned(),
        or_blank(user.and_then(|user| user.display_name.as_ref())),
        words(held),
        why(&explanation, held),
        withheld(&explanation, held),
    ]
}

/// Such as "READ UPDATE: a direct grant; READ: its being public".
fn why(explanation: &Explanation, held: Permissions) -> String {
    let giving = explanation.origins.iter().filter(|origin| !origin.permissions.is_disjoint(held));
    let mut clauses =
        giving.map(|origin| format!("{}: {origin}", words(origin.permissions & held)));
    clauses.join("; ")
}

/// What something would give, with the restriction that takes it away.
fn withheld(explanation: &Explanation, held: Permissions) -> String {
    let (mut left, mut clauses) = (!held, Vec::new());
    let restriction = |permission| explanation.decision.restriction(permission);
    while let Some(one) = left.iter().find_map(restriction) {
        let taken: Permissions = left.iter().filter(|&it| restriction(it) == Some(one)).collect();
        clauses.push(format!("{}: {}", words(taken), explanation.describe(one)));
        left -= taken;
    }
    clauses.join("; ")
}

fn words(permissions: Permissions) -> String {
    permissions.iter().map(Permission::granted_as).join(" ")
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct AuditQuery {
    /// Only what this user did, by id, username or email.
    actor: Option<String>,
    /// Only this action, such as `grant.change`.
    action: Option<String>,
    /// Only what was done to this id, role key or capability.
    target: Option<String>,
    /// Only what was done to something whose name at the time contained this.
    subject: Option<String>,
    /// Only from this time, or this day in UTC, on.
    since: Option<String>,
    /// Only before this time, or up to and including this day in UTC.
    until: Option<String>,
}

/// Export the audit log, newest first
///
/// A failure after the first row breaks the connection off. If `target` is a corpus or a document,
/// CAN_PERMISSION on it is enough.
#[utoipa::path(
    get, path = "/audit.csv", params(AuditQuery),
    responses((status = OK, description = "Every entry that matches.", body = String, content_type = "text/csv"))
)]
pub async fn audit_report(
    State(site): Shared,
    client: Client,
    Query(query): Query<AuditQuery>,
) -> Result<Response> {
    let actor = match filled(query.actor) {
        Some(actor) => Some(user_id(&client, &actor).await?),
        None => None,
    };
    let filter = Filter {
        actor,
        action: filled(query.action),
        target: filled(query.target),
        target_name: filled(query.subject),
        since: time("since", query.since, Timestamp::parse_start)?,
        until: time("until", query.until, Timestamp::parse_end)?,
    };
    spreadsheet::send(client, site.request_timeout, AuditReport { filter, done: None }).await
}

struct AuditReport {
    filter: Filter,
    /// The oldest entry so far.
    done: Option<EntryId>,
}

impl Report for AuditReport {
    const FILE_NAME: &'static str = "audit.csv";
    const HEADINGS: &'static [&'static str] = &[
        "id",
        "at",
        "actor_id",
        "actor",
        "token_id",
        "token_name",
        "action",
        "target",
        "target_name",
        "before",
        "after",
    ];

    /// Each with its actor's username.
    type Batch = Vec<(AuditEntry, Option<String>)>;

    async fn next(&mut self, caller: &Caller) -> Result<Option<Self::Batch>> {
        let after = self.done.map(|id| id.cursor());
        let paging = Paging { first: Some(PAGE_SIZE.max as i32), after, ..Paging::default() };
        let entries = audit_log::list(caller, &self.filter, &paging).await?.items;
        let Some(last) = entries.last() else { return Ok(None) };
        self.done = Some(last.id);
        let actors: Vec<_> = entries.iter().filter_map(|entry| entry.actor_id).collect();
        let actors = users::mentioned(caller, &actors).await?;
        let with_actor = |entry: AuditEntry| {
            let actor = entry.actor_id.and_then(|id| Some(actors.get(&id)?.username.clone()));
            (entry, actor)
        };
        Ok(Some(entries.into_iter().map(with_actor).collect()))
    }

    fn rows(batch: &Self::Batch) -> impl Iterator<Item = Result<Vec<String>>> {
        batch.iter().cloned().map(|(entry, actor)| {
            Ok(vec![
                entry.id.to_string(),
                entry.at.to_string(),
                or_blank(entry.actor_id),
                or_blank(actor),
                or_blank(entry.token_id),
                or_blank(entry.token_name),
                entry.action,
                entry.target,
                entry.target_name,
                or_blank(entry.state_before),
                or_blank(entry.state_after),
            ])
        })
    }
}

async fn user_id(client: &Client, user: &str) -> Result<UserId> {
    match UserId::from_text(user) {
        Some(id) => Ok(id),
        None => Ok(users::by_name(&client.identify().await?, user).await?.id),
    }
}

/// A form sends its empty fields too.
fn filled(parameter: Option<String>) -> Option<String> {
    parameter.filter(|text| !text.trim().is_empty())
}

fn time(
    parameter: &'static str,
    text: Option<String>,
    parse: fn(&str) -> Result<Timestamp, &'static str>,
) -> Result<Option<Timestamp>> {
    let time = filled(text).map(|text| parse(&text)).transpose();
    time.map_err(|problem| Error::bad_input(parameter, problem))
}

fn or_blank(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

//! May this subject do this action to this resource?

use axum::Json;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::body::Body;
use super::entities::{Action, Entities, Ignored, Resource, Subject};
use crate::base::{Error, Result, limits};
use crate::http::transport::problem;
use crate::policy::Permission;
use crate::service::Caller;
use crate::service::questions::{self, Question};

/// An evaluation by itself.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it only documents which parts of an `Evaluation` are then required")]
struct SingleEvaluation {
    subject: Subject,
    action: Action,
    resource: Resource,
    context: Option<Ignored>,
}

/// In a batch, each part that is left out comes from the top of the request.
#[derive(Deserialize, ToSchema)]
pub struct Evaluation {
    subject: Option<Subject>,
    action: Option<Action>,
    resource: Option<Resource>,
    #[expect(dead_code, reason = "only its type is checked")]
    context: Option<Ignored>,
}

#[derive(Deserialize, ToSchema)]
pub struct Batch {
    subject: Option<Subject>,
    action: Option<Action>,
    resource: Option<Resource>,
    #[expect(dead_code, reason = "only its type is checked")]
    context: Option<Ignored>,
    /// Up to 1,000. Without any, the request is one evaluation.
    evaluations: Option<Vec<Evaluation>>,
    options: Option<BatchOptions>,
}

#[derive(Deserialize, ToSchema)]
pub struct BatchOptions {
    evaluations_semantic: Option<Semantic>,
}

/// Whether the answers stop after the first denial or the first permit.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Semantic {
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

#[derive(Serialize, ToSchema)]
pub struct Decision {
    decision: bool,
    /// Present if it is false because the question could not be answered.
    #[serde(skip_serializing_if = "Option::is_none")]
    context: Option<DecisionContext>,
}

#[derive(Serialize, ToSchema)]
pub struct DecisionContext {
    error: DecisionError,
}

#[derive(Serialize, ToSchema)]
pub struct DecisionError {
    /// As in HTTP: 404 for what is unknown, and 400 for what is missing.
    status: u16,
    message: String,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Decisions {
    Many { evaluations: Vec<Decision> },
    One(Decision),
}

impl From<Result<bool>> for Decision {
    fn from(outcome: Result<bool>) -> Self {
        let context = outcome.as_ref().err().map(|error| {
            let status = problem::status(error).as_u16();
            DecisionContext { error: DecisionError { status, message: error.to_string() } }
        });
        Self { decision: outcome.unwrap_or(false), context }
    }
}

impl Evaluation {
    fn entities(&self) -> Entities<'_> {
        let Self { subject, action, resource, .. } = self;
        Entities { subject: subject.as_ref(), action: action.as_ref(), resource: resource.as_ref() }
    }
}

/// Evaluate one access
///
/// The decision is true exactly when the subject's `myPermissions` would list the action.
#[utoipa::path(
    post, path = "/evaluation", request_body = SingleEvaluation,
    responses((status = OK, description = "Permitted or denied.", body = Decision))
)]
pub async fn evaluate(
    caller: Caller,
    Body(evaluation): Body<Evaluation>,
) -> Result<Json<Decision>> {
    decide_one(&caller, evaluation.entities()).await.map(Json)
}

/// Evaluate many accesses
///
/// All are decided as of one moment. One that cannot be answered is denied, and the others go on.
#[utoipa::path(
    post, path = "/evaluations", request_body = Batch,
    responses((status = OK, description = "The decisions, in order.", body = Decisions))
)]
pub async fn evaluate_many(caller: Caller, Body(batch): Body<Batch>) -> Result<Json<Decisions>> {
    let Batch { subject, action, resource, evaluations, options, .. } = batch;
    let top = Evaluation { subject, action, resource, context: None };
    let evaluations = evaluations.unwrap_or_default();
    if evaluations.is_empty() {
        return Ok(Json(Decisions::One(decide_one(&caller, top.entities()).await?)));
    }
    limits::CHECKS.check_argument("evaluations", evaluations.len())?;
    let asked = evaluations.iter().map(|one| read(one.entities().or(top.entities())).flatten());
    let mut decisions = decide(&caller, asked.collect()).await?;

    let stops_at = match options.and_then(|options| options.evaluations_semantic) {
        None | Some(Semantic::ExecuteAll) => None,
        Some(Semantic::DenyOnFirstDeny) => Some(false),
        Some(Semantic::PermitOnFirstPermit) => Some(true),
    };
    if let Some(last) = decisions.iter().position(|one| Some(one.decision) == stops_at) {
        decisions.truncate(last + 1);
    }
    Ok(Json(Decisions::Many { evaluations: decisions }))
}

/// A question, and the permission that it is about; or why it has no answer.
type Asked<'a> = Result<(Question<'a>, Permission)>;

/// Fails for what is missing.
fn read(entities: Entities<'_>) -> Result<Asked<'_>> {
    let (is_user, user) = (entities.subject_type()?, entities.subject_id()?);
    let permission = entities.permission()?;
    let (among, object) = (entities.among()?, entities.resource_id()?);
    Ok(is_user.and_then(|()| Ok((Question { user, among: among?, object }, permission?))))
}

async fn decide_one(caller: &Caller, entities: Entities<'_>) -> Result<Decision> {
    decide(caller, vec![read(entities)?]).await?.pop().ok_or_else(unanswered)
}

async fn decide(caller: &Caller, asked: Vec<Asked<'_>>) -> Result<Vec<Decision>> {
    let questions: Vec<_> = asked.iter().flatten().map(|(question, _)| *question).collect();
    let mut answers = questions::answer(caller, &questions).await?.into_iter();
    let mut outcome = |asked: Asked<'_>| -> Result<bool> {
        let (_, permission) = asked?;
        Ok(answers.next().ok_or_else(unanswered)??.contains(permission))
    };
    Ok(asked.into_iter().map(|asked| outcome(asked).into()).collect())
}

fn unanswered() -> Error {
    Error::internal("a question got no answer")
}

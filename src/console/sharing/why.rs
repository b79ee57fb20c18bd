//! "Why?": an explanation as a picture. Each permission is a line that starts at what gives it, and
//! either stops at what takes it away or arrives at the result.

use askama::Template;
use axum::response::Response;
use strum::IntoEnumIterator;

use crate::base::{Error, Result};
use crate::console::frame::{Choice, Listing, PageRequest, words};
use crate::console::library::picker::Picker;
use crate::policy::{Permissions, Requirement, Restriction};
use crate::service::explanations;
use crate::service::reasons::{Explanation, Reason};
use crate::service::users::{self, User};

/// What happens to a permission's line at one step.
#[derive(Clone, Copy, strum::Display)]
#[strum(serialize_all = "lowercase")]
enum Mark {
    Absent,
    Starts,
    Joins,
    Passes,
    Stops,
    Held,
    Lacked,
}

impl Mark {
    fn meaning(self) -> &'static str {
        match self {
            Self::Absent | Self::Passes => "",
            Self::Starts | Self::Joins => "given",
            Self::Stops => "taken away",
            Self::Held => "held",
            Self::Lacked => "not held",
        }
    }
}

struct Step {
    label: String,
    marks: [Mark; 7],
}

impl Step {
    /// `marks` is for a permission that the step touches, if it has no line yet and if it has one.
    fn new(label: &str, flowing: Permissions, touched: Permissions, marks: (Mark, Mark)) -> Self {
        let mark = |one| match (touched.contains(one), flowing.contains(one)) {
            (true, false) => marks.0,
            (true, true) => marks.1,
            (false, true) => Mark::Passes,
            (false, false) => Mark::Absent,
        };
        Self { label: words::capitalized(label), marks: words::PERMISSIONS.map(mark) }
    }
}

struct Picture {
    sources: Vec<Step>,
    restrictions: Vec<Step>,
    result: Step,
    /// Each with its sentence.
    reasons: Vec<(Reason, String)>,
}

impl Picture {
    fn of(explanation: &Explanation) -> Self {
        let (decision, mut flowing) = (&explanation.decision, Permissions::empty());
        let mut sources = Vec::new();
        for origin in &explanation.origins {
            let (given, marks) = (origin.permissions, (Mark::Starts, Mark::Joins));
            sources.push(Step::new(&origin.to_string(), flowing, given, marks));
            flowing |= given;
        }
        let mut restrictions = Vec::new();
        for restriction in Restriction::iter() {
            let is_taken = |&one: &_| decision.restriction(one) == Some(restriction);
            let taken: Permissions = flowing.iter().filter(is_taken).collect();
            if !taken.is_empty() {
                let label = explanation.describe(restriction);
                restrictions.push(Step::new(&label, flowing, taken, (Mark::Absent, Mark::Stops)));
                flowing -= taken;
            }
        }
        let marks = (Mark::Lacked, Mark::Held);
        let result = Step::new("Result", decision.held(), Permissions::all(), marks);
        let with_sentence = |reason: Reason| (reason.clone(), explanation.sentence(&reason));
        let reasons = explanation.reasons().into_iter().map(with_sentence).collect();
        Self { sources, restrictions, result, reasons }
    }
}

#[derive(Template)]
#[template(path = "why.html")]
struct Why {
    person: String,
    /// None for those who can ask only about themselves.
    people: Option<Listing<Choice>>,
    picker: Picker,
    picture: Option<Picture>,
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let caller = &request.caller;
    let about = request.query.optional_id("user")?.unwrap_or(caller.viewer().signed_in()?);
    let person = words::person(&users::by_id(caller, about).await?);
    let mut people = None;
    if request.navigation.is_manager {
        let pager = request.pager("users").sized(6);
        let inactive_too = request.meets(Requirement::INSPECT_USERS);
        let page = users::list(caller, pager.phrase(), inactive_too, &pager.paging()).await?;
        people = Some(pager.list(page, User::sort_name).map(|user| {
            Choice::new(request.link("user", user.id), words::person(&user))
                .chosen(user.id == about)
        }));
    }
    let mut page = Why { person, people, picker: Picker::load(&request).await?, picture: None };

    if let Some(id) = page.picker.object.as_ref().map(|object| object.id()) {
        let context = request.query.optional_id("context")?;
        match explanations::explain(caller, id, context, Some(about)).await {
            Ok(explanation) => page.picture = Some(Picture::of(&explanation)),
            // The choices stay on the page, so that another can be made.
            Err(error @ Error::MissingPermission { .. }) => {
                return request.refused(error.clone()).error_page(&error, "Why?", &page);
            }
            Err(error) => return Err(error),
        }
    }
    request.page("Why?", &page)
}

//! Editing a corpus or a document. A save names the version that it was made from, and one that comes
//! too late is shown again beside what is there now.

use std::slice;
use std::sync::Arc;

use askama::Template;
use axum::response::Response;
use sha2::{Digest, Sha256};

use super::links::{self, Link};
use super::objects;
use crate::base::{Error, Result};
use crate::console::frame::{Fields, PageRequest, words};
use crate::http::site::origin;
use crate::policy::to;
use crate::service::objects::Object;
use crate::service::versions::Expected;
use crate::service::{corpora, documents};

/// What is stored, for someone who may change it.
struct Stored {
    object: Object,
    link: Link,
    version: i64,
    /// A corpus has none.
    text: Option<Arc<String>>,
}

impl Stored {
    async fn load(request: &PageRequest) -> Result<Self> {
        let object = objects::open(request).await?;
        object.permit::<to::Update>()?;
        let (version, text) = match &object {
            Object::Corpus(corpus) => (corpus.version, None),
            Object::Document(document) => {
                let mut texts =
                    documents::texts(&request.caller, slice::from_ref(document)).await?;
                (document.version, texts.pop())
            }
        };
        Ok(Self { link: Link::to(&object), object, version, text })
    }

    /// A one-line field drops line breaks.
    fn shown_title(&self) -> String {
        self.link.title.replace(['\r', '\n'], "")
    }

    /// Each field as a browser sends it back if it is left alone.
    fn shown(&self) -> [(&'static str, String); 3] {
        [
            ("title", self.shown_title()),
            ("description", with_plain_breaks(&self.link.description)),
            ("text", with_plain_breaks(self.text())),
        ]
    }

    fn fingerprints(&self) -> String {
        self.shown().map(|(_, value)| fingerprint(&value)).join(" ")
    }

    /// `input`, with what is stored now in each field that its sender left alone.
    fn merged_into(&self, input: &Fields) -> Fields {
        let fields = self.shown().into_iter().zip(input.get("shown").split(' '));
        let untouched = fields.filter(|((name, _), shown)| fingerprint(input.get(name)) == *shown);
        untouched.fold(input.clone(), |merged, ((name, value), _)| merged.with(name, value))
    }

    /// The title, the description and the text, each if it was sent other than it is stored.
    fn edits(&self, input: &Fields) -> [Option<String>; 3] {
        let shown_title = self.shown_title();
        [
            input.sent("title").filter(|&title| title != shown_title).map(str::to_owned),
            edited(&self.link.description, input.sent("description")),
            self.text.as_ref().and_then(|text| edited(text, input.sent("text"))),
        ]
    }

    /// The stored value of each field that differs from `input`.
    fn differences(&self, input: &Fields) -> Vec<(&'static str, &str)> {
        let stored = [
            ("Title", &*self.link.title),
            ("Description", &self.link.description),
            ("Text", self.text()),
        ];
        let edits = stored.into_iter().zip(self.edits(input));
        edits.filter_map(|(field, edit)| edit.and(Some(field))).collect()
    }

    fn text(&self) -> &str {
        self.text.as_deref().map_or("", String::as_str)
    }
}

fn fingerprint(value: &str) -> String {
    hex::encode(Sha256::digest(value))
}

fn with_plain_breaks(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// A text area makes every kind of line break alike, which is no edit. An edited text that had only
/// CRLF keeps it, so that offsets into what comes before the edit still hold.
fn edited(stored: &str, sent: Option<&str>) -> Option<String> {
    let sent = sent.filter(|&sent| sent != with_plain_breaks(stored))?;
    let pairs = stored.matches("\r\n").count();
    let is_crlf = pairs > 0 && pairs == stored.matches('\n').count();
    Some(if is_crlf { sent.replace('\n', "\r\n") } else { sent.to_owned() })
}

#[derive(Template)]
#[template(path = "edit.html")]
struct Editor<'a> {
    request: &'a PageRequest,
    stored: &'a Stored,
    /// What a save would expect.
    version: String,
    /// The fingerprints of that version.
    shown: String,
    /// After a conflict, what someone else has saved.
    theirs: Option<Vec<(&'static str, &'a str)>>,
}

/// What was typed, when there is no longer anything that the viewer could save it to.
#[derive(Template)]
#[template(path = "unsaved.html")]
struct Unsaved<'a> {
    why: &'static str,
    input: &'a Fields,
}

/// What was typed into a form of a session that has ended since. Another site cannot have it shown.
pub fn show_unsaved(request: &PageRequest) -> Option<Result<Response>> {
    let is_work = request.input.has("text") || request.input.has("description");
    let is_ours =
        request.input.has("csrf") && origin::require_same(&request.site, &request.headers).is_ok();
    let refusal = request.require_own_form().err().filter(|_| is_work && is_ours)?;
    Some(unsaved(request, &refusal, "Your session has ended since you opened the form."))
}

/// What was typed into a form that cannot be shown again.
pub fn unsaved(request: &PageRequest, refusal: &Error, why: &'static str) -> Result<Response> {
    request.error_page(refusal, "Not saved", &Unsaved { why, input: &request.input })
}

pub async fn show(mut request: PageRequest) -> Result<Response> {
    let stored = match Stored::load(&request).await {
        Err(_) if request.refusal.is_some() => {
            let why = "You can no longer edit this.";
            return request.page("Not saved", &Unsaved { why, input: &request.input });
        }
        stored => stored?,
    };
    // Only someone who has been shown a version may save over it.
    let sent = |name| request.input.get(name).to_owned();
    let (version, shown, theirs) = match request.refusal {
        None => (stored.version.to_string(), stored.fingerprints(), None),
        Some(Error::Stale { .. }) => {
            request.input = stored.merged_into(&request.input);
            let theirs = stored.differences(&request.input);
            (stored.version.to_string(), stored.fingerprints(), Some(theirs))
        }
        Some(_) => (sent("expectedVersion"), sent("shown"), None),
    };
    let title = format!("Edit {}", stored.link.title);
    request.page(&title, &Editor { request: &request, stored: &stored, version, shown, theirs })
}

pub async fn save(request: PageRequest) -> Result<Response> {
    let (caller, stored) = (&request.caller, Stored::load(&request).await?);
    let version = request.input.parsed("expectedVersion")?;
    let version = version.ok_or_else(|| Error::bad_input("expectedVersion", "it is missing"))?;
    let expected = Expected(Some(version));
    match (&stored.object, stored.edits(&request.input)) {
        // So the second of a double click is no conflict.
        (_, [None, None, None]) => {}
        (Object::Corpus(corpus), [title, description, _]) => {
            let draft = corpora::Draft { title, description, ..corpora::Draft::default() };
            corpora::update(caller, corpus.id, expected, draft).await?;
        }
        (Object::Document(document), [title, description, text]) => {
            let draft =
                documents::Draft { title, description, text, ..documents::Draft::default() };
            documents::update(caller, document.address(), expected, draft).await?;
        }
    }
    request.done_at(&links::address(&stored.object, ""), "It is saved.")
}

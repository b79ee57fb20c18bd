//! The comments on a document's page.

use std::collections::HashMap;
use std::iter::zip;
use std::slice;

use askama::Template;
use axum::response::Response;

use super::{creating, editing};
use crate::base::{AnnotationId, CommentId, Error, Paging, Result, UserId};
use crate::console::frame::{Choice, Listing, PageRequest, words};
use crate::policy::{Audience, Permission};
use crate::service::annotations::AnnotationRow;
use crate::service::comments::{self, Comment, Place};
use crate::service::corpora;
use crate::service::objects::{AuthorizedDocument, Object};
use crate::service::remarks::{self, Narrowing};
use crate::service::users::{self, User};

/// Of each thread, until it is opened alone.
const SHOWN_REPLIES: i32 = 5;
const QUOTED_CHARACTERS: usize = 200;

#[derive(Template)]
#[template(path = "threads.html")]
pub struct Threads<'a> {
    request: &'a PageRequest,
    threads: Listing<Thread>,
    /// Whether the page shows the one thread that its query names.
    is_alone: bool,
    authors: HashMap<UserId, User>,
    /// What each annotation that has a thread here says.
    quotes: HashMap<AnnotationId, String>,
    /// Empty if the viewer cannot see the corpus.
    corpus: String,
    may_comment: bool,
    /// Those for which the viewer can begin a thread, narrowest first.
    audiences: Vec<Audience>,
}

struct Thread {
    first: Comment,
    replies: Listing<Comment>,
}

/// A list of comments opens at its end, where a new one appears.
fn latest(paging: Paging) -> Paging {
    match paging {
        Paging { first: last @ Some(_), after: None, .. } => Paging { last, ..Paging::default() },
        moved => moved,
    }
}

impl<'a> Threads<'a> {
    /// None if the viewer can see no comment on it by this way in.
    pub async fn on(
        request: &'a PageRequest,
        document: &AuthorizedDocument,
    ) -> Result<Option<Self>> {
        let (caller, object) = (&request.caller, Object::Document(document.clone()));
        let Some((_, own)) = remarks::audience(&caller.viewer(), &object) else { return Ok(None) };
        let (pager, mut reply_pager) =
            (request.pager("threads").sized(10), request.pager("replies"));
        let chosen = request.query.optional_id::<CommentId>("thread")?;
        let mut firsts = pager.list_of_one(
            remarks::on_documents(
                caller,
                slice::from_ref(document),
                Narrowing::default(),
                &latest(pager.paging()),
            )
            .await?,
            |first: &Comment| first.id,
        );
        if let Some(id) = chosen {
            (firsts.rows, firsts.previous, firsts.next) =
                (remarks::open(caller, &[id]).await?, None, None);
            firsts.rows.retain(|first| first.on.id() == object.id() && first.parent_id.is_none());
        } else {
            reply_pager = reply_pager.sized(SHOWN_REPLIES);
        }
        let replies = remarks::under(caller, &firsts.rows, &latest(reply_pager.paging())).await?;

        let all = firsts.rows.iter().chain(replies.iter().flat_map(|page| &page.items));
        let authors = Vec::from_iter(all.map(|comment| comment.creator_id));
        let annotated = Vec::from_iter(firsts.rows.iter().filter_map(|first| first.annotation_id));
        let annotations = remarks::open::<AnnotationRow>(caller, &annotated).await?;
        let quotes = annotations.iter().map(|it| format!("{:.QUOTED_CHARACTERS$}", it.text));
        let quotes = zip(annotated, quotes).collect();
        let corpus =
            corpora::find(caller, document.context_id().as_slice()).await?.into_values().next();
        let mut audiences = vec![own];
        if own == Audience::Corpus && document.owner_corpus_id.is_some() {
            audiences.push(Audience::Document);
        }
        let mut replies = replies.into_iter();
        let thread = |first| {
            let replies = reply_pager.list(replies.next()?, |reply: &Comment| reply.id);
            Some(Thread { first, replies })
        };
        Ok(Some(Self {
            request,
            threads: firsts.filter_map(thread),
            is_alone: chosen.is_some(),
            authors: users::mentioned(caller, &authors).await?,
            quotes,
            corpus: corpus.map(|corpus| corpus.title.clone()).unwrap_or_default(),
            may_comment: document.allows(Permission::Comment),
            audiences,
        }))
    }

    fn author(&self, comment: &Comment) -> String {
        self.authors.get(&comment.creator_id).map(words::person).unwrap_or_default()
    }

    fn quote(&self, first: &Comment) -> Option<&String> {
        self.quotes.get(&first.annotation_id?)
    }

    fn readers(&self, audience: &Audience) -> String {
        match audience {
            Audience::Corpus => format!("Only readers of {}", self.corpus),
            Audience::Document => "Everyone this document is shared with".to_owned(),
        }
    }

    fn choices(&self) -> Vec<Choice> {
        let choice = |audience: &Audience| {
            let hint = match audience {
                Audience::Corpus => "Hidden from anyone who was given only this document.",
                Audience::Document => "Also people outside the corpus, now and later.",
            };
            let choice = Choice::new(audience, self.readers(audience)).hint(hint);
            choice.chosen(*audience == Audience::Corpus)
        };
        self.audiences.iter().map(choice).collect()
    }
}

pub async fn begin(request: PageRequest) -> Result<Response> {
    let place = Place {
        document: Some(request.id()?),
        corpus: request.query.optional_id("context")?,
        audience: request.input.parsed("audience")?,
        ..Place::default()
    };
    post(&request, place, "Your comment is posted.").await
}

pub async fn reply(request: PageRequest) -> Result<Response> {
    let place = Place { parent: Some(request.input.id("row")?), ..Place::default() };
    post(&request, place, "Your reply is posted.").await
}

async fn post(request: &PageRequest, place: Place, notice: &str) -> Result<Response> {
    let (text, key) = (request.input.get("text"), creating::key(request)?);
    let comment = match comments::create(&request.caller, place, text, key).await {
        Err(gone @ (Error::NotFound { .. } | Error::MissingPermission { .. })) => {
            return editing::unsaved(request, &gone, "You can no longer comment here.");
        }
        made => made.map_err(creating::resent)?,
    };
    let query = match comment.parent_id {
        Some(_) => request.query.without("replies.after").without("replies.before"),
        None => request.query.unpaged(),
    };
    request.done_at(&format!("{}#{}", query.at(&request.path), comment.id), notice)
}

pub async fn resolve(request: PageRequest) -> Result<Response> {
    mark(&request, true, "The thread is resolved.").await
}

pub async fn reopen(request: PageRequest) -> Result<Response> {
    mark(&request, false, "The thread is open again.").await
}

async fn mark(request: &PageRequest, is_resolved: bool, notice: &str) -> Result<Response> {
    let thread = comments::resolve(&request.caller, request.input.id("row")?, is_resolved).await?;
    request.done_at(&format!("{}#{}", request.query.at(&request.path), thread.id), notice)
}

//! Moving the selected documents to a corpus, after a review of who gains and loses by it.

use axum::response::Response;

use super::review::Review;
use crate::base::Result;
use crate::console::frame::{PageRequest, words};
use crate::console::library::{links, selection};
use crate::service::{objects, ownership, previews};

pub async fn give(request: PageRequest) -> Result<Response> {
    let (caller, (ids, corpus)) = (&request.caller, selection::with_destination(&request)?);
    if request.input.has("confirmed") {
        ownership::give(caller, corpus, &ids).await?;
        let notice = format!("{} moved.", selection::subject(ids.len()));
        return request.done_at(&links::path(corpus), &notice);
    }
    let back = request.query.unpaged().at(&request.path);
    let mut review = Review::titled(&request, words::documents(ids.len() as u64), back);
    let preview =
        previews::preview_give(caller, corpus, &ids, review.phrase(), &review.paging()).await?;
    review.add_line("New owner", objects::open(caller, corpus.into(), None).await?.title());
    for document in selection::chosen(&request).await? {
        review.add_line("Document", document.title());
    }
    review.show(preview).await
}

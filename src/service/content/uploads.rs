//! Making a document of a file, and replacing a file together with a text that is only a copy of it.

use std::path::Path;
use std::sync::Arc;

use serde_json::Value;
use sha2::{Digest, Sha256};

use super::app_fields::{self, AppFieldsDraft};
use super::documents::{self, Draft};
use super::file_texts;
use super::files::{self, File};
use super::objects::{Address, AuthorizedCorpus};
use super::retries::RetryKey;
use crate::base::{CorpusId, Error, Id, Result, limits};
use crate::policy::{Viewer, may_put_file_on_new, to};
use crate::service::Caller;
use crate::text;
use crate::text::plain_text;

const COPIED_TEXT: &str = "copiedText";

/// Lets a route refuse files before it has received them, or made a document that would stay empty.
pub fn permit(viewer: &Viewer, corpus: &AuthorizedCorpus) -> Result<()> {
    corpus.permit::<to::Create>()?;
    if may_put_file_on_new(viewer, &corpus.facts()) {
        return Ok(());
    }
    Err(Error::Forbidden(
        "To add files to this corpus, you must also be able to edit its documents.",
    ))
}

/// The title is the name without its extension, and plain text also becomes the document's text.
/// These are two changes. If only the first is made, a repeat with the same key makes the second.
pub async fn add(
    caller: &Caller,
    corpus: CorpusId,
    key: RetryKey,
    name: &str,
    content: Vec<u8>,
) -> Result<()> {
    text::prose("name", name, limits::FILE_NAME)?;
    limits::FILE.check(content.len())?;
    caller.services.store.disk.check_room(content.len())?;
    let of_type = mime_guess::from_path(name).first_or_octet_stream();
    let file_name = name.to_owned();
    caller.release();
    let (text, content) =
        caller.work(content.len(), move || (text_of(&file_name, &content), content)).await?;
    let stem = Path::new(name).file_stem().and_then(|stem| stem.to_str());
    let title = stem.filter(|stem| !text::fold(stem).is_empty()).unwrap_or(name);
    let copy = text.map(|text| copying(text, Value::Null)).unwrap_or_default();
    let draft = Draft { title: Some(title.to_owned()), ..copy };
    let document = documents::create(caller, Some(corpus), draft, key).await?;
    files::upload(caller, (document.id, None), name, of_type.as_ref(), content).await.map(drop)
}

/// Puts a file, if `condition` holds of the one that is there and of the document's version, and returns it with the new version. A text
/// that was copied from the `current` file, and never edited, follows the new one,
/// so that the old words are no longer shown or found.
pub async fn replace(
    caller: &Caller,
    (address, current): (Address, Option<&File>),
    name: &str,
    content_type: &str,
    content: Vec<u8>,
    condition: impl FnOnce(Option<&File>, i64) -> Result<()>,
) -> Result<(File, i64)> {
    let copy = if current.is_some() { unedited_copy(caller, address).await? } else { None };
    caller.release();
    let Some((seen, metadata)) = copy else {
        return files::upload_if(caller, address, name, content_type, content, None, condition)
            .await;
    };
    let (size, file_name) = (content.len(), name.to_owned());
    let read =
        move || (copying(text_of(&file_name, &content).unwrap_or_default(), metadata), content);
    let (draft, content) = caller.work(size, read).await?;
    let edit = Some((seen, draft.prepare(caller).await?));
    files::upload_if(caller, address, name, content_type, content, edit, condition).await
}

/// A draft with the text of a file. Its hash in the metadata later tells it from an edit.
fn copying(text: String, mut metadata: Value) -> Draft {
    metadata[COPIED_TEXT] = sha256(&text).into();
    let app_fields = AppFieldsDraft { metadata: Some(metadata), ..AppFieldsDraft::default() };
    Draft { text: Some(text), app_fields, ..Draft::default() }
}

/// The version and the metadata of a document whose text is still what was copied from a file.
async fn unedited_copy(caller: &Caller, address: Address) -> Result<Option<(i64, Value)>> {
    let found = documents::find(caller, &[address]).await?.remove(&address);
    let document = [found.ok_or_else(|| address.0.not_found())?];
    let metadata =
        app_fields::of(caller, &document).await?.pop().and_then(|app_fields| app_fields.metadata);
    let metadata: Value = metadata.and_then(|json| json.parse().ok()).unwrap_or_default();
    // Release 0.2.0's `import files` kept the hash under `imported`.
    let Some(hash) = metadata[COPIED_TEXT].as_str().or(metadata["imported"]["text"].as_str())
    else {
        return Ok(None);
    };
    let text = documents::texts(caller, &document).await?.pop().unwrap_or_default();
    let copied = Arc::clone(&text);
    // A restore brings back a file with its copy, and leaves the metadata as it is.
    let is_copy = caller.work(text.len(), move || sha256(&copied)).await? == hash
        || !text.is_empty()
            && file_texts::texts(caller, &document).await?.pop().is_some_and(|read| read.0 == text);
    Ok(is_copy.then_some((document[0].version, metadata)))
}

fn sha256(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

/// None unless it is plain text, all of which a document can hold.
fn text_of(name: &str, content: &[u8]) -> Option<String> {
    // No character takes over four bytes.
    let may_fit = plain_text::is_declared(name, "") && content.len() <= 4 * limits::TEXT.max;
    let text = may_fit.then(|| plain_text::decode(content, None))?;
    text::searchable("text", &text, limits::TEXT).ok().filter(|text| !plain_text::is_binary(text))
}

//! A document's file. Downloading takes READ, and uploading or removing takes UPDATE, in whatever
//! context the document is reached.

use std::ops::Range;
use std::slice;

use futures_util::{Stream, stream};
use sha2::{Digest, Sha256};

use super::documents::{self, Prepared};
use super::objects::{self, Address, AuthorizedDocument};
use super::{extraction, revisions};
use crate::base::{CorpusId, DocumentId, Error, FileId, Id, Result, RevisionId, Timestamp, limits};
use crate::fairness::{ALLOWANCE, Reservation};
use crate::policy::{Permit, Requirement, Viewer, meets_upload_access, to};
use crate::service::events::{Event, Target};
use crate::service::{Caller, Change, Client};
use crate::store::files::CHUNK_SIZE;
pub use crate::store::files::File;
use crate::store::{self, LockSet, View};
use crate::text;
use crate::text::media_type;

pub async fn of_documents(
    caller: &Caller,
    documents: &[AuthorizedDocument],
) -> Result<Vec<Option<File>>> {
    let (view, documents) = objects::read_about(caller, documents).await?;
    store::files::of_documents(&view.tx, &documents).await
}

async fn get(view: &View, (id, context): Address) -> Result<(AuthorizedDocument, Option<File>)> {
    let document = objects::document(view, id, context).await?;
    current(view, &document).await.map(|file| (document, file))
}

pub(super) async fn current(view: &View, document: &AuthorizedDocument) -> Result<Option<File>> {
    Ok(store::files::of_documents(&view.tx, slice::from_ref(document)).await?.pop().flatten())
}

/// A piece of a file. It counts against its client's memory limit until it is dropped.
pub struct Chunk {
    bytes: Vec<u8>,
    _room: Option<Reservation>,
}

impl AsRef<[u8]> for Chunk {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// A file that its client may read. None of the content has been loaded.
pub struct Download {
    client: Client,
    file: File,
}

pub async fn download(caller: &Caller, address: Address) -> Result<Download> {
    let (_, file) = get(&caller.read(Requirement::Nothing).await?, address).await?;
    Download::new(caller, file, address.0)
}

/// The file that a document had in a revision.
pub async fn download_revision(
    caller: &Caller,
    id: RevisionId,
    context: Option<CorpusId>,
) -> Result<Download> {
    Download::new(caller, revisions::open(caller, id, context).await?.file(), id)
}

impl Download {
    fn new(client: &Client, file: Option<File>, of: impl Id) -> Result<Self> {
        let file = file.ok_or_else(|| Error::NotFound { noun: "file of", name: of.to_string() })?;
        Ok(Self { client: client.clone(), file })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Loads only the chunks that hold these bytes. It never mixes two files: if this one is removed for good
    /// meanwhile, the stream ends in an error.
    pub fn read(self, range: Range<u64>) -> impl Stream<Item = Result<Chunk>> {
        let range = range.start..range.end.min(self.file.size.unsigned_abs());
        stream::try_unfold((self, range), async |(download, range)| {
            if range.is_empty() {
                return Ok(None);
            }
            let chunk_end = (range.start + 1).next_multiple_of(CHUNK_SIZE as u64).min(range.end);
            let chunk = download.chunk(range.start..chunk_end).await?;
            Ok(Some((chunk, (download, chunk_end..range.end))))
        })
    }

    /// `range` lies within one stored chunk.
    async fn chunk(&self, range: Range<u64>) -> Result<Chunk> {
        let Self { client, file } = self;
        let room = if file.size.unsigned_abs() > ALLOWANCE as u64 {
            Some(client.budget.room_to_send(CHUNK_SIZE).await?)
        } else {
            None
        };
        let (position, offset) = (range.start / CHUNK_SIZE as u64, range.start % CHUNK_SIZE as u64);
        // A reader for each chunk, so that none is held while the client takes its time.
        let tx = client.services.store.snapshot(client.caller_key, None).await?;
        let bytes = store::files::chunk(&tx, file, position.cast_signed()).await?;
        let mut bytes = bytes.ok_or_else(|| {
            Error::Conflict("The file changed while it was being sent.".to_owned())
        })?;
        bytes.drain(..bytes.len().min(offset as usize));
        bytes.truncate((range.end - range.start) as usize);
        Ok(Chunk { bytes, _room: room })
    }
}

/// Takes CAN_UPDATE, and the `uploadAccess` of the document's owner or context.
pub fn permit_upload(
    viewer: &Viewer,
    document: &AuthorizedDocument,
) -> Result<Permit<DocumentId, to::Update>> {
    let permit = document.permit()?;
    let context = document.through().map(|corpus| corpus.facts());
    if meets_upload_access(viewer, &document.facts(), context.as_ref()) {
        return Ok(permit);
    }
    Err(Error::Forbidden("The corpus's `uploadAccess` does not let you put files."))
}

/// Lets a route refuse an upload before it has received the content. Gives the file that the
/// upload would replace.
pub async fn may_upload(caller: &Caller, address: Address) -> Result<Option<File>> {
    caller.may_write(Requirement::SignedIn)?;
    let (document, current) = get(&caller.read(Requirement::SignedIn).await?, address).await?;
    caller.release();
    permit_upload(&caller.viewer(), &document).map(|_| current)
}

/// Replaces whatever file is there. The name is kept exactly as given.
pub async fn upload(
    caller: &Caller,
    address: Address,
    name: &str,
    content_type: &str,
    content: Vec<u8>,
) -> Result<File> {
    Ok(upload_if(caller, address, name, content_type, content, None, |_, _| Ok(())).await?.0)
}

/// `condition` sees the current file and version under the write lock, once the caller is known to be allowed. Also
/// returns the document's new version. An `edit` is made in the same change, if the document still has its version.
pub(super) async fn upload_if(
    caller: &Caller,
    address: Address,
    name: &str,
    content_type: &str,
    content: Vec<u8>,
    edit: Option<(i64, Prepared)>,
    condition: impl FnOnce(Option<&File>, i64) -> Result<()>,
) -> Result<(File, i64)> {
    let size = content.len();
    limits::FILE.check(size)?;
    if name.is_empty() {
        return Err(Error::bad_input("name", "the file needs one"));
    }
    let name = text::prose("name", name, limits::FILE_NAME)?;
    let content_type = media_type::normalize(content_type);
    limits::NAME.check_argument("Content-Type", content_type.len())?;
    let hash = move || (hex::encode(Sha256::digest(&content)), content);
    let (sha256, content) = caller.work(size, hash).await?;
    let new = File {
        id: FileId::generate(),
        document_id: address.0,
        name,
        content_type,
        size: size.try_into().map_err(Error::internal)?,
        sha256,
        uploaded_at: Timestamp::now(),
    };

    let locks = LockSet::default().changing([address.0]).using(address.1).storing(size);
    let change = caller.write_on(locks).await?;
    let (document, old) = get(&change, address).await?;
    let permit = permit_upload(&change.viewer, &document)?;
    condition(old.as_ref(), document.version)?;
    if let Some(same) = old.as_ref().filter(|&old| is_same(Some(old), Some(&new))) {
        return Ok((same.clone(), document.version));
    }
    store::file_contents::put(&change.tx, permit, &new, &content).await?;
    let edit = edit.filter(|(seen, _)| *seen == document.version).map(|(_, edit)| edit);
    let version = commit(caller, change, &document, old, Some(&new), edit).await?;
    extraction::wake(&caller.services);
    Ok((new, version))
}

/// `condition` sees the current file under the write lock.
pub async fn remove_if(
    caller: &Caller,
    address: Address,
    condition: impl FnOnce(Option<&File>) -> Result<()>,
) -> Result<()> {
    let locks = LockSet::default().changing([address.0]).using(address.1);
    let change = caller.write_on(locks).await?;
    let (document, old) = get(&change, address).await?;
    document.permit::<to::Update>()?;
    condition(old.as_ref())?;
    if old.is_some() {
        commit(caller, change, &document, old, None, None).await?;
    }
    Ok(())
}

/// Ends a change to the file, and returns the document's new version.
async fn commit(
    caller: &Caller,
    change: Change,
    document: &AuthorizedDocument,
    old: Option<File>,
    new: Option<&File>,
    edit: Option<Prepared>,
) -> Result<i64> {
    let (version, mut events) = (document.version + 1, Vec::new());
    if let Some(edit) = edit {
        let metadata = store::app_fields::metadata_of(&change.tx, document.id).await?;
        let edited = documents::apply(caller, &change, document, metadata, edit, true).await?;
        events.extend(edited.map(|(_, event)| event));
    } else {
        revisions::keep(caller, &change, document).await?;
        store::documents::set_version(&change.tx, document.permit()?, version).await?;
    }
    events.push(switch(&change, document, old, new).await?);
    change.commit(events).await?;
    Ok(version)
}

/// Puts `new`, whose content is stored, in the place of `old`.
pub(super) async fn switch(
    change: &Change,
    document: &AuthorizedDocument,
    old: Option<File>,
    new: Option<&File>,
) -> Result<Event> {
    let (tx, permit) = (&change.tx, document.permit()?);
    match new {
        Some(new) => store::files::replace(tx, permit, new).await?,
        None => store::files::delete(tx, permit).await?,
    }
    if let Some(old) = &old {
        store::file_contents::remove_unused(tx, document.id, vec![old.sha256.clone()]).await?;
    }
    Ok(Event::FileSet(Target::new(document.id, &document.title), [old, new.cloned()]))
}

pub(super) fn is_same(one: Option<&File>, other: Option<&File>) -> bool {
    let [one, other] =
        [one, other].map(|file| file.map(|it| (&it.name, &it.content_type, it.size, &it.sha256)));
    one == other
}

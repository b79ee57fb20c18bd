//! `corpusgate document upload` and `download`

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use reqwest::header::HeaderMap;
use serde_json::{Value, json};

use super::document::{self, Named};
use crate::base::{Code, limits};
use crate::cli::saving;
use crate::client::names::Address;
use crate::client::table::{Output, cell};
use crate::client::{Client, Refusal};
use crate::text;

/// The bytes that most file systems allow in a name.
const NAME_SIZE: usize = 255;
/// What follows the last dot is no extension if it has more bytes than this.
const EXTENSION_SIZE: usize = 16;

#[derive(clap::Args)]
pub struct Upload {
    /// The file. For a folder, use `import files`
    file: PathBuf,
    /// The corpus that the document is in, by title or id
    #[arg(long)]
    corpus: Option<String>,
    /// What to call the new document [default: the file's name]
    #[arg(long)]
    title: Option<String>,
    /// Make it the file of this document instead, by title or id
    #[arg(long, value_name = "DOCUMENT", conflicts_with = "title")]
    to: Option<String>,
}

#[derive(clap::Args)]
pub struct Download {
    #[command(flatten)]
    named: Named,
    /// Where to save it, or - for standard output [default: its own name, if that is free]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub async fn upload(client: &Client, upload: Upload) -> anyhow::Result<Address> {
    let Upload { file, corpus, title, to } = upload;
    let (content, name) = (read(&file)?, file.file_name().unwrap_or_default().to_string_lossy());
    if let Some(document) = to {
        let address = client.document(&document, corpus.as_deref()).await?;
        return client.put_file(&address, &name, content, HeaderMap::new()).await.map(|_| address);
    }
    let corpus = client.optional_corpus_id(corpus.as_deref()).await?;
    let title = title.as_deref().unwrap_or(&name);
    let created = document::create(client, title, corpus.as_deref(), json!({})).await?;
    let address = Address { id: cell(created.get("id")), corpus };
    let Err(error) = client.put_file(&address, &name, content, HeaderMap::new()).await else {
        return Ok(address);
    };
    let id = &address.id;
    if client.remove("deleteDocument(id: $id)", id, "").await.is_err() {
        return Err(error
            .context(format!("`{id}` was created without its file; add that with `--to {id}`")));
    }
    // Whoever may not purge leaves it in the trash.
    let _ = client.remove("purge(objectId: $id)", id, "").await;
    Err(error)
}

/// Returns nothing if the file went to standard output.
pub async fn download(client: &Client, download: Download) -> anyhow::Result<Option<Output>> {
    let address = download.named.address(client).await?;
    let document = document::details(client, &address, false).await?;
    save(client, &document["file"], download.output).await
}

/// Saves the `file` of a document or a revision, which has its `name` and `url`.
pub async fn save(
    client: &Client,
    file: &Value,
    output: Option<PathBuf>,
) -> anyhow::Result<Option<Output>> {
    let (Some(name), Some(url)) = (file["name"].as_str(), file["url"].as_str()) else {
        return Err(Refusal::new(Code::NotFound, "That document has no file.").into());
    };
    let path = output.map_or_else(|| free_path(name), Ok)?;
    saving::save(client, client.url(url, &[])?, &path, "Saved").await
}

/// Someone else chose the name, so it must not leave this folder, hide, or replace anything.
fn free_path(name: &str) -> Result<PathBuf, Refusal> {
    let last_part = name.rsplit(['/', '\\']).next().unwrap_or_default();
    let is_unsafe = |c: char| c.is_control() || c == ':' || text::changes_direction(c);
    let plain = last_part.trim_start_matches(['.', '-', ' ']).replace(is_unsafe, "_");
    let path = shortened(if plain.is_empty() { "file" } else { &plain });
    if path.symlink_metadata().is_ok() {
        let message = format!("{} exists. Say where to save it with --output.", path.display());
        return Err(Refusal::new(Code::Conflict, message));
    }
    Ok(path)
}

/// As much of the start of `name` as the file system takes, with its extension.
fn shortened(name: &str) -> PathBuf {
    let dot = name.rfind('.').filter(|dot| name.len() - dot <= EXTENSION_SIZE);
    let (stem, extension) = name.split_at(dot.unwrap_or(name.len()));
    let fits = |path: &PathBuf| {
        path.as_os_str().len() <= NAME_SIZE
            && !path
                .symlink_metadata()
                .is_err_and(|error| error.kind() == io::ErrorKind::InvalidFilename)
    };
    let ends = (1..=stem.len()).rev().filter(|&end| stem.is_char_boundary(end));
    let mut paths = ends.map(|end| format!("{}{extension}", &stem[..end]).into());
    paths.find(fits).unwrap_or_else(|| name.into())
}

pub fn read(path: &Path) -> Result<Vec<u8>, Refusal> {
    read_from(path, File::open(path))
}

/// Reads no more than a server would take.
pub fn read_from(path: &Path, source: io::Result<impl Read>) -> Result<Vec<u8>, Refusal> {
    let (mut content, most, path) = (Vec::new(), limits::FILE.max, path.display());
    let outcome = source.and_then(|source| source.take(most as u64 + 1).read_to_end(&mut content));
    outcome.map_err(|error| Refusal::bad_input(format!("cannot read {path}: {error}")))?;
    if content.len() > most {
        let message = format!("{path} is larger than the limit of {} MiB.", most >> 20);
        return Err(Refusal::new(Code::LimitExceeded, message));
    }
    Ok(content)
}

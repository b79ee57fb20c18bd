//! `corpusgate import files`

mod folder;
mod upload;

use std::path::PathBuf;
use std::pin::pin;

use futures_util::{StreamExt, stream};
use serde_json::json;

use self::folder::Folder;
use self::upload::{Done, Uploader};
use super::report::{Options, Report};
use super::{progress, refusals};
use crate::base::wording::quoted;
use crate::base::{AnyId, Code};
use crate::client::table::{cell, items};
use crate::client::{Client, Refusal, Remote, lacks};

const AT_A_TIME: usize = 4;

const MADE: &str = "documents made";
const FINISHED: &str = "documents finished";
const UPDATED: &str = "documents updated";
const UNCHANGED: &str = "documents unchanged";

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder, with all the folders in it
    folder: PathBuf,
    /// The corpus that the documents go into
    #[arg(long, value_name = "TITLE_OR_ID")]
    corpus: String,
    /// If no corpus has that title, make one that owns its documents
    #[arg(long)]
    create: bool,
    /// Begin each path with this, to keep several folders apart in one corpus
    #[arg(long, value_name = "PATH")]
    under: Option<String>,
    /// Where a file differs from its document, replace the document's file and clear its text even if someone has edited them
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(arguments: Arguments) -> anyhow::Result<String> {
    let client = arguments.remote.client()?;
    let folder = Folder::open(&arguments.folder)?;
    client.user_id_or_own(None).await?;
    let mut report = Report::new(&arguments.options, &[MADE, FINISHED, UPDATED, UNCHANGED])?;
    let corpus = corpus(&client, &arguments, &mut report).await?;
    let outcome = import(&client, corpus, &folder, &arguments, &mut report).await;
    report.close(arguments.remote.json, outcome)
}

/// Its id; none for one that a dry run would have made.
async fn corpus(
    client: &Client,
    Arguments { corpus: name, create, options, .. }: &Arguments,
    report: &mut Report,
) -> anyhow::Result<Option<String>> {
    let what = format!("corpus {}", quoted(name));
    let is_title = name.parse::<AnyId>().is_err();
    match client.corpus_id(name).await {
        Ok(id) => {
            let query =
                "query($id: ID!) { corpus(id: $id) { myPermissions creator { id username } } }";
            let corpus = client.find(&what, query, json!({ "id": id })).await?;
            if !items(&corpus["myPermissions"]).any(|permission| permission == "CAN_CREATE") {
                return Err(lacks(&format!("CAN_CREATE on the {what}")).into());
            }
            // Anyone can share a corpus of any title with the caller, and then read what goes in.
            if *name != id && corpus["creator"]["id"] != client.user_id_or_own(None).await? {
                let creator = quoted(&cell(corpus.pointer("/creator/username")));
                let whose = format!("The {what} was made by {creator}, and has the id {id}.");
                if *create {
                    let message = format!("{whose} Give that id to use it, or another title.");
                    return Err(Refusal::new(Code::Conflict, message).into());
                }
                report.advise(whose);
            }
            return Ok(Some(id));
        }
        Err(error) if is_title && Refusal::code_of(&error) == Some(Code::NotFound) => {}
        Err(error) => return Err(error),
    }
    if !create {
        let message = format!("No {what} was found. Add --create to make it.");
        return Err(Refusal::new(Code::NotFound, message).into());
    }
    report.count("corpora made", 1);
    if options.dry_run {
        return Ok(None);
    }
    let query = "mutation($title: String!) { createCorpus(title: $title) { id } }";
    let id = cell(client.call(query, json!({ "title": name })).await?.get("id"));
    report.advise(format!("The new {what} has the id {id}. It is shared with nobody yet."));
    Ok(Some(id))
}

async fn import(
    client: &Client,
    corpus: Option<String>,
    folder: &Folder,
    arguments: &Arguments,
    report: &mut Report,
) -> anyhow::Result<()> {
    let files = folder.files(arguments.under.as_deref().unwrap_or_default(), report)?;
    let uploader = Uploader::new(client, arguments, corpus, folder.fingerprint(), &files).await?;
    let bar = progress::counting(files.len(), "files");
    let uploads = stream::iter(&files).map(async |file| (&file.path, uploader.upload(file).await));
    let mut uploads = pin!(uploads.buffered(AT_A_TIME));
    while let Some((path, outcome)) = uploads.next().await {
        bar.inc(1);
        match outcome {
            Ok(Done::Made) => report.count(MADE, 1),
            Ok(Done::Finished) => report.count(FINISHED, 1),
            Ok(Done::Updated) => {
                report.warn(path, "the file differs, so it replaces the document's file")?;
                report.count(UPDATED, 1);
            }
            Ok(Done::Unchanged) => report.count(UNCHANGED, 1),
            Ok(Done::Skipped(why)) => report.skip(path, why)?,
            Err(error) => refusals::note(report, path, error)?,
        }
    }
    Ok(())
}

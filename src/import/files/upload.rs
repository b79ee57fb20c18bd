//! Synchronising one file with its document.
//!
//! A document's metadata records what was last imported into it. Comparing that with the file here
//! and with the document there tells a changed file from someone's edit, and both from an import
//! that was cut short.

use std::collections::{HashMap, HashSet};

use anyhow::{bail, ensure};
use parking_lot::Mutex;
use reqwest::header::{HeaderMap, HeaderValue, IF_MATCH, IF_NONE_MATCH};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::Arguments;
use super::folder::LocalFile;
use crate::base::Code;
use crate::client::names::Address;
use crate::client::{Client, Refusal, only_given};
use crate::import::people::are_links;
use crate::import::refusals::with_retries;

/// How often in a day a file's document can be deleted and imported again.
const REIMPORTS: usize = 20;

const EDITED: &str = "its document has been edited on the server; --overwrite would replace that";
const ELSEWHERE: &str = "a different file with this path came from another folder; \
                         --under PATH would keep both, and --overwrite would replace it";

const FIELDS: &str = "fragment Fields on Document { id version metadata file { name sha256 } }";

pub enum Done {
    Made,
    /// The document lacked only its file.
    Finished,
    Updated,
    Unchanged,
    Skipped(&'static str),
}

/// `metadata.imported`: the hashes of the folder's place and of the file.
#[derive(Serialize, Deserialize)]
struct Imported {
    folder: String,
    file: String,
    /// Of the file that is being replaced, until that is done.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    replaces: Option<String>,
    /// Of the text that release 0.2.0 gave the document.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    text: Option<String>,
}

#[derive(Deserialize)]
struct Document {
    id: String,
    version: i64,
    metadata: Value,
    file: Option<StoredFile>,
    #[serde(default)]
    text: String,
}

#[derive(Deserialize)]
struct StoredFile {
    name: String,
    sha256: String,
    #[serde(default)]
    text: String,
}

impl Document {
    fn imported(&self) -> Option<Imported> {
        Imported::deserialize(&self.metadata["imported"]).ok()
    }

    fn file(&self) -> Option<&str> {
        self.file.as_ref().map(|file| file.sha256.as_str())
    }

    /// Whether its text and its file are as an import left them, even one that was cut short.
    fn is_untouched(&self, imported: &Imported, hash: &str) -> bool {
        let ours = [Some(imported.file.as_str()), imported.replaces.as_deref(), Some(hash), None];
        let is_copy = self.file.as_ref().is_some_and(|file| file.text == self.text)
            || imported.text == Some(sha256(&self.text));
        ours.contains(&self.file()) && (self.text.is_empty() || is_copy)
    }
}

/// A file that has been read.
struct Source<'a> {
    file: &'a LocalFile,
    content: Vec<u8>,
    hash: String,
}

pub struct Uploader<'a> {
    client: &'a Client,
    arguments: &'a Arguments,
    corpus: Option<String>,
    folder: String,
    /// By path. Of several with one path, the oldest.
    documents: HashMap<String, Document>,
    /// Documents whose file came by another way, by its hash. Each goes to one file of the folder.
    uploaded: Mutex<HashMap<String, Vec<Document>>>,
    /// Of the folder's files.
    names: HashSet<&'a str>,
}

impl<'a> Uploader<'a> {
    pub async fn new(
        client: &'a Client,
        arguments: &'a Arguments,
        corpus: Option<String>,
        folder: String,
        files: &'a [LocalFile],
    ) -> anyhow::Result<Self> {
        let mut documents = HashMap::new();
        let mut uploaded = HashMap::<_, Vec<_>>::new();
        if let Some(corpus) = &corpus {
            let query = "query($first: Int, $after: String, $corpus: ID) {
                documents(first: $first, after: $after, inCorpusWithId: $corpus) {
                    nodes { ...Fields } pageInfo { hasNextPage endCursor } } }";
            let (query, variables) = (format!("{query}{FIELDS}"), json!({ "corpus": corpus }));
            let listed = client.list(&query, variables, "").await?;
            for document in Vec::<Document>::deserialize(listed)? {
                if let Some(path) = document.metadata["path"].as_str() {
                    documents.entry(path.to_owned()).or_insert(document);
                } else if let Some(hash) = document.file() {
                    uploaded.entry(hash.to_owned()).or_default().push(document);
                }
            }
        }
        let names = files.iter().map(LocalFile::name).collect();
        Ok(Self { client, arguments, corpus, folder, documents, uploaded: uploaded.into(), names })
    }

    pub async fn upload(&self, file: &LocalFile) -> anyhow::Result<Done> {
        let (content, hash) = file.read().await?;
        if are_links(&content) {
            return Ok(Done::Skipped("it holds invitation links, which are secret"));
        }
        let source = Source { file, content, hash };
        match self.documents.get(&file.path) {
            Some(document) if document.file() == Some(&source.hash) => {
                let is_stale = |it: Imported| it.file != source.hash || it.replaces.is_some();
                if document.imported().is_some_and(is_stale) {
                    self.record(&source, &document.id, None).await?;
                }
                Ok(Done::Unchanged)
            }
            Some(document) => self.revise(&source, &document.id).await,
            None => match self.take_uploaded(&source) {
                Some(id) => self.record(&source, &id, None).await.map(|()| Done::Unchanged),
                None => self.make(&source).await,
            },
        }
    }

    /// The id of a document that has this file already, unless it is that of an equal file of another name.
    fn take_uploaded(&self, source: &Source<'_>) -> Option<String> {
        let mut uploaded = self.uploaded.lock();
        let equal = uploaded.get_mut(&source.hash)?;
        let position = |is_wanted: &dyn Fn(&str) -> bool| {
            equal.iter().position(|it| it.file.as_ref().is_some_and(|file| is_wanted(&file.name)))
        };
        let found = position(&|name| name == source.file.name())
            .or_else(|| position(&|name| !self.names.contains(name)))?;
        Some(equal.swap_remove(found).id)
    }

    async fn make(&self, source: &Source<'_>) -> anyhow::Result<Done> {
        if self.arguments.options.dry_run {
            return Ok(Done::Made);
        }
        let query = "mutation($corpus: ID, $title: String!, $metadata: JSON, $key: String) {
            createDocument(corpusId: $corpus, title: $title, metadata: $metadata,
                idempotencyKey: $key) { ...Fields } }";
        let metadata = self.metadata(source, Value::Null, None);
        let key = sha256(json!([self.corpus, metadata]).to_string());
        let mut variables =
            json!({ "corpus": self.corpus, "title": source.file.title(), "metadata": metadata });
        // For a day a key answers with the document that it made, even once that is deleted.
        for attempt in 0..REIMPORTS {
            variables["key"] = format!("import {key} {attempt}").into();
            match self.document(query, &variables).await {
                Err(error) if Refusal::code_of(&error) == Some(Code::NotFound) => {}
                Err(error) => return Err(error),
                Ok(document) if document.file.is_some() => return Ok(Done::Unchanged),
                Ok(document) => {
                    return self.put(source, &document).await.map(|()| Done::Made);
                }
            }
        }
        bail!("the corpus is gone, or this file's document was deleted too often today")
    }

    async fn revise(&self, source: &Source<'_>, id: &str) -> anyhow::Result<Done> {
        // Afresh, since the list may be hours old by now.
        let document = self.fetch(id, true).await?;
        let imported = document.imported();
        if document.file.is_none() && imported.as_ref().is_some_and(|it| it.file == source.hash) {
            return self.put(source, &document).await.map(|()| Done::Finished);
        }
        let is_untouched =
            imported.as_ref().is_some_and(|it| document.is_untouched(it, &source.hash));
        match imported {
            _ if self.arguments.overwrite => {}
            Some(imported) if imported.folder != self.folder && imported.file != source.hash => {
                return Ok(Done::Skipped(ELSEWHERE));
            }
            _ if is_untouched => {}
            _ => return Ok(Done::Skipped(EDITED)),
        }

        // While the file is replaced the record names both, so that a later run knows either as its own.
        self.record(source, id, Some(&document)).await?;
        self.put(source, &document).await?;
        self.record(source, id, None).await.map(|()| Done::Updated)
    }

    /// Notes in a document that it has this file; or with `outgoing`, the document as it was judged,
    /// that it is about to, which also clears its text.
    async fn record(
        &self,
        source: &Source<'_>,
        id: &str,
        outgoing: Option<&Document>,
    ) -> anyhow::Result<()> {
        if self.arguments.options.dry_run {
            return Ok(());
        }
        let document = match outgoing {
            Some(document) => document,
            None => &self.fetch(id, false).await?,
        };
        // Any other value is an application's own, and has no room for a path.
        if !document.metadata.is_object() && !document.metadata.is_null() {
            return Ok(());
        }
        let query =
            "mutation($id: ID!, $corpus: ID, $text: String, $metadata: JSON, $version: Int) {
            updateDocument(id: $id, corpusId: $corpus, text: $text, metadata: $metadata,
                expectedVersion: $version) { ...Fields } }";
        let replaces = outgoing.and_then(Document::file);
        let variables = json!({
            "id": id, "corpus": self.corpus, "version": document.version, "text": outgoing.map(|_| ""),
            "metadata": self.metadata(source, document.metadata.clone(), replaces),
        });
        self.document(query, &only_given(variables)).await.map(drop)
    }

    /// `metadata`, with what an import keeps in it.
    fn metadata(&self, source: &Source<'_>, mut metadata: Value, replaces: Option<&str>) -> Value {
        metadata["path"] = json!(source.file.path);
        metadata["modifiedAt"] = json!(source.file.modified_at.map(|time| time.to_string()));
        metadata["imported"] = json!(Imported {
            folder: self.folder.clone(),
            file: source.hash.clone(),
            replaces: replaces.map(str::to_owned),
            text: None,
        });
        metadata
    }

    async fn fetch(&self, id: &str, with_texts: bool) -> anyhow::Result<Document> {
        let query = "query($id: ID!, $corpus: ID, $withTexts: Boolean!) {
            document(id: $id, corpusId: $corpus) {
                ...Fields ... @include(if: $withTexts) { text file { text } } } }";
        self.document(query, &json!({ "id": id, "corpus": self.corpus, "withTexts": with_texts }))
            .await
    }

    async fn document(&self, query: &str, variables: &Value) -> anyhow::Result<Document> {
        let query = format!("{query}{FIELDS}");
        let found =
            with_retries(|| self.client.find("document", &query, variables.clone())).await?;
        Ok(Document::deserialize(found)?)
    }

    /// Replaces only the file that `document` was seen to have.
    async fn put(&self, source: &Source<'_>, document: &Document) -> anyhow::Result<()> {
        if self.arguments.options.dry_run {
            return Ok(());
        }
        let address = Address { id: document.id.clone(), corpus: self.corpus.clone() };
        let condition = match document.file() {
            Some(hash) => (IF_MATCH, HeaderValue::try_from(format!("\"{hash}\""))?),
            None => (IF_NONE_MATCH, HeaderValue::from_static("*")),
        };
        let (name, conditions) = (source.file.name(), HeaderMap::from_iter([condition]));
        let put =
            || self.client.put_file(&address, name, source.content.clone(), conditions.clone());
        match with_retries(put).await {
            // Unless it was an attempt whose reply was lost, or a run beside this one.
            Err(error) if Refusal::code_of(&error) == Some(Code::Conflict) => {
                let is_ours =
                    self.fetch(&document.id, false).await?.file() == Some(source.hash.as_str());
                ensure!(is_ours, "someone has just given its document another file");
                Ok(())
            }
            outcome => outcome.map(drop),
        }
    }
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

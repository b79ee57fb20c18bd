//! `corpusgate document`

use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::file;
use super::listing::{ARGUMENTS, Listing, VARIABLES};
use crate::client::names::Address;
use crate::client::table::{Column, Output, for_each, items, printable};
use crate::client::{Client, Refusal, only_given};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the documents that you can read, on their own or through any corpus
    List(Selection),
    /// Find documents by words in their titles, texts and files
    Search {
        /// Words in any order, or a "phrase" in quotes. A minus excludes one, as in 'lease -draft'
        #[arg(required = true)]
        words: Vec<String>,
        #[command(flatten)]
        selection: Selection,
    },
    /// Show one document, and what you may do with it
    Show {
        #[command(flatten)]
        named: Named,
        /// Show its text too, and that of its file
        #[arg(long)]
        text: bool,
    },
    /// Create a document
    Create {
        /// What to call it
        title: String,
        /// The corpus to put it in, by title or id [default: none; it is yours alone]
        #[arg(long)]
        corpus: Option<String>,
        #[command(flatten)]
        content: Content,
    },
    /// Change what is given, and leave the rest
    #[command(group(clap::ArgGroup::new("change").required(true).multiple(true)
        .args(["title", "description", "text", "text_file"])))]
    Edit {
        #[command(flatten)]
        named: Named,
        /// A new title
        #[arg(long)]
        title: Option<String>,
        #[command(flatten)]
        content: Content,
    },
    /// Copy documents into a corpus, with their files, and without their grants or remarks
    Copy {
        #[command(flatten)]
        several: Several,
        /// The corpus to put the copies into, by title or id
        #[arg(long, value_name = "CORPUS")]
        to: String,
    },
    /// Move documents to the trash, out of every corpus: all of them, or none
    Delete(Several),
    /// Make a new document of a file, or replace a document's file
    Upload(file::Upload),
    /// Save a document's file
    Download(file::Download),
}

#[derive(clap::Args)]
pub struct Named {
    /// The document's title or id
    document: String,
    /// The corpus to look in, and whose permissions to use, by title or id
    #[arg(long)]
    corpus: Option<String>,
}

#[derive(clap::Args)]
pub struct Several {
    /// Each document's title or id
    #[arg(required = true, value_name = "DOCUMENT")]
    documents: Vec<String>,
    /// The corpus to look in, by title or id
    #[arg(long)]
    corpus: Option<String>,
}

#[derive(clap::Args)]
pub struct Selection {
    /// Only those in this corpus, by title or id
    #[arg(long)]
    corpus: Option<String>,
    #[command(flatten)]
    listing: Listing,
}

#[derive(clap::Args)]
pub struct Content {
    /// What it is about
    #[arg(long)]
    description: Option<String>,
    /// What it says
    #[arg(long)]
    text: Option<String>,
    /// The same, from a file in UTF-8, or with - from standard input
    #[arg(long, value_name = "FILE", conflicts_with = "text")]
    text_file: Option<PathBuf>,
}

const DETAILS: &str = "fragment Details on Document {
    id title description metadata creator { id username } createdAt updatedAt isPublic ownerCorpusId
    corpusContextId myPermissions corpuses { totalCount nodes { id title } } file { name contentType size sha256 url textStatus } }";
const FIELDS: [Column; 13] = [
    ("id", "/id"),
    ("title", "/title"),
    ("description", "/description"),
    ("creator", "/creator/username"),
    ("updated", "/updatedAt"),
    ("in", "/corpuses/nodes/*/title"),
    ("path", "/metadata/path"),
    ("file", "/file/name"),
    ("bytes", "/file/size"),
    ("file text", "/file/textStatus"),
    ("file date", "/metadata/modifiedAt"),
    ("public", "/isPublic"),
    ("you hold", "/myPermissions"),
];

/// Returns nothing if a file went to standard output.
pub async fn run(client: &Client, command: Command) -> anyhow::Result<Option<Output>> {
    Ok(Some(match command {
        Command::List(selection) => list(client, None, selection).await?,
        Command::Search { words, selection } => {
            list(client, Some(words.join(" ")), selection).await?
        }
        Command::Show { named, text } => show(client, &named.address(client).await?, text).await?,
        Command::Create { title, corpus, content } => {
            let corpus = client.optional_corpus_id(corpus.as_deref()).await?;
            let created = create(client, &title, corpus.as_deref(), content.read()?).await?;
            Output::fields(created, &FIELDS)
        }
        Command::Edit { named, title, content } => {
            let query = "mutation($id: ID!, $corpus: ID, $title: String, $description: String, $text: String) {
                updateDocument(id: $id, corpusId: $corpus, title: $title, description: $description, text: $text) { ...Details } }";
            let mut variables = content.read()?;
            let Address { id, corpus } = named.address(client).await?;
            (variables["id"], variables["corpus"]) = (json!(id), json!(corpus));
            variables["title"] = json!(title);
            let edited = client.call(&format!("{query}{DETAILS}"), only_given(variables)).await?;
            Output::fields(edited, &FIELDS)
        }
        Command::Copy { several, to } => {
            let query = "mutation($to: ID!, $ids: [ID!]!) { copyDocuments(corpusId: $to, documentIds: $ids) { id title } }";
            let variables =
                json!({ "to": client.corpus_id(&to).await?, "ids": several.ids(client).await? });
            Output::rows(client.call(query, variables).await?, &FIELDS[..2])
        }
        Command::Delete(several) => {
            let query = "mutation($ids: [ID!]!) { deleteDocuments(ids: $ids) }";
            let ids = client.call(query, json!({ "ids": several.ids(client).await? })).await?;
            let deleted = Vec::from_iter(items(&ids).map(|id| json!({ "id": id })));
            let what = if deleted.len() == 1 {
                "the document".to_owned()
            } else {
                format!("{} documents", deleted.len())
            };
            let data = for_each(several.documents.len(), deleted.into());
            Output::done(data, &format!("Moved {what} to the trash."))
        }
        Command::Upload(upload) => {
            show(client, &file::upload(client, upload).await?, false).await?
        }
        Command::Download(download) => return file::download(client, download).await,
    }))
}

impl Named {
    pub async fn address(&self, client: &Client) -> anyhow::Result<Address> {
        client.document(&self.document, self.corpus.as_deref()).await
    }
}

impl Several {
    async fn ids(&self, client: &Client) -> anyhow::Result<Vec<String>> {
        let corpus = client.optional_corpus_id(self.corpus.as_deref()).await?;
        let mut ids = Vec::new();
        for document in &self.documents {
            ids.push(client.document(document, corpus.as_deref()).await?.id);
        }
        Ok(ids)
    }
}

impl Content {
    /// The variables `description` and `text`.
    fn read(self) -> Result<Value, Refusal> {
        let text = self.text_file.as_deref().map(read_text).transpose()?.or(self.text);
        Ok(json!({ "description": self.description, "text": text }))
    }
}

fn read_text(path: &Path) -> Result<String, Refusal> {
    let bytes = if path.as_os_str() == "-" {
        file::read_from(path, Ok(io::stdin()))
    } else {
        file::read(path)
    };
    let not_text = |_| Refusal::bad_input(format!("{} is not text in UTF-8.", path.display()));
    let text = String::from_utf8(bytes?).map_err(not_text)?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

/// `variables` may hold a `description` and a `text`.
pub async fn create(
    client: &Client,
    title: &str,
    corpus: Option<&str>,
    mut variables: Value,
) -> anyhow::Result<Value> {
    let query = "mutation($title: String!, $corpus: ID, $description: String, $text: String) {
        createDocument(title: $title, corpusId: $corpus, description: $description, text: $text) { ...Details } }";
    (variables["title"], variables["corpus"]) = (json!(title), json!(corpus));
    client.call(&format!("{query}{DETAILS}"), variables).await
}

pub async fn details(client: &Client, address: &Address, with_text: bool) -> anyhow::Result<Value> {
    let query = "query($id: ID!, $corpus: ID, $withText: Boolean!) {
        document(id: $id, corpusId: $corpus) { ...Details ... @include(if: $withText) { text file { text } } } }";
    let variables = json!({ "id": address.id, "corpus": address.corpus, "withText": with_text });
    let what = format!("document `{}`", address.id);
    client.find(&what, &format!("{query}{DETAILS}"), variables).await
}

async fn show(client: &Client, address: &Address, with_text: bool) -> anyhow::Result<Output> {
    Ok(with_its_text(Output::fields(details(client, address, with_text).await?, &FIELDS)))
}

/// Adds the `text` in its data, and that of its `file`, if there are any.
pub fn with_its_text(mut output: Output) -> Output {
    let [own, of_file] = [&output.data["text"], &output.data["file"]["text"]].map(Value::as_str);
    let of_file = of_file.filter(|_| of_file != own);
    for (heading, text) in [("\n", own), ("\nText of the file:\n", of_file)] {
        if let Some(text) = text.filter(|text| !text.is_empty()) {
            output.text += &format!("{heading}{}", printable_lines(text));
        }
    }
    output
}

pub fn printable_lines(text: &str) -> String {
    text.lines().map(|line| printable(&line.replace('\t', "    ")) + "\n").collect()
}

async fn list(
    client: &Client,
    search: Option<String>,
    Selection { corpus, listing }: Selection,
) -> anyhow::Result<Output> {
    let query = format!(
        "query({VARIABLES}, $corpus: ID, $anywhere: Boolean) {{
            documents({ARGUMENTS}, inCorpusWithId: $corpus, throughCorpora: $anywhere) {{
                nodes {{ id title metadata creator {{ id username }} updatedAt corpusContextId myPermissions
                    corpuses(first: 3) {{ totalCount nodes {{ id title }} }} file {{ name size }} }}
                pageInfo {{ hasNextPage endCursor }} }} }}"
    );
    let columns = [
        ("id", "/id"),
        ("title", "/title"),
        ("in", "/corpuses/nodes/*/title"),
        ("path", "/metadata/path"),
        ("creator", "/creator/username"),
        ("updated", "/updatedAt"),
        ("bytes", "/file/size"),
    ];
    let corpus = client.optional_corpus_id(corpus.as_deref()).await?;
    let anywhere = corpus.is_none().then_some(true);
    let variables = json!({ "search": search, "corpus": corpus, "anywhere": anywhere });
    listing.show(client, &query, variables, &columns).await
}

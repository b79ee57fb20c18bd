//! `corpusgate corpus`

use serde_json::json;

use super::listing::{ARGUMENTS, Listing, VARIABLES};
use crate::base::wording::quoted;
use crate::client::table::{Column, Output, items, rows};
use crate::client::{Client, only_given};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the corpora that you can read
    List(Listing),
    /// Find corpora by words in their titles and descriptions
    Search {
        /// Words in any order, or a "phrase" in quotes
        #[arg(required = true)]
        words: Vec<String>,
        #[command(flatten)]
        listing: Listing,
    },
    /// Show one corpus, and what you may do with it
    Show(Named),
    /// Create a private corpus that owns its documents
    Create {
        /// What to call it
        title: String,
        /// What it is for
        #[arg(long)]
        description: Option<String>,
        /// Let its documents belong to those who create them, and only be lent to it
        #[arg(long)]
        borrows_documents: bool,
    },
    /// Change what is given, and leave the rest
    Edit {
        #[command(flatten)]
        named: Named,
        #[command(flatten)]
        draft: Draft,
    },
    /// Make a corpus the owner of the personal documents in it, and list those that it could not take
    TakeOver(Named),
    /// Move a corpus to the trash, with the documents that it owns
    Delete(Named),
}

#[derive(clap::Args)]
pub struct Named {
    /// The corpus's title or id
    corpus: String,
}

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
pub struct Draft {
    /// A new title
    #[arg(long)]
    title: Option<String>,
    /// A new description
    #[arg(long)]
    description: Option<String>,
}

const DETAILS: &str = "fragment Details on Corpus {
    id title description creator { id username } createdAt updatedAt isPublic ownsDocuments
    documentPolicy myPermissions documents(first: 1) { totalCount } }";
const FIELDS: [Column; 10] = [
    ("id", "/id"),
    ("title", "/title"),
    ("description", "/description"),
    ("creator", "/creator/username"),
    ("updated", "/updatedAt"),
    ("documents", "/documents/totalCount"),
    ("owns documents", "/ownsDocuments"),
    ("document policy", "/documentPolicy"),
    ("public", "/isPublic"),
    ("you hold", "/myPermissions"),
];

pub async fn run(client: &Client, command: Command) -> anyhow::Result<Output> {
    let (query, variables) = match command {
        Command::List(listing) => return list(client, None, listing).await,
        Command::Search { words, listing } => {
            return list(client, Some(words.join(" ")), listing).await;
        }
        Command::Delete(Named { corpus }) => {
            let id = client.corpus_id(&corpus).await?;
            return client.remove("deleteCorpus(id: $id)", &id, "Moved the corpus to the trash.").await;
        }
        Command::TakeOver(Named { corpus }) => return take_over(client, &corpus).await,
        Command::Show(Named { corpus }) => (
            "query($id: ID!) { corpus(id: $id) { ...Details } }",
            json!({ "id": client.corpus_id(&corpus).await? }),
        ),
        Command::Create { title, description, borrows_documents } => (
            "mutation($title: String!, $description: String, $owns: Boolean) {
                createCorpus(title: $title, description: $description, ownsDocuments: $owns) { ...Details } }",
            json!({ "title": title, "description": description, "owns": !borrows_documents }),
        ),
        Command::Edit { named, draft: Draft { title, description } } => (
            "mutation($id: ID!, $title: String, $description: String) {
                updateCorpus(id: $id, title: $title, description: $description) { ...Details } }",
            json!({ "id": client.corpus_id(&named.corpus).await?, "title": title, "description": description }),
        ),
    };
    let what = format!("corpus {}", quoted(variables["id"].as_str().unwrap_or_default()));
    let corpus = client.find(&what, &format!("{query}{DETAILS}"), only_given(variables)).await?;
    Ok(Output::fields(corpus, &FIELDS))
}

async fn take_over(client: &Client, corpus: &str) -> anyhow::Result<Output> {
    let query = "mutation($id: ID!) { takeOverDocuments(corpusId: $id) {
        documentsTaken documentsMadePrivate untaken { documentId title obstacle message } } }";
    let data = client.call(query, json!({ "id": client.corpus_id(corpus).await? })).await?;
    let left = items(&data["untaken"]).count();
    let mut text = format!(
        "The corpus owns its documents now. Taken: {}, of which made private: {}. Still personal: {left}.\n",
        data["documentsTaken"], data["documentsMadePrivate"],
    );
    if left > 0 {
        let columns = [("id", "/documentId"), ("title", "/title"), ("why", "/message")];
        text += &rows(items(&data["untaken"]), &columns);
    }
    Ok(Output { text, data })
}

async fn list(client: &Client, search: Option<String>, listing: Listing) -> anyhow::Result<Output> {
    let query = format!(
        "query({VARIABLES}) {{ corpuses({ARGUMENTS}) {{
            nodes {{ id title creator {{ id username }} updatedAt isPublic myPermissions }}
            pageInfo {{ hasNextPage endCursor }} }} }}"
    );
    let columns = [
        ("id", "/id"),
        ("title", "/title"),
        ("creator", "/creator/username"),
        ("updated", "/updatedAt"),
        ("public", "/isPublic"),
    ];
    listing.show(client, &query, json!({ "search": search }), &columns).await
}

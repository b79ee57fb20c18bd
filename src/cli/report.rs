//! `corpusgate report`

use std::path::PathBuf;

use serde_json::json;

use super::admin::audit;
use super::saving;
use crate::client::Client;
use crate::client::table::Output;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Who can do what and why: for administrators, or with --corpus for its managers
    Access {
        /// Only this corpus and its documents, by title or id
        #[arg(long)]
        corpus: Option<String>,
        /// Only this user, by username, email or id
        #[arg(long)]
        user: Option<String>,
        #[command(flatten)]
        to: Destination,
    },
    /// The audit log, newest first
    Audit {
        #[command(flatten)]
        filter: audit::Filter,
        #[command(flatten)]
        to: Destination,
    },
}

#[derive(clap::Args)]
pub struct Destination {
    /// The file to write, which appears only once the report is whole
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

/// Returns nothing if the report itself went to standard output.
pub async fn run(client: &Client, command: Command) -> anyhow::Result<Option<Output>> {
    let (path, given, Destination { output }) = match command {
        Command::Access { corpus, user, to } => {
            let corpus = client.optional_corpus_id(corpus.as_deref()).await?;
            let user = client.optional_user_id(user.as_deref()).await?;
            ("/api/reports/access.csv", json!({ "corpus": corpus, "user": user }), to)
        }
        Command::Audit { filter, to } => {
            ("/api/reports/audit.csv", filter.resolve(client).await?, to)
        }
    };
    let fields = given.as_object().into_iter().flatten();
    let parameters: Vec<_> = fields.map(|(name, value)| (name.as_str(), value.as_str())).collect();
    saving::save(client, client.url(path, &parameters)?, &output, "Wrote").await
}

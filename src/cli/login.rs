//! `corpusgate login` and `corpusgate logout`

use serde_json::json;

use crate::base::Code;
use crate::client::credentials::{self, ask, ask_secret};
use crate::client::table::Output;
use crate::client::{Client, Refusal, Remote};

#[derive(clap::Args)]
#[command(after_help = "The password is asked for, or read as a line of standard input.")]
pub struct Arguments {
    /// A username or an email; asked for if omitted
    username: Option<String>,
    /// Ask for a personal access token instead, as users of single sign-on must
    #[arg(long, conflicts_with = "username")]
    with_token: bool,
    /// Print the token instead of keeping it
    #[arg(long)]
    print_token: bool,
    #[command(flatten)]
    remote: Remote,
}

pub async fn login(
    Arguments { username, with_token, print_token, remote }: Arguments,
) -> anyhow::Result<String> {
    let token = if with_token {
        ask_secret("Token")?
    } else {
        let username = username.map_or_else(|| ask("Username"), Ok)?;
        let query = "mutation($username: String!, $password: String!) { tokenAuth(username: $username, password: $password) { token } }";
        let variables = json!({ "username": username, "password": ask_secret("Password")? });
        let session = Client::new(&remote.url, None)?.call(query, variables).await?;
        session["token"].as_str().unwrap_or_default().to_owned()
    };
    let client = Client::new(&remote.url, Some(token.clone()))?;
    let me = client.call("{ me { id username } }", json!({})).await?;
    if print_token {
        let data = json!({ "token": token, "user": me });
        return Ok(remote.show(Output { text: format!("{token}\n"), data }));
    }
    let file = credentials::set(&remote.url, Some(&token))?;
    let done = format!(
        "Signed in to {} as {}. The token is kept in {}.",
        remote.url,
        me["username"],
        file.display()
    );
    Ok(remote.show(Output::done(json!({ "user": me }), &done)))
}

pub async fn logout(remote: Remote) -> anyhow::Result<String> {
    let Some(token) = credentials::get(&remote.url)? else {
        return Ok(remote.show(Output::done(json!(false), "No token is kept for this server.")));
    };
    let outcome =
        Client::new(&remote.url, Some(token))?.call("mutation { signOut }", json!({})).await;
    let has_ended = |error: &_| Refusal::code_of(error) == Some(Code::Unauthenticated);
    if let Some(error) = outcome.err().filter(|error| !has_ended(error)) {
        return Err(error);
    }
    credentials::set(&remote.url, None)?;
    Ok(remote.show(Output::done(json!(true), "Signed out.")))
}

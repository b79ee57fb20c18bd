//! The tokens that `corpusgate login` keeps, by server, and asking for secrets.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::{env, fs};

use anyhow::Context;
use tempfile::NamedTempFile;
use url::Url;

const FILE: &str = "tokens.json";

type Tokens = BTreeMap<String, String>;

fn folder() -> Option<PathBuf> {
    let configured =
        env::var_os("XDG_CONFIG_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
    Some(configured.or_else(|| Some(env::home_dir()?.join(".config")))?.join("corpusgate"))
}

fn read() -> anyhow::Result<Tokens> {
    let Some(path) = folder().map(|folder| folder.join(FILE)).filter(|path| path.exists()) else {
        return Ok(Tokens::new());
    };
    let parse = || anyhow::Ok(serde_json::from_slice(&fs::read(&path)?)?);
    parse().with_context(|| format!("cannot read {}; delete it and sign in again", path.display()))
}

/// A token is only ever sent to the server that it came from.
pub fn get(server: &Url) -> anyhow::Result<Option<String>> {
    Ok(read()?.remove(&server.origin().ascii_serialization()))
}

/// Keeps or forgets a token, and returns the file that holds them.
pub fn set(server: &Url, token: Option<&str>) -> anyhow::Result<PathBuf> {
    let (mut tokens, server) = (read()?, server.origin().ascii_serialization());
    match token {
        Some(token) => tokens.insert(server, token.to_owned()),
        None => tokens.remove(&server),
    };
    let folder =
        folder().context("there is no home folder to keep the token in; use --print-token")?;
    fs::create_dir_all(&folder)?;
    // A temporary file is readable by its owner alone, and stays so.
    let mut file = NamedTempFile::new_in(&folder)?;
    file.write_all(&serde_json::to_vec_pretty(&tokens)?)?;
    file.persist(folder.join(FILE))?;
    Ok(folder.join(FILE))
}

/// One line of standard input.
pub fn ask(what: &str) -> io::Result<String> {
    if io::stdin().is_terminal() {
        eprint!("{what}: ");
    }
    let line = io::stdin().lines().next().transpose()?.unwrap_or_default();
    Ok(line.trim_start_matches('\u{feff}').to_owned())
}

/// Reads a line without echo. Never a flag, which other users of the machine could read.
pub fn ask_secret(what: &str) -> io::Result<String> {
    if io::stdin().is_terminal() {
        rpassword::prompt_password(format!("{what}: "))
    } else {
        ask(what)
    }
}

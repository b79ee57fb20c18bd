//! The playground: a static page, and what it needs to know about this server.
//!
//! GraphiQL is not part of the binary. The page loads the files that `graphiql.json` pins, from a
//! CDN or from `--playground-assets`, and falls back to its own small runner if it cannot.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, ensure};
use axum::extract::State;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{Html, IntoResponse};
use axum::routing::get;
use axum::{Json, Router};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use itertools::Itertools;
use serde::Deserialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha384};

use super::transport::input;
use super::{Shared, Site};
use crate::base::{Error, Result};

const CDN: &str = "https://cdn.jsdelivr.net/npm";

const FILES: [(&str, &str); 7] = [
    ("playground.css", include_str!("playground.css")),
    ("main.js", include_str!("main.js")),
    ("session.js", include_str!("session.js")),
    ("socket.js", include_str!("socket.js")),
    ("examples.js", include_str!("examples.js")),
    ("graphiql.js", include_str!("graphiql.js")),
    ("runner.js", include_str!("runner.js")),
];

/// One file of an npm package.
#[derive(Deserialize)]
struct Pinned {
    package: String,
    version: String,
    file: String,
    integrity: String,
}

impl Pinned {
    fn all() -> Result<Vec<Self>> {
        serde_json::from_str(include_str!("graphiql.json")).map_err(Error::internal)
    }

    /// Below `node_modules`.
    fn path(&self) -> String {
        format!("{}/{}", self.package, self.file)
    }

    fn url(&self, site: &Site) -> String {
        match site.playground_assets {
            Some(_) => format!("/playground/vendor/{}", self.path()),
            None => format!("{CDN}/{}@{}/{}", self.package, self.version, self.file),
        }
    }
}

/// A browser would refuse any other version without saying why, so the start refuses it instead.
pub fn check_assets(folder: &Path) -> anyhow::Result<()> {
    let all = Pinned::all()?;
    let packages = all.iter().map(|pinned| format!("{}@{}", pinned.package, pinned.version));
    let command = format!("npm install {}", packages.dedup().join(" "));
    let advice = format!("--playground-assets needs the node_modules of `{command}`");
    for pinned in all {
        let path = folder.join(pinned.path());
        let content = std::fs::read(&path)
            .with_context(|| format!("{advice}; cannot read {}", path.display()))?;
        let integrity = format!("sha384-{}", STANDARD.encode(Sha384::digest(content)));
        ensure!(integrity == pinned.integrity, "{advice}; {} is another version", path.display());
    }
    Ok(())
}

pub fn routes() -> Router<Arc<Site>> {
    let router = Router::new()
        .route("/", get(page))
        .route("/playground/config.json", get(config))
        .route("/playground/vendor/{*path}", get(vendor));
    FILES.into_iter().fold(router, |router, (name, content)| {
        let headers = [(CONTENT_TYPE, content_type(name))];
        router.route(&format!("/playground/{name}"), get((headers, content)))
    })
}

fn content_type(name: &str) -> &'static str {
    if name.ends_with(".css") {
        "text/css; charset=utf-8"
    } else {
        "text/javascript; charset=utf-8"
    }
}

async fn page(State(site): Shared) -> Result<impl IntoResponse> {
    let urls = Pinned::all()?.into_iter().map(|pinned| pinned.url(&site));
    let pinned = urls.filter(|url| url.starts_with(CDN)).join(" ");
    // GraphiQL styles its editors inline, and embeds its fonts. `'self'` admits our WebSocket too.
    let policy = format!(
        "default-src 'self'; script-src 'self' {pinned}; style-src 'self' 'unsafe-inline' {pinned}; \
         font-src data:; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"
    );
    Ok(([(CONTENT_SECURITY_POLICY, policy)], Html(include_str!("index.html"))))
}

async fn config(State(site): Shared) -> Result<Json<Value>> {
    let asset =
        |pinned: &Pinned| json!({ "url": pinned.url(&site), "integrity": pinned.integrity });
    let assets = Pinned::all()?.iter().map(asset).collect_vec();
    Ok(Json(json!({ "assets": assets, "demo": site.samples })))
}

/// Serves the pinned files and nothing else from the folder.
async fn vendor(
    State(site): Shared,
    input::Path(path): input::Path<String>,
) -> Result<impl IntoResponse> {
    let is_pinned = Pinned::all()?.iter().any(|pinned| pinned.path() == path);
    let Some(folder) = site.playground_assets.as_ref().filter(|_| is_pinned) else {
        return Err(Error::NotFound { noun: "file", name: path });
    };
    let content = tokio::fs::read(folder.join(&path)).await.map_err(Error::internal)?;
    Ok(([(CONTENT_TYPE, content_type(&path)), (CACHE_CONTROL, "max-age=3600")], content))
}

//! Slugs: making them, and finding objects by them. They are unique per creator only, so making one
//! tells nothing about other people's objects.

use std::collections::HashSet;

use crate::error::Result;
use crate::id::{CorpusId, DocumentId, UserId};
use crate::store::Db;
use crate::store::sql::{Sql, all_of};
use crate::text;

/// `slug`, or else the first of `slug-2`, `slug-3` and so on that `creator` has not used.
pub(in crate::store) async fn free(
    db: &Db<'_>,
    table: &str,
    creator: UserId,
    slug: String,
) -> Result<String> {
    let mut sql = Sql::new(db);
    // A full stop is the character after the hyphen.
    let (creator, from, to) = (sql.bind(creator), sql.bind(&slug), sql.bind(format!("{slug}.")));
    let text = format!(
        "SELECT slug FROM {table} WHERE slug >= {from} AND slug < {to} AND creator_id = {creator}"
    );
    let taken: HashSet<String> = sql.tuples(text).await?.into_iter().collect();
    let mut candidate = slug.clone();
    for number in 2.. {
        if !taken.contains(&candidate) {
            break;
        }
        candidate = format!("{slug}-{number}");
    }
    Ok(candidate)
}

fn matching(sql: &mut Sql<'_>, creator: Option<&str>, slug: &str) -> Vec<String> {
    let slug = format!("slug = {}", sql.bind(text::fold(slug)));
    let creator = creator.map(|name| {
        format!(
            "creator_id = (SELECT id FROM users WHERE name_key = {})",
            sql.bind(text::fold(name))
        )
    });
    [slug].into_iter().chain(creator).collect()
}

/// Whoever can see it.
pub async fn corpus(db: &Db<'_>, creator: &str, slug: &str) -> Result<Option<CorpusId>> {
    let mut sql = Sql::new(db);
    let matches = all_of(matching(&mut sql, Some(creator), slug));
    Ok(sql.tuples(format!("SELECT id FROM corpora WHERE {matches}")).await?.pop())
}

/// Whoever can see them, oldest first.
pub async fn documents(
    db: &Db<'_>,
    corpus: Option<CorpusId>,
    creator: Option<&str>,
    slug: &str,
) -> Result<Vec<DocumentId>> {
    let mut sql = Sql::new(db);
    let mut matches = matching(&mut sql, creator, slug);
    matches.extend(corpus.map(|corpus| {
        format!(
            "EXISTS (SELECT 1 FROM corpus_documents WHERE corpus_id = {} AND document_id = id)",
            sql.bind(corpus)
        )
    }));
    sql.tuples(format!("SELECT id FROM documents WHERE {} ORDER BY id", all_of(matches))).await
}

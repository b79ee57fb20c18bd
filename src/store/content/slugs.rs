//! Slugs: making them, and finding objects by them. They are unique per creator only, so making one
//! tells nothing about other people's objects.

use std::collections::HashSet;

use sea_orm::sea_query::SelectStatement;
use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, JoinType, QueryFilter, QueryOrder, QuerySelect, QueryTrait,
};

use crate::entity::{corpus, corpus_document, document, user};
use crate::error::Result;
use crate::id::{CorpusId, DocumentId, UserId};
use crate::store::Db;
use crate::store::sql::Sql;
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

fn user_named(username: &str) -> SelectStatement {
    let named = user::Entity::find().filter(user::Column::NameKey.eq(text::fold(username)));
    named.select_only().column(user::Column::Id).into_query()
}

/// Whoever can see it.
pub async fn corpus(db: &Db<'_>, creator: &str, slug: &str) -> Result<Option<CorpusId>> {
    use corpus::Column::{CreatorId, Id, Slug};
    let matches = Slug.eq(text::fold(slug)).and(CreatorId.in_subquery(user_named(creator)));
    let found = corpus::Entity::find().filter(matches).select_only().column(Id);
    Ok(found.into_tuple().one(db).await?)
}

/// Whoever can see them, oldest first.
pub async fn documents(
    db: &Db<'_>,
    corpus: Option<CorpusId>,
    creator: Option<&str>,
    slug: &str,
) -> Result<Vec<DocumentId>> {
    use document::Column::{CreatorId, Id, Slug};
    let link = document::Entity::belongs_to(corpus_document::Entity)
        .from(Id)
        .to(corpus_document::Column::DocumentId);
    let mut found = document::Entity::find().filter(Slug.eq(text::fold(slug)));
    if let Some(creator) = creator {
        found = found.filter(CreatorId.in_subquery(user_named(creator)));
    }
    if let Some(corpus) = corpus {
        found = found
            .join(JoinType::InnerJoin, link.into())
            .filter(corpus_document::Column::CorpusId.eq(corpus));
    }
    Ok(found.select_only().column(Id).order_by_asc(Id).into_tuple().all(db).await?)
}

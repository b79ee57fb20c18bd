//! Slugs: making them, and finding objects by them. They are unique per creator only, so making one
//! tells nothing about other people's objects.

use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, JoinType, QueryFilter, QueryOrder, QuerySelect,
};

use crate::entity::{corpus, corpus_document, document};
use crate::error::Result;
use crate::id::{CorpusId, DocumentId, Kind, UserId};
use crate::store::sql::Sql;
use crate::store::{Claims, Db, users};
use crate::text;
use crate::time::Timestamp;

/// Only titles made for the purpose lead this high. The doubling stops before it overflows.
const HIGHEST: i64 = 1 << 40;

/// `slug`, or if `creator` has used that, `slug` with the number after one that they have used.
///
/// It doubles the number until it finds a free one, and then halves the gap, so that thousands of
/// equal titles cost a few dozen lookups. That walk is why it is SQL text.
pub(in crate::store) async fn free(
    db: &Db,
    table: &str,
    creator: UserId,
    slug: String,
) -> Result<String> {
    let mut sql = Sql::new(db);
    let (creator, stem) = (sql.bind(creator), sql.bind(&slug));
    let next = "coalesce((used + unused) / 2, used * 2, 1)";
    let is_used = format!(
        "(SELECT TRUE FROM {table} WHERE creator_id = {creator}
          AND slug = CASE WHEN used IS NULL THEN {stem} ELSE {stem} || '-' || {next} END)"
    );
    let text = format!(
        "WITH RECURSIVE probe (used, unused) AS (
             SELECT CAST(NULL AS BIGINT), CAST(NULL AS BIGINT)
             UNION ALL
             SELECT CASE WHEN {is_used} THEN {next} ELSE used END,
                    CASE WHEN {is_used} THEN unused ELSE {next} END
             FROM probe
             WHERE coalesce(unused - coalesce(used, 0), 2) > 1 AND coalesce(used, 0) < {HIGHEST})
         SELECT min(unused) FROM probe"
    );
    Ok(match sql.tuples::<Option<i64>>(text).await?.pop().flatten() {
        Some(1) => slug,
        Some(number) => format!("{slug}-{number}"),
        None => format!("{slug}-{}", Timestamp::now().micros()),
    })
}

/// For a change that will look for a [`free`] slug. `lease` may become `lease-2`, so that one must wait.
pub fn claim(claims: Claims, kind: Kind, creator: UserId, title: &str) -> Claims {
    let slug = text::slug(title, kind.into());
    let stem = slug.rsplit_once('-').filter(|(_, number)| number.parse::<u64>().is_ok());
    let name = |slug: &str| format!("{kind} {slug} of {creator}");
    claims.taking(Some(name(&slug))).deriving_from(stem.map(|(stem, _)| name(stem)))
}

/// Whoever can see it.
pub async fn corpus(db: &Db, creator: &str, slug: &str) -> Result<Option<CorpusId>> {
    use corpus::Column::{CreatorId, Id, Slug};
    let matches = Slug.eq(text::fold(slug)).and(CreatorId.in_subquery(users::ever_named(creator)));
    let found = corpus::Entity::find().filter(matches).select_only().column(Id);
    Ok(found.into_tuple().one(db).await?)
}

/// Whoever can see them, oldest first.
pub async fn documents(
    db: &Db,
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
        found = found.filter(CreatorId.in_subquery(users::ever_named(creator)));
    }
    if let Some(corpus) = corpus {
        found = found
            .join(JoinType::InnerJoin, link.into())
            .filter(corpus_document::Column::CorpusId.eq(corpus));
    }
    Ok(found.select_only().column(Id).order_by_asc(Id).into_tuple().all(db).await?)
}

//! Slugs: making them, and finding objects by them. They are unique per creator only, so making one
//! tells nothing about other people's objects.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::objects::{self, Object};
use crate::base::{CorpusId, Id, Kind, ObjectId, Result, Timestamp, UserId};
use crate::store::entity::former_slug;
use crate::store::query::{Sql, all_of};
use crate::store::{self, LockSet, Tx, View};
use crate::text;

/// Only titles made for the purpose lead this high. The doubling stops before it overflows.
const HIGHEST: i64 = 1 << 40;

/// An object, its creator, and the slug that it would like.
pub(in crate::store) type Wish = (ObjectId, UserId, String);

/// `slug`, or if `creator` has used that for anything but `object`, `slug` with the number after one that they have used.
pub(in crate::store) async fn free(
    tx: &Tx,
    object: ObjectId,
    creator: UserId,
    slug: String,
) -> Result<String> {
    Ok(free_all(tx, &[(object, creator, slug)]).await?.concat())
}

/// [`free`], for objects of one kind, which also get different slugs from each other.
pub(in crate::store) async fn free_all(tx: &Tx, wishes: &[Wish]) -> Result<Vec<String>> {
    let numbers = free_numbers(tx, wishes).await?;
    let mut slugs = vec![String::new(); wishes.len()];
    let (mut given, mut skipped, mut guesses) = (HashSet::new(), HashMap::new(), Vec::new());
    // Those who can have their wish come first.
    let in_order = wishes.iter().enumerate().sorted_by_key(|(_, wish)| numbers.get(&wish.0));
    for (place, (id, creator, stem)) in in_order {
        let Some(&first) = numbers.get(id) else {
            slugs[place] = unique(stem, *id);
            continue;
        };
        let skipped = skipped.entry((creator, stem)).or_insert(0);
        while !given.insert((creator, numbered(stem, first + *skipped))) {
            *skipped += 1;
        }
        slugs[place] = numbered(stem, first + *skipped);
        if *skipped > 0 {
            guesses.push((place, (*id, *creator, slugs[place].clone())));
        }
    }
    // A number after the first free one may be in use.
    let (places, guesses): (Vec<usize>, Vec<Wish>) = guesses.into_iter().unzip();
    let numbers = free_numbers(tx, &guesses).await?;
    for place in places {
        let (id, _, stem) = &wishes[place];
        if numbers.get(id) != Some(&1) {
            slugs[place] = unique(stem, *id);
        }
    }
    Ok(slugs)
}

fn numbered(stem: &str, number: i64) -> String {
    if number == 1 { stem.to_owned() } else { format!("{stem}-{number}") }
}

/// With a number that nobody can predict, and that no other object gets.
fn unique(stem: &str, id: ObjectId) -> String {
    numbered(stem, id.raw() + Timestamp::now().micros())
}

/// For each wish, a number with which its slug is free. 1 stands for the slug as it is.
///
/// It doubles the number until it finds a free one, and then halves the gap, so that thousands of
/// equal titles cost a few dozen lookups. That walk is why it is SQL text.
async fn free_numbers(tx: &Tx, wishes: &[Wish]) -> Result<HashMap<ObjectId, i64>> {
    let mut sql = Sql::new(tx);
    let unknown = "CAST(NULL AS BIGINT), CAST(NULL AS BIGINT)";
    let start = match wishes {
        [] => return Ok(HashMap::new()),
        // With no list of texts, it can go to PostgreSQL in a batch.
        [(id, creator, slug)] => {
            format!("{}, {}, {}, {unknown}", sql.bind(*id), sql.bind(*creator), sql.bind(slug))
        }
        _ => {
            let rows = wishes.iter().map(|(id, by, slug)| (id.raw(), by.raw(), slug.clone()));
            format!("a, b, value, {unknown} FROM {}", sql.texts_by_pair("wish", rows.collect()))
        }
    };
    let table = objects::table(wishes[0].0.kind());
    let next = "coalesce((used + unused) / 2, used * 2, 1)";
    let tried = format!("CASE WHEN used IS NULL THEN stem ELSE stem || '-' || {next} END");
    let is_used = format!(
        "coalesce((SELECT TRUE FROM {table} WHERE creator_id = own_creator AND slug = {tried} AND id <> own_id),
                  (SELECT TRUE FROM former_slugs f WHERE f.creator_id = own_creator AND f.slug = {tried}
                   AND f.object_id <> own_id
                   AND (SELECT NOT is_trashed FROM {table} WHERE id = f.object_id) LIMIT 1))"
    );
    sql.collect(format!(
        "WITH RECURSIVE probe (own_id, own_creator, stem, used, unused) AS (
             SELECT {start}
             UNION ALL
             SELECT own_id, own_creator, stem,
                    CASE WHEN {is_used} THEN {next} ELSE used END,
                    CASE WHEN {is_used} THEN unused ELSE {next} END
             FROM probe
             WHERE coalesce(unused - coalesce(used, 0), 2) > 1 AND coalesce(used, 0) < {HIGHEST})
         SELECT own_id, min(unused) FROM probe WHERE unused IS NOT NULL GROUP BY own_id"
    ))
    .await
}

/// For a change that will look for a [`free`] slug. `lease` may become `lease-2`, so that one must wait.
pub fn lock(locks: LockSet, kind: Kind, creator: UserId, title: &str) -> LockSet {
    let slug = text::slug(title, kind.into());
    let stem = slug.rsplit_once('-').filter(|(_, number)| number.parse::<u64>().is_ok());
    let name = |slug: &str| format!("{kind} {slug} of {creator}");
    locks.taking_slug(creator, name(&slug)).deriving_from(stem.map(|(stem, _)| name(stem)))
}

/// The slug of `object` once the viewer has given it `title`. Its present one goes on finding it.
pub(super) async fn retitled(
    view: &View,
    object: Object,
    creator: UserId,
    title: &str,
) -> Result<String> {
    let id = object.id();
    let [old, mut new] = [object.title(), title].map(|title| text::slug(title, id.kind().into()));
    if old == new {
        return Ok(object.slug().to_owned());
    }
    // By trying titles, and seeing which get a number, an editor could find the creator's hidden ones, and a
    // creator who has lost this one could find its new title.
    if !view.viewer.is(creator) && !view.viewer.is_superuser {
        new = format!("{new}-{:06x}", rand::random_range(0..1 << 24));
    }
    replace(&view.tx, id, creator, object.slug(), new).await
}

/// Keeps `old` as a former slug, and returns the [`free`] one for `new`, which the caller is to store.
async fn replace(
    tx: &Tx,
    object_id: ObjectId,
    creator_id: UserId,
    old: &str,
    new: String,
) -> Result<String> {
    let new = free(tx, object_id, creator_id, new).await?;
    let mut sql = Sql::new(tx);
    let text = format!(
        "DELETE FROM former_slugs WHERE object_id = {} AND slug IN ({}, {})",
        sql.bind(object_id),
        sql.bind(old),
        sql.bind(&new)
    );
    sql.write(text).await?;
    let former = former_slug::Model { slug: old.to_owned(), creator_id, object_id };
    store::insert(tx, (old != new).then_some(former)).await?;
    Ok(new)
}

/// Gives new slugs to up to `count` objects that a migration found renamed. False if there are none.
pub(in crate::store) async fn renew_some(tx: &Tx, kind: Kind, count: usize) -> Result<bool> {
    let table = objects::table(kind);
    let pending = format!(
        "SELECT o.id, o.creator_id, f.slug, o.title FROM former_slugs f CROSS JOIN {table} o WHERE o.id = f.object_id
         AND f.slug = coalesce((SELECT slug FROM trash WHERE object_id = o.id), o.slug) LIMIT {count}"
    );
    let pending: Vec<(ObjectId, UserId, String, String)> = Sql::new(tx).tuples(pending).await?;
    for (id, creator, old, title) in &pending {
        let new = replace(tx, *id, *creator, old, text::slug(title, kind.into())).await?;
        let mut sql = Sql::new(tx);
        let (new, id) = (sql.bind(new), sql.bind(*id));
        sql.execute_all([
            format!("UPDATE {table} SET slug = {new} WHERE id = {id} AND NOT is_trashed"),
            format!("UPDATE trash SET slug = {new} WHERE object_id = {id}"),
        ])
        .await?;
    }
    Ok(!pending.is_empty())
}

/// The objects of a kind that have or had a slug, whoever can see them, oldest first. Each comes with whether
/// it has the slug now. `creator` is a present or former username.
pub async fn find(
    tx: &Tx,
    kind: Kind,
    corpus: Option<CorpusId>,
    creator: Option<&str>,
    slug: &str,
) -> Result<Vec<(ObjectId, bool)>> {
    let mut sql = Sql::new(tx);
    let slug = sql.bind(text::fold(slug));
    let creator = creator.map(|name| sql.bind(text::fold(name)));
    let corpus = corpus.map(|corpus| sql.bind(corpus));
    let select = |table: &str, id: &str, is_current: bool| {
        let by_creator = creator.map(|name| {
            format!(
                "creator_id IN (SELECT id FROM users WHERE name_key = {name}
                                UNION ALL SELECT user_id FROM former_usernames WHERE name_key = {name})"
            )
        });
        let in_corpus = corpus.map(|corpus| {
            format!("EXISTS (SELECT 1 FROM corpus_documents WHERE corpus_id = {corpus} AND document_id = {id})")
        });
        let conditions = all_of(by_creator.into_iter().chain(in_corpus));
        format!("SELECT {id}, {is_current} FROM {table} WHERE slug = {slug} AND {conditions}")
    };
    let current = select(objects::table(kind), "id", true);
    sql.tuples(format!(
        "{current} UNION ALL {} ORDER BY 1",
        select("former_slugs", "object_id", false)
    ))
    .await
}

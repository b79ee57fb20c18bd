//! Whom each happening may concern. One statement finds a superset of an object's readers, so that
//! only they decide.

use std::collections::HashMap;
use std::sync::Arc;

use itertools::Itertools;

use super::happenings::{Cause, Happening};
use super::notices::Topic;
use crate::base::{CorpusId, Error, GranteeId, Id, ObjectId, Result};
use crate::store::Tx;
use crate::store::query::Sql;

/// Happenings, each with its place in the order of commits. All whom they concern share one copy.
pub type Batch = Arc<[(u64, Happening)]>;

/// The listeners who follow one of `topics`, and whose subscription is for one of `scopes`.
#[derive(PartialEq, Eq, Hash)]
pub struct Route {
    pub topics: Arc<[Topic]>,
    /// None stands for a subscription that names no corpus.
    pub scopes: Vec<Option<CorpusId>>,
}

/// Where READ on some objects can come from.
struct Sources {
    holders: HashMap<ObjectId, Vec<CorpusId>>,
    /// For each of the objects: its grantees, its creator, the holders of roles and, if it is public, everyone.
    readers: HashMap<ObjectId, Arc<[Topic]>>,
    /// The grantees of each holder.
    members: HashMap<CorpusId, Arc<[Topic]>>,
}

pub async fn find(tx: &Tx, happenings: &[(u64, Happening)]) -> Result<Vec<(Route, Batch)>> {
    let objects = happenings.iter().map(|(_, Happening(object, _))| *object);
    let Sources { holders, readers, members } = Sources::load(tx, objects.collect()).await?;

    // Apart from the rest, so that a change to many documents goes through the members of their corpus once.
    let mut by_members = HashMap::<_, Vec<_>>::new();
    let mut by_route = HashMap::<Route, Vec<_>>::new();
    for &numbered @ (_, Happening(object, cause)) in happenings {
        let holders = holders.get(&object).map_or(&[][..], Vec::as_slice);
        let corpora = match (object, cause) {
            (ObjectId::Corpus(corpus), _) | (_, Cause::Left(Some(corpus))) => vec![corpus],
            (ObjectId::Document(_), _) => holders.to_vec(),
        };
        let mut scopes = Vec::from_iter(corpora.into_iter().map(Some));
        // Only a subscription for one corpus knows what its caller saw before.
        if !matches!(cause, Cause::Left(_) | Cause::Regranted(_)) {
            scopes.push(None);
        }
        let topics = match (object, cause) {
            (_, Cause::Granted(grantee) | Cause::Regranted(grantee)) => [Topic::of(grantee)].into(),
            // Those who lost sight of it, or who see only the documents that it owns, are not among its readers.
            (_, Cause::Left(_) | Cause::Lowered(_)) | (ObjectId::Corpus(_), Cause::Restored) => {
                [Topic::everyone()].into()
            }
            _ => {
                for &holder in holders {
                    by_members.entry((holder, scopes.clone())).or_default().push(numbered);
                }
                readers.get(&object).cloned().unwrap_or_default()
            }
        };
        by_route.entry(Route { topics, scopes }).or_default().push(numbered);
    }
    let to_members = by_members.into_iter().map(|((holder, scopes), batch)| {
        (Route { topics: members.get(&holder).cloned().unwrap_or_default(), scopes }, batch)
    });
    Ok(by_route.into_iter().chain(to_members).map(|(route, batch)| (route, batch.into())).collect())
}

impl Sources {
    async fn load(tx: &Tx, objects: Vec<ObjectId>) -> Result<Self> {
        let mut sql = Sql::new(tx);
        let ids = sql.ids(objects);
        let links = format!("corpus_documents WHERE {}", ids.contain("document_id"));
        let rows = ["corpora", "documents"].map(|table| {
            format!("SELECT id, creator_id, is_public FROM {table} WHERE {}", ids.contain("id"))
        });
        let rows = format!("({}) objects", rows.join(" UNION ALL "));
        let grants = ["corpus_grants", "document_grants"].map(|table| {
            format!("SELECT object_id, grantee_id FROM {table} WHERE {}", ids.contain("object_id"))
        });
        let grants = format!("({}) grants", grants.join(" UNION ALL "));
        let of_holders = sql.found_by("object_id", &format!("SELECT corpus_id FROM {links}"));
        let members = format!("corpus_grants WHERE {of_holders}");
        let tables = sql.integers([
            (&["document_id", "corpus_id"], &links),
            (&["id", "creator_id", "CASE WHEN is_public THEN 1 ELSE 0 END"], &rows),
            (&["object_id", "grantee_id"], &grants),
            (&["object_id", "grantee_id"], &members),
        ]);
        Self::read(tables.await?).ok_or_else(|| Error::internal("an id cannot be read"))
    }

    fn read([links, rows, grants, members]: [Vec<i64>; 4]) -> Option<Self> {
        let topics = |ids: Vec<GranteeId>| ids.into_iter().sorted().map(Topic::of);
        let (mut grants, mut readers) = (pairs::<ObjectId, GranteeId>(&grants)?, HashMap::new());
        for &[id, creator, is_public] in rows.as_chunks().0 {
            let id = Id::stored(id)?;
            let mut grantees = grants.remove(&id).unwrap_or_default();
            grantees.push(Id::stored(creator)?);
            let others = if is_public == 1 { Topic::everyone() } else { Topic::readers_by_role() };
            readers.insert(id, topics(grantees).chain([others]).collect());
        }
        let members = pairs(&members)?.into_iter().map(|(id, all)| (id, topics(all).collect()));
        Some(Self { holders: pairs(&links)?, readers, members: members.collect() })
    }
}

fn pairs<K: Id, V: Id>(columns: &[i64]) -> Option<HashMap<K, Vec<V>>> {
    let mut pairs = HashMap::<K, Vec<V>>::new();
    for &[key, value] in columns.as_chunks().0 {
        pairs.entry(Id::stored(key)?).or_default().push(Id::stored(value)?);
    }
    Some(pairs)
}

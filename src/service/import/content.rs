//! Corpora and documents. Each arrives closed to all but the public, if it is public; its grants follow.

use serde_json::{Value, json};

use super::{Identity, Import, Outcome};
use crate::base::{Id, Kind, ObjectId, Result};
use crate::policy::DocumentPolicy;
use crate::service::audit::{Action, Entry, Target, fingerprint};
use crate::store::imports::{Body, ORIGIN, Rows};
use crate::store::texts::{Heading, Text};
use crate::{store, text};

/// Its texts are within their limits. Its external id is also its origin.
pub struct NewObject {
    pub identity: Identity,
    /// The application's own; without one it is made from the title.
    pub slug: Option<String>,
    pub title: String,
    pub description: String,
    /// Only a document has one.
    pub text: String,
}

/// An object that is ready to be stored.
struct Prepared {
    identity: Identity,
    /// The first that its creator has not used is taken.
    slugs: [String; 2],
    heading: Heading,
    body: Body,
    state: Value,
}

impl NewObject {
    /// The slow part, which therefore comes before the write lock is taken.
    fn prepare(self, kind: Kind, policy: DocumentPolicy) -> Prepared {
        let Self { identity, slug, title, description, text } = self;
        let stem = text::slug(slug.as_ref().unwrap_or(&title), &kind.to_string());
        let key = identity.external_id.split_once(':').map_or("", |(_, key)| key);
        let numbered = format!("{stem}-{}", text::slug(key, "2"));
        let mut state = json!({
            "title": title,
            "description": description,
            "isPublic": identity.is_public,
            ORIGIN: identity.external_id,
        });
        let body = if kind == Kind::Corpus {
            state["documentPolicy"] = json!(policy.to_string());
            Body::Corpus(policy)
        } else {
            state["text"] = json!(fingerprint(&text));
            Body::Document(Text::prepare(text))
        };
        let heading = Heading::prepare(title, description);
        Prepared { identity, slugs: [stem, numbered], heading, body, state }
    }
}

impl Import {
    /// For objects that are all of one kind. `policy` is that of new corpora. Only what is here now
    /// as an import has an id.
    pub async fn objects(
        &mut self,
        kind: Kind,
        policy: DocumentPolicy,
        objects: Vec<NewObject>,
    ) -> Result<Vec<(Outcome, Option<ObjectId>)>> {
        let mut ids: Vec<Option<ObjectId>> =
            objects.iter().map(|object| self.earlier(&object.identity.external_id)).collect();
        let new: Vec<(usize, Prepared)> = (objects.into_iter().enumerate())
            .filter(|&(place, _)| ids[place].is_none())
            .map(|(place, object)| (place, object.prepare(kind, policy)))
            .collect();
        let external_ids = new.iter().map(|(_, new)| new.identity.external_id.clone()).collect();
        let slugs = new.iter().flat_map(|(_, new)| new.slugs.clone()).collect();

        let change = self.change().await?;
        let names = self.names(&change.tx, ids.iter().flatten().map(|id| id.widen())).await?;
        ids.iter_mut().for_each(|id| *id = id.filter(|&id| names.of(id).is_some()));
        let earlier = |id: Option<_>| (id.map_or(Outcome::Overruled, |_| Outcome::Present), id);
        let mut outcomes: Vec<_> = ids.into_iter().map(earlier).collect();

        let holders = store::app_fields::named(&change.tx, kind, external_ids).await?;
        let mut used = store::imports::taken_slugs(&change.tx, kind, slugs).await?;
        let action =
            if kind == Kind::Corpus { Action::CreateCorpus } else { Action::CreateDocument };
        let (mut rows, mut entries, mut made) = (Rows::default(), Vec::new(), Vec::new());
        for (place, Prepared { identity, slugs, heading, body, state }) in new {
            if holders.contains_key(&identity.external_id) {
                outcomes[place] = (Outcome::Taken, None);
                continue;
            }
            let free = slugs.iter().find(|&slug| used.insert((identity.creator, slug.clone())));
            let slug =
                free.cloned().unwrap_or_else(|| format!("{}-{}", slugs[0], rand::random::<u64>()));
            let title = heading.title.clone();
            let id = rows.object(identity, slug, heading, body);
            entries.push(Entry::new(action, Target::new(id, &title)).after(state));
            made.push(id.widen());
            outcomes[place] = (Outcome::Made, Some(id));
        }
        self.commit(change, rows, entries, made).await?;
        Ok(outcomes)
    }
}

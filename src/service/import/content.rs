//! Corpora and documents. Each arrives closed to all but the public, if it is public; its grants follow.

use super::{Identity, Import, Outcome};
use crate::base::{Id, Kind, ObjectId, Result};
use crate::policy::DocumentPolicy;
use crate::service::events::{Creation, Event, Fingerprint, Target};
use crate::store::imports::{Body, Rows};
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
    creation: Creation,
}

impl NewObject {
    /// The slow part, which therefore comes before the write lock is taken.
    fn prepare(self, kind: Kind, policy: DocumentPolicy) -> Prepared {
        let Self { identity, slug, title, description, text } = self;
        let stem = text::slug(slug.as_ref().unwrap_or(&title), &kind.to_string());
        let key = identity.external_id.split_once(':').map_or("", |(_, key)| key);
        let numbered = format!("{stem}-{}", text::slug(key, "2"));
        let mut creation = Creation {
            origin: Some(identity.external_id.clone()),
            is_public: Some(identity.is_public),
            ..Creation::default()
        };
        let body = if kind == Kind::Corpus {
            creation.policy = Some(policy);
            Body::Corpus(policy)
        } else {
            creation.text = Some(Fingerprint::of(&text));
            Body::Document(Text::prepare(text))
        };
        let heading = Heading::prepare(title, description);
        Prepared { identity, slugs: [stem, numbered], heading, body, creation }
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
        let (mut rows, mut events, mut made) = (Rows::default(), Vec::new(), Vec::new());
        for (place, Prepared { identity, slugs, heading, body, creation }) in new {
            if holders.contains_key(&identity.external_id) {
                outcomes[place] = (Outcome::Taken, None);
                continue;
            }
            let free = slugs.iter().find(|&slug| used.insert((identity.creator, slug.clone())));
            let slug =
                free.cloned().unwrap_or_else(|| format!("{}-{}", slugs[0], rand::random::<u64>()));
            let title = heading.title.clone();
            let id = rows.object(identity, slug, heading, body);
            events.push(Event::ObjectCreated(Target::new(id, &title), creation));
            made.push(id.widen());
            outcomes[place] = (Outcome::Made, Some(id));
        }
        self.commit(change, rows, events, made).await?;
        Ok(outcomes)
    }
}

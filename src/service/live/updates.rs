//! What one viewer is told of some happenings.

use std::collections::{BTreeMap, HashMap};

use crate::base::{AnyId, CorpusId, DocumentId, Id, ObjectId, Result, only};
use crate::policy::{Maker, PlacementFacts, decide_document};
use crate::store::corpora::AuthorizedCorpus;
use crate::store::documents::{Address, AuthorizedDocument};
use crate::store::live::happenings::{Cause, Happening};
use crate::store::objects::Object;
use crate::store::remarks::{AnnotationRow, CommentRow, Stored};
use crate::store::{self, View};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum UpdateKind {
    Created,
    Edited,
    Restored,
    Commented,
    Shared,
    Removed,
    Resync,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Update {
    pub kind: UpdateKind,
    pub object: Option<ObjectId>,
    /// Of a document.
    pub context: Option<CorpusId>,
}

impl Update {
    pub const RESYNC: Self = Self { kind: UpdateKind::Resync, object: None, context: None };

    fn new(kind: UpdateKind, object: &Object) -> Self {
        let context = match object {
            Object::Corpus(_) => None,
            Object::Document(document) => document.context_id(),
        };
        Self { kind, object: Some(object.id()), context }
    }
}

/// What the viewer sees of the objects of some happenings, within one corpus or anywhere.
pub(super) struct Visible {
    scope: Option<CorpusId>,
    corpora: HashMap<CorpusId, AuthorizedCorpus>,
    documents: BTreeMap<Address, AuthorizedDocument>,
}

impl Visible {
    pub async fn load(
        view: &View,
        scope: Option<CorpusId>,
        happenings: &[Happening],
    ) -> Result<Self> {
        // A remark is loaded with what it is on.
        let happenings = happenings.iter().filter(|it| !matches!(it.1, Cause::Remarked(_)));
        let objects = Vec::from_iter(happenings.clone().map(|it| it.0));
        let ids: Vec<DocumentId> = only(objects.iter().copied());
        let mut addresses = Vec::from_iter(ids.iter().map(|&id| (id, scope)));
        if scope.is_none() && !ids.is_empty() {
            addresses.extend(happenings.filter_map(named_address));
            let lenders = store::placements::granted(view, &ids).await?;
            addresses.extend(lenders.into_keys().map(|(corpus, id)| (id, Some(corpus))));
        }
        let mut corpora: Vec<CorpusId> = only(objects);
        corpora.retain(|&id| scope.is_none_or(|scope| scope == id));
        Ok(Self {
            scope,
            corpora: store::corpora::find(view, &corpora).await?,
            documents: store::documents::find(view, &addresses).await?.into_iter().collect(),
        })
    }

    /// As a list through all corpora has it: alone if that can be, and else in the oldest corpus that shows it.
    pub fn get(&self, object: ObjectId) -> Option<Object> {
        match object {
            ObjectId::Corpus(id) => self.corpora.get(&id).cloned().map(Object::Corpus),
            ObjectId::Document(id) => {
                let (_, document) = self.documents.range((id, None)..).next()?;
                (document.id == id).then(|| Object::Document(document.clone()))
            }
        }
    }
}

/// The document in the one corpus that a happening is about, if it is about one.
fn named_address(happening: &Happening) -> Option<Address> {
    match *happening {
        Happening(
            ObjectId::Document(id),
            Cause::Placed(corpus) | Cause::Relinked(corpus, _) | Cause::RemarkDeleted(Some(corpus)),
        ) => Some((id, Some(corpus))),
        _ => None,
    }
}

/// `visible` is that of the `happenings`.
pub(super) async fn of(
    view: &View,
    visible: &Visible,
    happenings: &[Happening],
) -> Result<Vec<Update>> {
    let mut subjects = subjects_of::<AnnotationRow>(view, visible.scope, happenings).await?;
    subjects.extend(subjects_of::<CommentRow>(view, visible.scope, happenings).await?);
    let viewer = &view.viewer;
    let update = |happening: &Happening| {
        let object = match (happening.1, named_address(happening)) {
            (Cause::Remarked(id), _) => subjects.get(&id)?.clone(),
            (_, Some(address)) => Object::Document(visible.documents.get(&address)?.clone()),
            (_, None) => visible.get(happening.0)?,
        };
        let kind = match happening.1 {
            Cause::Created => UpdateKind::Created,
            Cause::Edited => UpdateKind::Edited,
            Cause::Restored => UpdateKind::Restored,
            Cause::Remarked(_) => UpdateKind::Commented,
            Cause::RemarkDeleted(_) => {
                store::remarks::audience(viewer, &object).map(|_| UpdateKind::Commented)?
            }
            Cause::Opened | Cause::Placed(_) => UpdateKind::Shared,
            Cause::Granted(grantee) => {
                viewer.grantees.contains(&grantee).then_some(UpdateKind::Shared)?
            }
            Cause::Relinked(_, maker) => {
                let Object::Document(document) = &object else { return None };
                let maker = maker.map_or(Maker::Import, Maker::User);
                let earlier = PlacementFacts { maker, ..document.placement_facts()? };
                let before = decide_document(viewer, &document.facts(), Some(&earlier));
                (!before.is_visible()).then_some(UpdateKind::Shared)?
            }
            Cause::Regranted(_) | Cause::Moved(_) | Cause::Lowered(_) | Cause::Left(_) => {
                return None;
            }
        };
        Some(Update::new(kind, &object))
    };
    Ok(happenings.iter().filter_map(update).collect())
}

/// What each of the remarks that the viewer can read is on.
async fn subjects_of<R: Stored>(
    view: &View,
    scope: Option<CorpusId>,
    happenings: &[Happening],
) -> Result<HashMap<AnyId, Object>> {
    let remark = |it: &Happening| if let Cause::Remarked(id) = it.1 { Some(id) } else { None };
    let ids: Vec<R::Id> = only(happenings.iter().filter_map(remark));
    if ids.is_empty() {
        return Ok(HashMap::new());
    }
    let mut remarks = store::remarks::find_all::<R>(view, &ids).await?;
    remarks.retain(|_, remark| scope.is_none_or(|scope| scope == R::place(remark).0));
    Ok(remarks.into_iter().map(|(id, remark)| (id.widen(), remark.on.clone())).collect())
}

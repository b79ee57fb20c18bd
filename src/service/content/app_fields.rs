//! What an application keeps on a corpus or a document: its own id for it, and metadata.
//!
//! An external id is unique across the server, so trying one tells whether something has it. That is
//! why setting one takes a capability.

use std::slice;

use serde_json::Value;

use super::metadata::patched;
use super::objects::{self, Object};
use crate::base::{CorpusId, Error, Kind, ObjectId, Result, limits, wording};
use crate::policy::{Requirement, to};
use crate::service::events::{Event, Target};
use crate::service::{Caller, Change};
pub use crate::store::app_fields::AppFields;
use crate::store::{self, LockSet, View, WriteLock};
use crate::text;

/// One for each object.
pub async fn of<T: objects::Found>(caller: &Caller, objects: &[T]) -> Result<Vec<AppFields>> {
    let objects: Vec<Object> = objects.iter().cloned().map(T::into_object).collect();
    let (view, objects) = objects::read_about(caller, &objects).await?;
    store::app_fields::load(&view.tx, &objects).await
}

/// The corpus or document that has `external_id`, if the caller can see it.
pub async fn find(
    caller: &Caller,
    kind: Kind,
    external_id: &str,
    context: Option<CorpusId>,
) -> Result<Object> {
    let view = caller.read(Requirement::Nothing).await?;
    let external_id = text::prose("externalId", external_id, limits::EXTERNAL_ID)?;
    let id = holder(&view, kind, &external_id).await?;
    let id = id.ok_or(Error::NotFound { noun: "external id", name: external_id })?;
    objects::get(&view, id, context).await
}

async fn holder(view: &View, kind: Kind, external_id: &str) -> Result<Option<ObjectId>> {
    let named = store::app_fields::named(&view.tx, kind, vec![external_id.to_owned()]).await?;
    Ok(named.into_values().next())
}

/// `None` takes it away.
pub async fn set_external_id(
    caller: &Caller,
    id: ObjectId,
    external_id: Option<&str>,
) -> Result<Object> {
    let locks = lock(LockSet::default().changing([id]), external_id);
    let change = caller.write_in(Requirement::SET_EXTERNAL_ID, WriteLock::PerObject(locks)).await?;
    let object = objects::get(&change, id, None).await?;
    let permit = object.permit::<to::Update>()?;
    let old = get(&change, &object).await?;
    if old.external_id.as_deref() == external_id {
        return Ok(object);
    }
    let new =
        AppFields { external_id: unused(&change, id.kind(), external_id).await?, ..old.clone() };
    store::app_fields::put(&change.tx, permit, &new).await?;
    let ids = [old.external_id, new.external_id];
    change.commit([Event::ExternalIdSet(Target::from(&object), ids)]).await?;
    Ok(object)
}

/// For a change that may take `external_id`.
pub(super) fn lock(locks: LockSet, external_id: Option<&str>) -> LockSet {
    locks.taking_external_id(external_id.map(|id| format!("external id {id}")))
}

async fn get(change: &Change, object: &Object) -> Result<AppFields> {
    let mut loaded = store::app_fields::load(&change.tx, slice::from_ref(object)).await?;
    Ok(loaded.pop().unwrap_or_default())
}

/// The id is kept exactly as given.
async fn unused(change: &Change, kind: Kind, external_id: Option<&str>) -> Result<Option<String>> {
    let Some(external_id) = external_id else { return Ok(None) };
    change.viewer.require(Requirement::SET_EXTERNAL_ID)?;
    text::required("externalId", external_id, limits::EXTERNAL_ID)?;
    let external_id = text::prose("externalId", external_id, limits::EXTERNAL_ID)?;
    match holder(change, kind, &external_id).await? {
        None => Ok(Some(external_id)),
        Some(_) => Err(Error::Conflict(format!(
            "Another {kind} has the external id {}.",
            wording::quoted(&external_id)
        ))),
    }
}

/// What a client says about the application fields. What is `None` stays as it is, or starts out empty.
#[derive(Clone, Debug, Default)]
pub struct AppFieldsDraft {
    /// Only for something new.
    pub external_id: Option<String>,
    /// JSON's null clears it.
    pub metadata: Option<Value>,
    /// Only for a change, and in the place of `metadata`.
    pub patch: Option<Value>,
}

impl AppFieldsDraft {
    /// For a new corpus or document.
    pub(super) async fn on_new(&self, change: &Change, kind: Kind) -> Result<AppFields> {
        let external_id = unused(change, kind, self.external_id.as_deref()).await?;
        let metadata = self.metadata.as_ref().map(|json| stored("metadata", json));
        Ok(AppFields { external_id, metadata: metadata.transpose()?.flatten() })
    }

    /// Stores new metadata, if there is any, and returns the metadata from before and after.
    pub(super) async fn apply(
        &self,
        change: &Change,
        object: Object,
    ) -> Result<[Option<String>; 2]> {
        let given = match (&self.metadata, &self.patch) {
            (None, None) => return Ok([None, None]),
            // RFC 7396 would replace everything, which is never what a patch was sent for.
            (None, Some(patch)) if !patch.is_object() => {
                let problem = "it must be an object; use `metadata` to replace it all";
                return Err(Error::bad_input("metadataPatch", problem));
            }
            (Some(given), None) | (None, Some(given)) => given,
            _ => return Err(Error::bad_input("metadataPatch", "give it or `metadata`, not both")),
        };
        let old = get(change, &object).await?;
        let metadata = if self.patch.is_some() {
            let json = old.metadata.as_deref().unwrap_or("null");
            stored("metadataPatch", &patched(json.parse().map_err(Error::internal)?, given))?
        } else {
            stored("metadata", given)?
        };
        let new = AppFields { metadata, ..old.clone() };
        store::app_fields::put(&change.tx, object.permit()?, &new).await?;
        Ok([old.metadata, new.metadata])
    }
}

fn stored(argument: &'static str, metadata: &Value) -> Result<Option<String>> {
    let json = (!metadata.is_null()).then(|| metadata.to_string());
    json.map(|json| text::prose(argument, &json, limits::METADATA)).transpose()
}

//! The JSON that the audit log stores for each kind of value. Imports and clients read its keys, so they
//! never change.

use serde_json::{Value, json};

use super::redaction::{Fingerprint, fingerprint};
use super::{Remark, Target};
use crate::base::{CorpusId, DocumentId, GranteeId, UserId};
use crate::policy::role::Role;
use crate::policy::{AccessSettings, DocumentPolicy, Grant, Permission, Permissions, Term};
use crate::store::app_fields::AppFields;
use crate::store::entity::{
    access_request, annotation, app_capability, comment, file, group, label, role_grant, token,
    user,
};
use crate::store::imports::ORIGIN;

/// What a new corpus or document starts out with, besides its title.
#[derive(Default)]
pub struct Creation {
    pub text: Option<Fingerprint>,
    pub owns_documents: bool,
    pub app_fields: AppFields,
    /// Only an import sets this, the policy and the public flag.
    pub origin: Option<String>,
    pub policy: Option<DocumentPolicy>,
    pub is_public: Option<bool>,
}

pub fn creation(title: &str, new: &Creation) -> Value {
    sparse(json!({
        "title": title,
        "isPublic": new.is_public,
        ORIGIN: new.origin,
        "documentPolicy": new.policy.map(|policy| policy.to_string()),
        "text": new.text.as_ref().map(Fingerprint::to_string),
        "ownsDocuments": new.owns_documents.then_some(true),
        "externalId": new.app_fields.external_id,
        "metadata": new.app_fields.metadata.as_deref().map(fingerprint),
    }))
}

/// What an edit of a corpus or a document can change. A text or metadata that it leaves alone is `None`.
#[derive(PartialEq)]
pub struct Content {
    title: String,
    description: String,
    text: Option<Fingerprint>,
    metadata: Option<String>,
}

impl Content {
    pub fn new(
        title: &str,
        description: &str,
        text: Option<Fingerprint>,
        metadata: Option<String>,
    ) -> Self {
        Self { title: title.to_owned(), description: description.to_owned(), text, metadata }
    }
}

pub fn content(content: &Content) -> Value {
    json!({
        "title": content.title,
        "description": content.description,
        "text": content.text.as_ref().map(Fingerprint::to_string),
        "metadata": content.metadata.as_deref().map(fingerprint),
    })
}

/// Leaves out the fields that are null.
pub fn sparse(mut state: Value) -> Value {
    if let Value::Object(fields) = &mut state {
        fields.retain(|_, value| !value.is_null());
    }
    state
}

pub fn file(file: &file::Model) -> Value {
    json!({ "name": file.name, "contentType": file.content_type, "size": file.size, "sha256": file.sha256 })
}

pub fn label(label: &label::Model) -> Value {
    json!({ "labelId": label.id.to_string(), "name": label.name, "color": label.color })
}

pub fn place(Remark { place: (corpus, document), facts, .. }: &Remark) -> Value {
    let document = document.map(|id| id.to_string());
    json!({
        "corpusId": corpus.to_string(),
        "documentId": document,
        "creatorId": facts.creator.to_string(),
        "audience": facts.audience.to_string(),
    })
}

pub fn comment(row: &comment::Model) -> Value {
    json!({ "text": row.text, "isResolved": row.is_resolved })
}

pub fn annotation(row: &annotation::Model) -> Value {
    json!({
        "labelId": row.label_id.to_string(),
        "page": row.page,
        "span": row.span_start.zip(row.span_end),
        "geometry": row.geometry,
        "text": row.text,
        "placedOnEdition": row.edition,
    })
}

pub fn documents(ids: &[DocumentId]) -> Value {
    json!({ "documentIds": Vec::from_iter(ids.iter().map(DocumentId::to_string)) })
}

pub fn link(corpus: &CorpusId, maker: Option<&UserId>) -> Value {
    sparse(json!({ "corpusId": corpus.to_string(), "placedBy": maker.map(UserId::to_string) }))
}

pub fn access(settings: &AccessSettings) -> Value {
    json!({
        "documentPolicy": settings.policy.to_string(),
        "readAccess": settings.read.to_string(),
        "writeAccess": settings.write.to_string(),
        "uploadAccess": settings.upload.to_string(),
        "ownsDocuments": settings.owns_documents,
    })
}

fn names(permissions: Permissions) -> Vec<&'static str> {
    permissions.iter().map(Permission::granted_as).collect()
}

/// None for a grant that holds nothing.
pub fn grant(grantee: &Target<GranteeId>, grant: &Grant) -> Option<Value> {
    let Term { permissions, expiry } = grant.current()?;
    let mut state = json!({
        "granteeId": grantee.id.to_string(),
        "grantee": grantee.name,
        "permissions": names(permissions),
        "expiresAt": expiry.time(),
    });
    if !grant.after_expiry().is_empty() {
        state["afterExpiry"] = json!(names(grant.after_expiry()));
    }
    if !grant.approved {
        state["approved"] = json!(false);
    }
    Some(state)
}

pub fn request(row: &access_request::Model, requester: &str) -> Value {
    json!({
        "requestId": row.id.to_string(),
        "requester": requester,
        "permissions": names(row.permissions.0),
        "reason": row.reason,
        "reply": row.reply,
        "until": row.granted_until,
    })
}

/// Leaves out the email itself, which readers of the audit log may have no right to know.
pub fn profile(user: &user::Model, before: &user::Model) -> Value {
    json!({
        "username": user.username,
        "displayName": user.display_name,
        "emailChanged": user.email != before.email,
        "foundByEmail": user.email_key.is_some(),
    })
}

pub fn token(token: &token::Model) -> Value {
    json!({
        "tokenId": token.id.to_string(),
        "name": token.name,
        "readOnly": token.is_read_only,
        "expiresAt": token.expires_at.time(),
    })
}

pub fn group(group: &group::Model) -> Value {
    json!({ "name": group.name, "externalGroupId": group.external_group })
}

pub fn member(user: &Target<UserId>) -> Value {
    json!({ "userId": user.id.to_string(), "username": user.name })
}

pub fn role_grant(grant: &role_grant::Model) -> Value {
    json!({ "role": grant.role_key, "source": grant.source.to_string(), "expiresAt": grant.expires_at.time() })
}

pub fn role(role: &Role) -> Value {
    json!({
        "name": role.name,
        "description": role.description,
        "module": role.module,
        "capabilities": role.capability_names(),
        "implies": role.implies,
    })
}

pub fn capability(capability: &app_capability::Model) -> Value {
    json!({ "description": capability.description, "module": capability.module })
}

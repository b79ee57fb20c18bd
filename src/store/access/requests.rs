//! Access requests.

use sea_orm::{ColumnTrait, EntityTrait, ExprTrait, FromQueryResult, QueryFilter};

use super::visibility::{ON_CORPUS, ON_DOCUMENT, Visibility};
use crate::base::{GranteeId, ObjectId, Page, RequestId, Result, UserId, Window};
use crate::policy::{Permission, Requirement};
pub use crate::store::entity::access_request::Model as AccessRequest;
use crate::store::entity::{RequestStatus, access_request};
use crate::store::query::sql::probe;
use crate::store::query::{Listing, Sql, any_of};
use crate::store::{self, Tx, View};
use crate::text::folding;

impl AccessRequest {
    /// None if a role is asked for.
    pub fn object_id(&self) -> Option<ObjectId> {
        self.corpus_id.map(ObjectId::from).or(self.document_id.map(ObjectId::from))
    }
}

/// Whose requests a list shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Those that the viewer made.
    Sent,
    /// Those for objects that the viewer manages, and for roles if they manage roles.
    Received,
}

pub async fn get(tx: &Tx, id: RequestId) -> Result<Option<AccessRequest>> {
    Ok(access_request::Entity::find_by_id(id).one(tx).await?)
}

pub async fn open_of(tx: &Tx, requester: UserId) -> Result<Vec<AccessRequest>> {
    use access_request::Column::{RequesterId, Status};
    let matches = RequesterId.eq(requester).and(Status.eq(RequestStatus::Open));
    Ok(access_request::Entity::find().filter(matches).all(tx).await?)
}

/// An open request, with the names that the audit log gives its parts.
#[derive(FromQueryResult)]
pub struct Pending {
    #[sea_orm(nested)]
    pub row: AccessRequest,
    pub requester: String,
    /// The title of the object, or the name of the role.
    pub subject: String,
}

async fn pending(sql: Sql<'_>, condition: &str) -> Result<Vec<Pending>> {
    sql.all(format!(
        "SELECT r.*, (SELECT username FROM users WHERE id = r.requester_id) AS requester,
                coalesce((SELECT title FROM corpora WHERE id = r.corpus_id),
                         (SELECT title FROM documents WHERE id = r.document_id),
                         (SELECT name FROM roles WHERE key = r.role_key)) AS subject
         FROM access_requests r WHERE r.status = '{}' AND {condition}",
        RequestStatus::Open
    ))
    .await
}

/// Those of a user, or of a group's members. With `objects`, only those for them and for the documents that
/// they own.
pub async fn pending_of(
    tx: &Tx,
    grantee: GranteeId,
    objects: Option<&[ObjectId]>,
) -> Result<Vec<Pending>> {
    let mut sql = Sql::new(tx);
    let grantee = sql.bind(grantee);
    let mut condition = format!(
        "r.requester_id IN (SELECT {grantee} UNION ALL SELECT user_id FROM memberships WHERE group_id = {grantee})"
    );
    if let Some(objects) = objects {
        let objects = sql.ids(objects.iter().copied());
        let owner = "(SELECT owner_corpus_id FROM documents WHERE id = r.document_id)";
        let places = ["r.corpus_id", "r.document_id", owner].map(|id| objects.contain(id));
        condition += &format!(" AND {}", any_of(places));
    }
    pending(sql, &condition).await
}

/// The next `count` after `after`, oldest first.
pub async fn pending_after(
    tx: &Tx,
    after: Option<RequestId>,
    count: usize,
) -> Result<Vec<Pending>> {
    let mut sql = Sql::new(tx);
    let condition = format!("r.id > coalesce({}, 0) ORDER BY r.id LIMIT {count}", sql.bind(after));
    pending(sql, &condition).await
}

/// Newest first.
pub async fn list(
    view: &View,
    side: Side,
    status: Option<RequestStatus>,
    phrase: Option<&str>,
    window: &Window<RequestId>,
) -> Result<Page<AccessRequest>> {
    let (viewer, mut sql) = (&view.viewer, Sql::new(&view.tx));
    let visibility = Visibility::bind(&mut sql, viewer);
    let mut listing = Listing::new(sql, "r.*", "access_requests r", "r.id").newest_first();
    listing.equal("r.status", status);
    match side {
        Side::Sent => {
            listing.search("r.searchable || coalesce(r.role_key, '')", phrase);
            listing.equal("r.requester_id", Some(viewer.signed_in()?));
        }
        Side::Received => {
            listing.search("(SELECT searchable FROM users WHERE id = r.requester_id)", phrase);
            let corpora = visibility.corpora(Some(Permission::Manage));
            let documents = visibility.documents(Some(Permission::Manage));
            let (corpus, document) = (ON_CORPUS.object, ON_DOCUMENT.object);
            let managed = [
                Some(probe(&format!("corpora c WHERE {corpus} = r.corpus_id AND {corpora}"))),
                Some(probe(&format!(
                    "documents d WHERE {document} = r.document_id AND {documents}"
                ))),
                viewer
                    .meets(Requirement::MANAGE_ROLES)
                    .then(|| "r.role_key IS NOT NULL".to_owned()),
            ];
            listing.filter.push(any_of(managed.into_iter().flatten()));
        }
    }
    listing.page(window).await
}

pub async fn insert(tx: &Tx, request: &AccessRequest) -> Result<()> {
    let searchable = folding::lines([request.reason.as_str()]);
    store::insert(tx, [AccessRequest { searchable, ..request.clone() }]).await
}

pub async fn update(tx: &Tx, request: &AccessRequest) -> Result<()> {
    store::update(tx, request.clone()).await
}

/// In the viewer's name.
pub async fn close(
    view: &View,
    ids: &[RequestId],
    status: RequestStatus,
    reply: &str,
) -> Result<()> {
    if ids.is_empty() {
        return Ok(());
    }
    let mut sql = Sql::new(&view.tx);
    let text = format!(
        "UPDATE access_requests SET status = '{status}', reply = {}, decider_id = {}, decided_at = {} WHERE {}",
        sql.bind(reply),
        sql.bind(view.viewer.user()),
        sql.bind(view.viewer.now),
        sql.among("id", ids.iter().copied()),
    );
    sql.write(text).await
}

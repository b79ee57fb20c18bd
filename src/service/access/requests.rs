//! Asking for more access, and answering. An approval is an ordinary grant by whoever approves, so
//! it passes the same checks.

use super::facts::AccessFacts;
use super::grants::{Edit, Named, Plan};
use super::person::Person;
use super::stale_requests;
use crate::base::{
    CorpusId, Error, Expiry, Id, ObjectId, Page, Paging, RequestId, Result, Timestamp, limits, only,
};
use crate::policy::role::RoleKey;
use crate::policy::{
    Permission, Permissions, Requirement, RoleGraph, Term, Viewer, decide_document, escalation, to,
};
use crate::service::effective_roles::{self, EffectiveRoles, RoleGrantSource};
use crate::service::events::{Event, Target};
use crate::service::objects::{self, Object};
use crate::service::users::{self, User};
use crate::service::{Caller, Change, role_grants};
use crate::store::entity::Mask;
pub use crate::store::entity::RequestStatus;
pub use crate::store::requests::{AccessRequest, Side};
use crate::store::{self, LockSet, View, WriteLock};
use crate::text;

/// What a new request asks for.
pub enum Requested {
    /// In a context or not, what is granted is granted on the object.
    Permissions {
        object: ObjectId,
        context: Option<CorpusId>,
        permissions: Permissions,
    },
    Role(RoleKey),
}

/// A request as the caller sees it.
#[derive(Clone)]
pub struct Request {
    pub row: AccessRequest,
    /// None for a role, and for an object that the caller cannot see alone.
    pub object: Option<Object>,
    pub can_decide: bool,
    /// What it is for, as the audit log names it; or why the caller could not grant that.
    grantable: Result<String>,
}

pub async fn list(
    caller: &Caller,
    side: Side,
    status: Option<RequestStatus>,
    requester: Option<&str>,
    paging: &Paging,
) -> Result<Page<Request>> {
    let view = caller.read(Requirement::SignedIn).await?;
    let (requester, window) = (text::search(requester)?, paging.window()?);
    let page = store::requests::list(&view, side, status, requester.as_deref(), &window).await?;
    Ok(page.holding(present(&view, &page.items).await?))
}

async fn present(view: &View, rows: &[AccessRequest]) -> Result<Vec<Request>> {
    let ids: Vec<ObjectId> = rows.iter().filter_map(AccessRequest::object_id).collect();
    let objects = store::objects::find(view, &ids).await?;
    let graph = store::roles::graph(&view.tx).await?;
    let requesters: Vec<_> = rows.iter().map(|row| row.requester_id).collect();
    let held_roles = effective_roles::load(view, &requesters).await?;
    let present = |(row, held_roles): (&AccessRequest, EffectiveRoles)| {
        let object = row.object_id().and_then(|id| objects.get(&id));
        let is_open = row.status == RequestStatus::Open && view.viewer.may_write();
        let grantable = could_grant(&view.viewer, &graph, row, object, &held_roles);
        let can_decide = is_open && grantable.is_ok();
        Request { row: row.clone(), object: object.cloned(), can_decide, grantable }
    };
    Ok(rows.iter().zip(held_roles).map(present).collect())
}

fn could_grant(
    viewer: &Viewer,
    graph: &RoleGraph,
    row: &AccessRequest,
    object: Option<&Object>,
    requester: &EffectiveRoles,
) -> Result<String> {
    match (&row.role_key, object) {
        (Some(key), _) => {
            viewer.require(Requirement::MANAGE_ROLES)?;
            escalation::may_confer(viewer, graph, key)?;
            let (roles, account) = (requester.definitions(), "the requester's account");
            escalation::may_change_account(viewer, graph, row.requester_id, roles, account)?;
            graph.require(key).map(|role| role.name.clone())
        }
        (None, Some(object)) => {
            object.permit::<to::Manage>()?;
            escalation::may_pass_on(object.id(), object.decision(), row.permissions.0)?;
            Ok(object.title().to_owned())
        }
        (None, None) => Err(row.id.not_found()),
    }
}

/// Keeps the requests of one user in order, of which only one can be open for each thing.
fn own_requests(caller: &Caller) -> LockSet {
    LockSet::default().taking(caller.viewer().user().map(|user| format!("requests of {user}")))
}

pub async fn open(caller: &Caller, what: Requested, reason: &str) -> Result<Request> {
    let locks = match what {
        Requested::Permissions { object, context, .. } => {
            own_requests(caller).using([object]).using(context)
        }
        Requested::Role(_) => own_requests(caller),
    };
    let change = caller.write_on(locks.adding()).await?;
    let requester_id = change.viewer.signed_in()?;
    let reason = text::required("reason", reason, limits::DESCRIPTION)?;
    let (subject, object, role_key, permissions, is_held) = match what {
        Requested::Permissions { permissions, .. } if permissions.is_empty() => {
            return Err(Error::bad_input("permissions", "it is empty"));
        }
        Requested::Permissions { object, context, permissions } => {
            let found = objects::get(&change, object, context).await?;
            check_useful(&change.viewer, &found, permissions)?;
            let is_held = permissions.is_subset(found.decision().held());
            (found.title().to_owned(), Some(object), None, permissions, is_held)
        }
        Requested::Role(key) => {
            let name = store::roles::graph(&change.tx).await?.require(&key)?.name.clone();
            let is_held = change.viewer.roles.contains(&key);
            (name, None, Some(key), Permissions::empty(), is_held)
        }
    };
    if is_held {
        return Err(Error::Conflict("You already hold what you are asking for.".to_owned()));
    }
    let earlier = store::requests::open_of(&change.tx, requester_id).await?;
    if let Some(same) =
        earlier.iter().find(|open| open.object_id() == object && open.role_key == role_key)
    {
        return Err(Error::Conflict(format!(
            "Your request `{}` for this is still open. Withdraw it to ask anew.",
            same.id
        )));
    }

    let row = AccessRequest {
        searchable: String::new(),
        id: RequestId::generate(),
        requester_id,
        corpus_id: only(object).pop(),
        document_id: only(object).pop(),
        role_key,
        permissions: Mask(permissions),
        reason,
        status: RequestStatus::Open,
        created_at: Timestamp::now(),
        decider_id: None,
        decided_at: None,
        reply: String::new(),
        granted_until: None,
    };
    store::requests::insert(&change.tx, &row).await?;
    finish(change, row, subject, Vec::new()).await
}

/// A grant on a document gives its permissions only if the corpus that governs the document lets it:
/// its owner, or the corpus from within which they are asked for.
fn check_useful(viewer: &Viewer, object: &Object, permissions: Permissions) -> Result<()> {
    let Object::Document(document) = object else { return Ok(()) };
    let (mut supposed, context) = (document.facts(), document.placement_facts());
    supposed.object.granted |= permissions | Permission::Read;
    let is_governed = supposed.owner.is_some() || context.is_some();
    if !is_governed
        || permissions.is_subset(decide_document(viewer, &supposed, context.as_ref()).held())
    {
        return Ok(());
    }
    Err(Error::Conflict(
        "In this corpus a grant on the document would not give that. Ask for it on the corpus."
            .to_owned(),
    ))
}

#[derive(Clone, Copy)]
pub enum Answer {
    Approve(Expiry),
    Decline,
}

pub async fn answer(
    caller: &Caller,
    id: RequestId,
    answer: Answer,
    reply: &str,
) -> Result<Request> {
    caller.may_write(Requirement::SignedIn)?;
    // Checked before the lock too, so that nobody else can queue for the global one.
    let Request { row, grantable, .. } =
        get_open(&caller.read(Requirement::SignedIn).await?, id).await?;
    grantable?;
    let lock = match row.object_id() {
        Some(object) => WriteLock::PerObject(LockSet::default().changing([id]).changing([object])),
        None => WriteLock::Global,
    };
    let change = caller.write_in(Requirement::SignedIn, lock).await?;
    let reply = text::prose("reply", reply, limits::DESCRIPTION)?;
    let Request { row, grantable, .. } = get_open(&change, id).await?;
    let subject = grantable?;
    let (status, granted_until, events) = match answer {
        Answer::Approve(expiry) => {
            if stale_requests::are_stale(&change, &[&row]).await? == [true] {
                return Err(Error::Conflict(
                    "The requester's access has ended since they asked. Decline the request, and if \
                     they should be let back in, share with them."
                        .to_owned(),
                ));
            }
            let expiry =
                if expiry == Expiry::NEVER { end_of_grant(&change, &row).await? } else { expiry };
            (RequestStatus::Approved, expiry.time(), fulfil(&change, &row, expiry).await?)
        }
        Answer::Decline => (RequestStatus::Declined, None, Vec::new()),
    };
    let row = close(&change, AccessRequest { status, reply, granted_until, ..row }).await?;
    finish(change, row, subject, events).await
}

pub async fn withdraw(caller: &Caller, id: RequestId) -> Result<Request> {
    let change = caller.write_on(own_requests(caller).changing([id])).await?;
    let Request { row, object, .. } = get_open(&change, id).await?;
    if !change.viewer.is(row.requester_id) {
        return Err(Error::Forbidden("Only whoever made a request can withdraw it."));
    }
    let subject = object.as_ref().map_or("", Object::title).to_owned();
    let row = close(&change, AccessRequest { status: RequestStatus::Withdrawn, ..row }).await?;
    finish(change, row, subject, Vec::new()).await
}

/// A request is visible to whoever made it and to the managers of what it is for.
async fn get_open(view: &View, id: RequestId) -> Result<Request> {
    let rows = Vec::from_iter(store::requests::get(&view.tx, id).await?);
    let is_visible = |Request { row, object, .. }: &Request| {
        view.viewer.is(row.requester_id)
            || object.as_ref().is_some_and(|object| object.allows(Permission::Manage))
            || (row.role_key.is_some() && view.viewer.meets(Requirement::MANAGE_ROLES))
    };
    let request =
        present(view, &rows).await?.pop().filter(is_visible).ok_or_else(|| id.not_found())?;
    match request.row.status {
        RequestStatus::Open => Ok(request),
        status => Err(Error::Conflict(format!(
            "The request is already {}.",
            status.to_string().to_lowercase()
        ))),
    }
}

/// An approval without a date must not turn a grant that is about to end into a lasting one.
async fn end_of_grant(change: &Change, row: &AccessRequest) -> Result<Expiry> {
    if let Some(key) = &row.role_key {
        let held = role_grants::current(change, row.requester_id, key).await?;
        return Ok(held.map_or(Expiry::NEVER, |held| held.expires_at));
    }
    let (objects, requester) = (Vec::from_iter(row.object_id()), row.requester_id.into());
    let grants = store::grants::load(&change.tx, change.viewer.now, &objects, &[requester]).await?;
    Ok(grants.values().find_map(|grant| grant.expiry_of(Permission::Read)).unwrap_or(Expiry::NEVER))
}

/// Grants what was asked for, and shortens nothing that the requester holds already.
async fn fulfil(change: &Change, row: &AccessRequest, expiry: Expiry) -> Result<Vec<Event>> {
    let requester = users::get(change, row.requester_id).await?;
    if let Some(key) = &row.role_key {
        let held = role_grants::current(change, requester.id, key).await?;
        let expiry = held.map_or(expiry, |held| held.expires_at.max(expiry));
        let (_, event) =
            role_grants::put(change, &requester, key.clone(), expiry, RoleGrantSource::Request)
                .await?;
        return Ok(Vec::from_iter(event));
    }
    let (objects, permissions) = (Vec::from_iter(row.object_id()), row.permissions.0);
    let edit = Edit::AddUntil(Term { permissions, expiry });
    let plan = Plan::new(change, &objects, &Named::Id(requester.id.into()), edit).await?;
    let (_, events) = plan.carry_out(change).await?;
    confirm(change, requester, &objects, permissions).await?;
    Ok(events)
}

/// "Approved" must mean that it works: an access level could still withhold what was granted.
async fn confirm(
    change: &Change,
    requester: User,
    objects: &[ObjectId],
    permissions: Permissions,
) -> Result<()> {
    let people = Person::load(change, vec![requester]).await?;
    let known = AccessFacts::load(change, &people, objects).await?;
    for &object in objects {
        if let Some(cause) = known.explain(&people[0], object, None)?.withholding(permissions) {
            return Err(Error::Conflict(format!(
                "Approving would have no effect, because {cause}."
            )));
        }
    }
    Ok(())
}

async fn close(change: &Change, row: AccessRequest) -> Result<AccessRequest> {
    let (decider_id, decided_at) = (change.viewer.user(), Some(Timestamp::now()));
    let row = AccessRequest { decider_id, decided_at, ..row };
    store::requests::update(&change.tx, &row).await?;
    Ok(row)
}

async fn finish(
    change: Change,
    row: AccessRequest,
    subject: String,
    mut events: Vec<Event>,
) -> Result<Request> {
    let requester = users::get(&change, row.requester_id).await?;
    events.push(Event::RequestChanged(row.clone(), Target::from(&requester), subject));
    let id = row.id;
    let request = present(&change, &[row]).await?.pop().ok_or_else(|| id.not_found())?;
    change.commit(events).await?;
    Ok(request)
}

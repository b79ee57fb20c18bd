//! Roles: the list with its matrix of capabilities, and the editor.

use std::collections::HashMap;

use askama::Template;
use axum::response::Response;
use strum::IntoEnumIterator;

use super::hierarchy::{self, Hierarchy};
use crate::base::Result;
use crate::console::frame::{Choice, Fields, Listing, PageRequest, words};
use crate::policy::role::{Role, RoleKey};
use crate::policy::{Capability, Ownership, Powers, Requirement, Resource, RoleGraph, escalation};
use crate::service::capabilities::{self, AppCapability};
use crate::service::roles::{self, Draft};

/// One capability, with a word for how far it reaches.
struct Extent {
    word: &'static str,
    name: String,
    description: String,
}

impl Extent {
    fn of(word: &'static str, capability: Capability) -> Self {
        Self { word, name: capability.to_string(), description: capability.description() }
    }
}

/// A line of the matrix or the editor: one capability, or the `.any` and `.own` of one action.
struct Ability {
    label: String,
    /// Widest first.
    extents: Vec<Extent>,
}

struct Topic {
    heading: &'static str,
    abilities: Vec<Ability>,
}

async fn topics(request: &PageRequest) -> Result<Vec<Topic>> {
    let server = [
        ("Create corpora", Capability::CreateCorpus),
        ("Create documents", Capability::CreateDocument),
        ("Manage users", Capability::ManageUsers),
        ("Manage roles", Capability::ManageRoles),
        ("Read the audit log", Capability::ReadAudit),
        ("Check anyone’s access", Capability::CheckAccess),
        ("Set external ids", Capability::SetExternalId),
    ];
    let server = server.map(|(label, one)| Ability {
        label: label.to_owned(),
        extents: vec![Extent::of("yes", one)],
    });
    let on = |resource: Resource| {
        let ability = |permission| Ability {
            label: words::permission(&permission).to_owned(),
            extents: vec![
                Extent::of("any", Capability::On(resource, permission, Ownership::Any)),
                Extent::of("own", Capability::On(resource, permission, Ownership::Own)),
            ],
        };
        let assignable = words::PERMISSIONS.into_iter();
        let assignable = assignable.filter(|&one| resource.assignable().contains(one));
        let heading = match resource {
            Resource::Corpus => "On corpora",
            Resource::Document => "On documents",
            Resource::Annotation => "On annotations",
            Resource::Comment => "On comments",
        };
        Topic { heading, abilities: assignable.map(ability).collect() }
    };
    let of_app = |AppCapability { name, description, .. }| Ability {
        label: name.clone(),
        extents: vec![Extent { word: "yes", name, description }],
    };
    let of_apps = capabilities::list(&request.caller).await?.into_iter().map(of_app).collect();
    let server = Topic { heading: "On the server", abilities: server.into() };
    let apps = Topic { heading: "In applications", abilities: of_apps };
    let all = [server].into_iter().chain(Resource::iter().map(on)).chain([apps]);
    Ok(all.filter(|topic| !topic.abilities.is_empty()).collect())
}

struct Column<'a> {
    role: &'a Role,
    holders: String,
    own: Powers<'a>,
    /// With all that the roles which it implies allow.
    effective: Powers<'a>,
}

impl Column<'_> {
    /// How far the ability reaches, and whether the role has that itself.
    fn extent(&self, ability: &Ability) -> Option<(&'static str, bool)> {
        let held = ability.extents.iter().find(|extent| self.effective.allows(&extent.name))?;
        Some((held.word, self.own.allows(&held.name)))
    }
}

#[derive(Template)]
#[template(path = "roles.html")]
struct Roles<'a> {
    request: &'a PageRequest,
    list: Listing<Column<'a>>,
    picture: Hierarchy<'a>,
    topics: Vec<Topic>,
}

fn holders(counts: &HashMap<RoleKey, i64>, role: &Role) -> String {
    words::count(counts.get(&role.key).map_or(0, |count| count.unsigned_abs()), "holder", "holders")
}

/// Whether the viewer may give the role to others, and take it from them.
pub fn may_confer(request: &PageRequest, graph: &RoleGraph, key: &RoleKey) -> bool {
    request.may_write(Requirement::MANAGE_ROLES)
        && escalation::may_confer(&request.caller.viewer(), graph, key).is_ok()
}

pub fn choice(role: &Role) -> Choice {
    Choice::new(&role.key, format!("{} ({})", role.name, role.key))
}

pub async fn list(request: PageRequest) -> Result<Response> {
    let (graph, pager) = (roles::graph(&request.caller).await?, request.pager("roles").sized(10));
    let list = pager.list_of_all(graph.iter(), |role| (role.key.as_str(), role.name.as_str()))?;
    let counts = roles::holder_counts(&request.caller).await?;
    let page = Roles {
        request: &request,
        picture: Hierarchy::of(&graph, &list.rows),
        list: list.map(|role| Column {
            role,
            holders: holders(&counts, role),
            own: Powers::from_iter([role]),
            effective: graph.powers(&role.key),
        }),
        topics: topics(&request).await?,
    };
    request.page("Roles", &page)
}

#[derive(Template)]
#[template(path = "role.html")]
struct Editor<'a> {
    request: &'a PageRequest,
    /// None for a new one.
    role: Option<&'a Role>,
    /// Why the viewer may only look.
    lock: Option<String>,
    may_delete: bool,
    holders: String,
    implies: Vec<Choice>,
    /// The names of its capabilities.
    held: Vec<String>,
    /// What the viewer may put into it.
    givable: Powers<'a>,
    topics: Vec<Topic>,
}

impl<'a> Editor<'a> {
    async fn new(
        request: &'a PageRequest,
        graph: &'a RoleGraph,
        role: Option<&'a Role>,
    ) -> Result<Self> {
        let counts = roles::holder_counts(&request.caller).await?;
        let topics = topics(request).await?;
        let viewer = &request.caller.viewer();
        let lock = request.caller.may_write(Requirement::MANAGE_ROLES).and_then(|()| {
            role.map_or(Ok(()), |role| roles::changeable(viewer, graph, &role.key).map(drop))
        });
        let is_implied = |key: &RoleKey| role.is_some_and(|role| role.implies.contains(key));
        let is_offered = |key: &RoleKey| {
            lock.is_ok()
                && !key.is_core()
                && role.is_none_or(|role| role.key != *key)
                && escalation::may_confer(viewer, graph, key).is_ok()
        };
        let implies = graph.iter().filter(|other| is_implied(&other.key) || is_offered(&other.key));
        let implies = implies.map(|other| choice(other).chosen(is_implied(&other.key))).collect();
        Ok(Self {
            request,
            role,
            lock: lock.err().map(|error| error.to_string()),
            may_delete: request.may_write(Requirement::MANAGE_ROLES)
                && role.is_some_and(|role| {
                    roles::deletable(&request.caller, graph, &role.key).is_ok()
                }),
            holders: role.map(|role| holders(&counts, role)).unwrap_or_default(),
            implies,
            held: role.map(Role::capability_names).unwrap_or_default(),
            givable: graph.powers_of(viewer),
            topics,
        })
    }

    fn name(&self) -> &str {
        self.role.map_or("", |role| &role.name)
    }

    fn description(&self) -> &str {
        self.role.map_or("", |role| &role.description)
    }
}

fn key(request: &PageRequest) -> Result<RoleKey> {
    roles::parse_key("key", request.subject())
}

fn draft(input: &Fields) -> Draft {
    Draft {
        name: Some(input.get("name").to_owned()),
        description: Some(input.get("description").to_owned()),
        capabilities: Some(input.all("capabilities")),
        implies: Some(input.all("implies")),
    }
}

pub async fn blank(request: PageRequest) -> Result<Response> {
    let graph = roles::graph(&request.caller).await?;
    request.page("New role", &Editor::new(&request, &graph, None).await?)
}

pub async fn show(request: PageRequest) -> Result<Response> {
    let graph = roles::graph(&request.caller).await?;
    let role = graph.require(&key(&request)?)?;
    request.page(&role.name, &Editor::new(&request, &graph, Some(role)).await?)
}

pub async fn create(request: PageRequest) -> Result<Response> {
    let key = request.input.role_key("key")?;
    roles::create(&request.caller, key, &draft(&request.input)).await?;
    request.done_at("/admin/roles", "The role is created.")
}

pub async fn update(request: PageRequest) -> Result<Response> {
    roles::update(&request.caller, &key(&request)?, &draft(&request.input)).await?;
    request.done("The role is saved.")
}

pub async fn delete(request: PageRequest) -> Result<Response> {
    roles::delete(&request.caller, &key(&request)?).await?;
    request.done_at("/admin/roles", "The role is deleted.")
}

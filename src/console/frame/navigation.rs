//! The sections of the console that hold something for a viewer.

use crate::base::{Paging, Result};
use crate::policy::{Permission, Requirement};
use crate::service::Caller;
use crate::service::finding::{self, Search};

/// Where everyone begins.
pub const HOME: &str = "/home";

#[derive(Clone, Copy)]
pub struct Section {
    pub heading: &'static str,
    pub label: &'static str,
    pub path: &'static str,
}

#[derive(Clone, Default)]
pub struct Navigation {
    sections: Vec<Section>,
    /// They manage a corpus or a document.
    pub is_manager: bool,
}

impl Navigation {
    pub async fn load(caller: &Caller) -> Result<Self> {
        let meets = |requirement| caller.viewer().meets(requirement);
        if !meets(Requirement::SignedIn) {
            return Ok(Self::default());
        }
        let managed = Search { can: Some(Permission::Manage), ..Search::default() };
        let one = Paging { first: Some(1), ..Paging::default() };
        let is_manager = meets(Requirement::ADMIN)
            || !finding::corpora(caller, &managed, &one).await?.items.is_empty()
            || !finding::documents(caller, None, &managed, &one).await?.items.is_empty();
        let answers = is_manager || meets(Requirement::MANAGE_ROLES);
        let inspects = meets(Requirement::INSPECT_USERS);

        let sections = [
            (true, "Library", "Home", HOME),
            (true, "Library", "Corpora", "/corpora"),
            (true, "Library", "Documents", "/documents"),
            (true, "Library", "Trash", "/trash"),
            (answers, "Manage", "Overview", "/admin"),
            (answers, "Manage", "Requests", "/admin/requests"),
            (inspects, "People", "Users", "/admin/users"),
            (inspects, "People", "Groups", "/admin/groups"),
            (inspects, "People", "Roles", "/admin/roles"),
            (inspects, "People", "Capabilities", "/admin/permissions"),
            (meets(Requirement::MANAGE_ROLES), "People", "Role mapping", "/admin/role-mapping"),
            (true, "Inspect", "Why?", "/admin/why"),
            (meets(Requirement::READ_AUDIT), "Inspect", "Audit log", "/admin/audit"),
            (true, "You", "Profile", "/profile"),
        ];
        let sections = sections.into_iter().filter(|section| section.0);
        let sections = sections.map(|(_, heading, label, path)| Section { heading, label, path });
        Ok(Self { sections: sections.collect(), is_manager })
    }

    pub fn groups(&self) -> Vec<&[Section]> {
        self.sections.chunk_by(|one, next| one.heading == next.heading).collect()
    }

    /// The pages that manage an object are under `/admin`, but belong with its own.
    pub fn section_of(&self, path: &str) -> Option<&Section> {
        let paths = [path, path.trim_start_matches("/admin")];
        let holds = |section: &&Section| paths.iter().any(|path| path.starts_with(section.path));
        self.sections.iter().filter(holds).max_by_key(|section| section.path.len())
    }
}

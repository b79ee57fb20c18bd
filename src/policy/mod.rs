//! Who may do what. Pure and synchronous: facts go in, a [`Decision`] comes out.
//!
//! Start with [`rule`], which is the whole rule. `docs/permissions.md` says the same in prose.

mod authority;
mod capability;
mod decision;
pub mod escalation;
mod facts;
mod grant;
mod permission;
mod powers;
mod reach;
mod requirement;
pub mod role;
mod role_graph;
mod rule;
pub mod tenure;
#[cfg(test)]
mod tests;
mod viewer;

pub use authority::{Authorized, Permit, Protected, to};
pub use capability::{Capabilities, Capability, Ownership, Resource};
pub use decision::{Decision, Restriction, Source};
pub use facts::{
    AccessLevel, AccessSettings, Audience, CorpusFacts, DocumentFacts, DocumentPolicy, Facts,
    Maker, ObjectFacts, PlacementFacts, RemarkFacts,
};
pub use grant::{Grant, Term};
pub use permission::{ALL, CRUD, Permission, Permissions};
pub use powers::{Powers, check_app_capability};
pub use reach::{Clause, Gate, Reach};
pub use requirement::Requirement;
pub use role_graph::RoleGraph;
pub use rule::{
    audience_of, decide, decide_corpus, decide_document, decide_remark, is_route,
    may_put_file_on_new, meets_upload_access,
};
pub use viewer::{Ceiling, Principal, Viewer};

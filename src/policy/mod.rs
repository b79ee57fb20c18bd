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
pub mod role;
mod role_graph;
mod rule;
pub mod tenure;
mod viewer;

pub use authority::{Authorized, Permit, Protected, to};
pub use capability::{Capabilities, Capability, Ownership, Resource};
pub use decision::{Decision, Restriction, Source};
pub use facts::{
    AccessLevel, AccessSettings, CorpusFacts, DocumentFacts, DocumentPolicy, Maker, ObjectFacts,
    PlacementFacts,
};
pub use grant::{Grant, Term};
pub use permission::{ALL, CRUD, Permission, Permissions};
pub use powers::{Powers, check_app_capability};
pub use reach::{Clause, Reach};
pub use role_graph::RoleGraph;
pub use rule::{
    decide_corpus, decide_document, decide_remark, may_put_file_on_new, meets_upload_access,
};
pub use viewer::{Account, Requirement, Viewer};

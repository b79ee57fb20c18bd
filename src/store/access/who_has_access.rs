//! Looking at access from the outside: who might reach an object, and what one user reaches.

pub use super::conditions::Candidates;
use super::grants::text_of;
use super::visibility::{Visibility, is_live};
use crate::base::{Kind, ObjectId, Page, Result, UserId, Window, only};
use crate::policy::role::{Role, RoleKey};
use crate::policy::{Principal, Reach, Viewer};
use crate::store::query::{Listing, Sql};
use crate::store::users::{self, User};
use crate::store::{Tx, View, placements, roles};
use crate::text::collation::SortName;

/// Everyone to whom anything gives READ on any of `objects`. `is_public` says whether one of them is.
pub async fn readers(view: &View, objects: &[ObjectId], is_public: bool) -> Result<Candidates> {
    let holders = placements::of_documents(&view.tx, &only(objects.iter().copied())).await?;
    let graph = roles::graph(&view.tx).await?;
    let [has_corpora, has_documents] =
        [Kind::Corpus, Kind::Document].map(|kind| objects.iter().any(|id| id.kind() == kind));
    let reads = |key: &&RoleKey| {
        let roles = graph.with_implied(key).into_iter().map(Role::allowance);
        let holder = Viewer::new(Principal::User(UserId::generate()), [], roles, view.viewer.now);
        (has_corpora && Reach::corpora(&holder, None).is_by_role())
            || (has_documents && Reach::personal(&holder, None, None).is_by_role())
    };
    let holders = holders.into_keys().map(|(corpus, _)| corpus.into());
    Ok(Candidates {
        everyone: is_public,
        objects: holders.chain(objects.iter().copied()).collect(),
        roles: graph.iter().map(|role| &role.key).filter(reads).cloned().collect(),
        grantee: None,
    })
}

/// The active users among `candidates`, by name.
pub async fn candidates(
    tx: &Tx,
    candidates: &Candidates,
    phrase: Option<&str>,
    window: &Window<SortName>,
) -> Result<Page<User>> {
    let mut listing = users::listing(tx, "users u", phrase);
    listing.equal("u.is_active", Some(true));
    listing.filter.extend(candidates.condition(&mut listing.sql));
    listing.page(window).await
}

/// Every corpus that `viewer` can see, and every document that they can see alone or in a corpus.
pub async fn accessible_to(
    tx: &Tx,
    viewer: &Viewer,
    phrase: Option<&str>,
    window: &Window<ObjectId>,
) -> Result<Page<ObjectId>> {
    let mut sql = Sql::new(tx);
    let visibility = Visibility::bind(&mut sql, viewer);
    let from = format!(
        "(SELECT id FROM corpora c WHERE {} UNION ALL SELECT id FROM documents d WHERE {} AND {}) reached",
        visibility.corpora(None),
        is_live("d"),
        visibility.documents_by_any_route(None),
    );
    let mut listing = Listing::new(sql, "id", from, "id");
    listing.search(&text_of("reached.id"), phrase);
    listing.ids(window).await
}

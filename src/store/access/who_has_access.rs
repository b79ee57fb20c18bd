//! Who might reach an object.

pub use super::conditions::Candidates;
use crate::base::Id;
use crate::base::{Kind, ObjectId, Page, Result, UserId, Window, only};
use crate::policy::role::{Role, RoleKey};
use crate::policy::{Principal, Reach, Viewer};
use crate::store::query::Sql;
use crate::store::users::{self, FEW, User};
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
    let routes = objects.len() + holders.len();
    let holders = holders.into_keys().map(|(corpus, _)| corpus.into());
    Ok(Candidates {
        everyone: is_public,
        objects: holders.chain(objects.iter().copied()).collect(),
        roles: graph.iter().map(|role| &role.key).filter(reads).cloned().collect(),
        routes,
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
    if !candidates.everyone {
        let mut sql = Sql::new(tx);
        let few = format!("SELECT * FROM ({}) found LIMIT {FEW}", candidates.ids(&mut sql));
        let [few] = sql.integers([(&["grantee_id"], &format!("({few}) few"))]).await?;
        if few.len() < FEW {
            let few = few.into_iter().filter_map(UserId::stored);
            listing.filter.push(listing.sql.among("u.id", few));
        } else {
            listing.from = listing.sql.along("users u", "users_in_order");
            listing.filter.push(candidates.include_user(&mut listing.sql));
        }
    }
    listing.page(window).await
}

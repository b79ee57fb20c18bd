//! Reading the audit log.

use std::collections::HashSet;

use super::events::{Action, redaction};
use super::{Caller, objects};
use crate::base::{Error, Key, ObjectId, Page, Paging, Result, limits, wording};
use crate::policy::{Requirement, to};
use crate::store::View;
pub use crate::store::audit::{AuditEntry, Filter};
use crate::{store, text};

/// Newest first. The whole log needs `audit.read`; an object's managers may read its part of it.
pub async fn list(caller: &Caller, filter: &Filter, paging: &Paging) -> Result<Page<AuditEntry>> {
    if let Some(action) = filter.action.as_ref().filter(|action| action.parse::<Action>().is_err())
    {
        let known = <Action as strum::VariantNames>::VARIANTS.join(", ");
        let problem = format!("{} is none of {known}", wording::quoted(action));
        return Err(Error::bad_input("action", problem));
    }
    let target = filter.target.as_deref().map(|target| text::prose("target", target, limits::NAME));
    let object = target.transpose()?.and_then(|target| ObjectId::from_text(&target));
    let (view, withheld) = match object {
        Some(object) if !caller.viewer().meets(Requirement::READ_AUDIT) => {
            let view = caller.read(Requirement::SignedIn).await?;
            objects::get(&view, object, None).await?.permit::<to::Manage>()?;
            // The quota is a server setting.
            (view, Some(Action::SetQuota.to_string()))
        }
        _ => (caller.read(Requirement::READ_AUDIT).await?, None),
    };
    let filter =
        Filter { target_name: text::search(filter.target_name.as_deref())?, ..filter.clone() };
    let mut page = store::audit::list(&view.tx, &filter, withheld, &paging.window()?).await?;
    // To manage an object is not to know other people's tokens.
    let is_auditor = view.viewer.meets(Requirement::READ_AUDIT);
    for entry in &mut page.items {
        if !is_auditor && !entry.actor_id.is_some_and(|actor| view.viewer.may_see_account(actor)) {
            (entry.token_id, entry.token_name) = (None, None);
        }
    }
    if is_auditor {
        withhold_content(&view, &mut page.items).await?;
    }
    Ok(page)
}

/// Of what the viewer can neither read nor restore, the log shows the title and no more.
async fn withhold_content(view: &View, entries: &mut [AuditEntry]) -> Result<()> {
    let object = |entry: &AuditEntry| ObjectId::from_text(&entry.target);
    let objects = Vec::from_iter(entries.iter().filter_map(object));
    let held = store::decisions::held_by_any_route(view, &objects).await?;
    let mut hidden: HashSet<ObjectId> =
        objects.iter().zip(held).filter(|(_, held)| held.is_empty()).map(|(&id, _)| id).collect();
    for trashed in store::trash::find(view, &objects).await? {
        hidden.remove(&trashed.row.id);
    }
    let is_hidden = |entry: &&mut AuditEntry| object(entry).is_some_and(|id| hidden.contains(&id));
    entries.iter_mut().filter(is_hidden).try_for_each(redaction::hide_content)
}

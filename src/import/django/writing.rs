//! Carrying a plan out, a batch for each transaction, and counting what became of each thing.

use std::mem;

use anyhow::Context;
use itertools::iproduct;

use super::access::Grant;
use super::dump::Dump;
use super::layout::{Model, Part};
use super::objects::{self, What, slot};
use super::people::{Holder, Who};
use super::plan::Plan;
use super::resuming::{Narrowed, next_grants};
use super::{Choices, access};
use crate::base::wording::quoted;
use crate::base::{self, GranteeId, Id, ObjectId, id};
use crate::import::progress;
use crate::import::report::Report;
use crate::policy::{ALL, Capability, DocumentPolicy, Permission};
use crate::service::import::{
    BYTES_PER_CHANGE, ITEMS_PER_CHANGE, Import, NewObject, Outcome, PAIRS_PER_CHANGE, Place,
};

const USERS: &str = "users made";
const GROUPS: &str = "groups made";
const MEMBERS: &str = "memberships made";
const ROLES: &str = "roles made";
const HOLDERS: &str = "roles given";
const OBJECTS: [&str; 2] = ["corpora made", "documents made"];
const LINKS: &str = "documents put in corpora";
const GRANTS: &str = "grants made";
const PRESENT: &str = "here already";
pub const MADE: [&str; 10] =
    [USERS, GROUPS, MEMBERS, ROLES, HOLDERS, OBJECTS[0], OBJECTS[1], LINKS, GRANTS, PRESENT];

pub async fn write(
    import: &mut Import,
    dump: &Dump,
    plan: &Plan,
    choices: &Choices,
    report: &mut Report,
) -> anyhow::Result<()> {
    let (people, objects) = (vec![None; plan.people.all.len()], vec![None; plan.objects.all.len()]);
    let mut writer = Writer { import, plan, choices, report, people, objects };
    writer.people().await?;
    writer.members().await?;
    writer.roles().await?;
    writer.objects(dump).await?;
    writer.links().await?;
    writer.grants().await?;

    if plan.people.all.iter().any(Holder::is_superuser)
        && import.has_own(id::Kind::Document).await?
    {
        report.advise(
            "Django's superusers are administrators here, and so also read what was made here.",
        );
    }
    let brings_admin = plan.people.all.iter().any(|holder| {
        let has_password = holder
            .new_grantee
            .profile
            .as_ref()
            .is_some_and(|profile| profile.password_hash.is_some());
        holder.is_superuser() && holder.is_active_user() && has_password
    });
    if !brings_admin && !import.has_admin().await? {
        report.advise("No administrator can sign in. `corpusgate restore-admin NAME` makes one.");
    }
    Ok(())
}

struct Writer<'a> {
    import: &'a mut Import,
    plan: &'a Plan,
    choices: &'a Choices,
    report: &'a mut Report,
    /// The ids of what is in the plan. What is not here has none.
    people: Vec<Option<GranteeId>>,
    objects: Vec<Option<ObjectId>>,
}

/// Corpora, or documents, that are yet to be written.
#[derive(Default)]
struct Batch {
    places: Vec<What>,
    objects: Vec<NewObject>,
    bytes: usize,
}

impl Writer<'_> {
    fn count(
        &mut self,
        label: &'static str,
        outcome: Outcome,
        place: impl FnOnce() -> String,
    ) -> anyhow::Result<()> {
        let why = match outcome {
            Outcome::Made | Outcome::Present => {
                self.report.count(if outcome == Outcome::Made { label } else { PRESENT }, 1);
                return Ok(());
            }
            Outcome::Overruled => "it has been changed or deleted here, and stays so",
            Outcome::Taken => "something that was not imported has its external id or its key",
        };
        self.report.skip(place(), why)
    }

    /// Writes those of `wanted` for which `ids` finds all that they name, and reports on each.
    async fn write<W: Copy, T>(
        &mut self,
        label: &'static str,
        wanted: &[W],
        ids: impl Fn(&Self, W) -> Option<T>,
        place: impl Fn(W) -> String,
        write: impl AsyncFnOnce(&mut Import, &[T]) -> base::Result<Vec<Outcome>>,
    ) -> anyhow::Result<()> {
        let mut found = (Vec::new(), Vec::new());
        for &one in wanted {
            match ids(self, one) {
                Some(ids) => found.extend([(one, ids)]),
                None => self.report.skip(place(one), "something that it names is not here")?,
            }
        }
        let (written, ids) = found;
        for (one, outcome) in written.into_iter().zip(write(self.import, &ids).await?) {
            self.count(label, outcome, || place(one))?;
        }
        Ok(())
    }

    fn person<I: Id>(&self, who: Who) -> Option<I> {
        I::narrow(self.people[who as usize]?.widen())
    }

    fn object<I: Id>(&self, what: What) -> Option<I> {
        I::narrow(self.objects[what as usize]?.widen())
    }

    async fn people(&mut self) -> anyhow::Result<()> {
        let people = &self.plan.people;
        let everyone = (0..people.all.len() as Who).filter(|&who| Some(who) != people.anonymous);
        let (mut users, groups): (Vec<Who>, Vec<Who>) =
            everyone.partition(|&who| people[who].is_user());
        // Of two whose names differ only in case, one who can sign in should keep theirs, and a
        // name that was made up gives way to any other.
        users.sort_by_key(|&who| (people[who].has_made_up_name, !people[who].is_active_user()));

        // Both are placed first, so that a merge which cannot be made changes nothing.
        let mut placed = Vec::new();
        for (label, all) in [(USERS, users), (GROUPS, groups)] {
            let new_grantees = Vec::from_iter(all.iter().map(|&who| &people[who].new_grantee));
            let places = self.import.place(&new_grantees).await?;
            placed.push((label, all, Vec::from_iter(new_grantees.into_iter().zip(places))));
        }
        self.import.begin().await?;
        let bar = progress::counting(people.all.len(), "users and groups");
        for (label, all, places) in placed {
            for (some, places) in all.chunks(ITEMS_PER_CHANGE).zip(places.chunks(ITEMS_PER_CHANGE))
            {
                let outcomes = self.import.people(places).await?;
                for ((&who, (_, place)), (outcome, id)) in some.iter().zip(places).zip(outcomes) {
                    self.people[who as usize] = id;
                    self.count(label, outcome, || people[who].place.clone())?;
                    report_name(&people[who], place, self.report)?;
                }
                bar.inc(some.len() as u64);
            }
        }
        Ok(())
    }

    async fn members(&mut self) -> anyhow::Result<()> {
        let people = &self.plan.people;
        let groups = (0..people.all.len() as Who).filter(|&who| !people[who].is_user());
        let wanted = Vec::from_iter(
            groups.flat_map(|group| people.users(group).map(move |user| (group, user))),
        );
        let place = |(group, user): (Who, Who)| {
            format!("{} in {}", people[user].place, people[group].place)
        };
        let bar = progress::counting(wanted.len(), "memberships");
        for some in wanted.chunks(PAIRS_PER_CHANGE) {
            let ids = |this: &Self, (group, user)| this.person(group).zip(this.person(user));
            self.write(MEMBERS, some, ids, place, Import::members).await?;
            bar.inc(some.len() as u64);
        }
        Ok(())
    }

    async fn roles(&mut self) -> anyhow::Result<()> {
        let people = &self.plan.people;
        for (part, permission) in iproduct!([Part::Corpus, Part::Document], ALL) {
            let holds = |&who: &Who| {
                Some(who) != people.anonymous && people[who].global[slot(part)].contains(permission)
            };
            let holders = Vec::from_iter((0..people.all.len() as Who).filter(holds));
            if holders.is_empty() {
                continue;
            }
            let reaches_more =
                !self.choices.global_everywhere && self.import.has_own(kind(part)).await?;
            for capability in access::capabilities(part, permission, self.choices) {
                let is_withheld = reaches_more && matches!(capability, Capability::On(..));
                self.role(capability, &holders, is_withheld).await?;
            }
        }
        Ok(())
    }

    async fn role(
        &mut self,
        capability: Capability,
        holders: &[Who],
        is_withheld: bool,
    ) -> anyhow::Result<()> {
        let (role, people) = (access::role(capability)?, &self.plan.people);
        let outcome = self.import.role(&role).await?;
        self.count(ROLES, outcome, || format!("the role {}", role.key))?;
        if matches!(outcome, Outcome::Overruled | Outcome::Taken) {
            return Ok(());
        }
        let place = |who: Who| format!("the role {} for {}", role.key, people[who].place);
        if is_withheld {
            let why = "the role would also reach what was made here, and not in Django; --global-everywhere gives it";
            return holders.iter().try_for_each(|&who| self.report.skip(place(who), why));
        }
        for some in holders.chunks(PAIRS_PER_CHANGE) {
            let write = async |import: &mut Import, ids: &[_]| import.holders(&role.key, ids).await;
            self.write(HOLDERS, some, Self::person, place, write).await?;
        }
        Ok(())
    }

    async fn objects(&mut self, dump: &Dump) -> anyhow::Result<()> {
        let (plan, mut batches) = (self.plan, <[Batch; 2]>::default());
        let mut rows = dump.rows("writing corpora and documents")?;
        while let Some(row) = rows.read()? {
            let is_content = |model: &&Model| matches!(model.part, Part::Corpus | Part::Document);
            let Some(model) = plan.layout.model(&row.model).filter(is_content) else { continue };
            let Some(what) = plan.objects.of(&row, model.part)? else { continue };
            let object = &plan.objects.all[what as usize];
            let creator = object.creator.and_then(|who| self.person(who));
            let creator = creator.with_context(|| format!("the creator of {row} is not here"))?;
            let new = objects::read(&row, model, creator, object.is_public, self.report)?;

            let batch = &mut batches[slot(model.part)];
            batch.bytes += new.title.len() + new.description.len() + new.text.len();
            batch.places.push(what);
            batch.objects.push(new);
            if batch.bytes >= BYTES_PER_CHANGE || batch.places.len() >= ITEMS_PER_CHANGE {
                self.batch(model.part, mem::take(batch)).await?;
            }
        }
        for (part, batch) in [Part::Corpus, Part::Document].into_iter().zip(batches) {
            self.batch(part, batch).await?;
        }
        Ok(())
    }

    async fn batch(&mut self, part: Part, batch: Batch) -> anyhow::Result<()> {
        let plan = self.plan;
        let outcomes =
            self.import.objects(kind(part), self.choices.document_policy, batch.objects).await?;
        for (what, (outcome, id)) in batch.places.into_iter().zip(outcomes) {
            self.objects[what as usize] = id;
            let place = || plan.objects.all[what as usize].external_id(&plan.layout);
            self.count(OBJECTS[slot(part)], outcome, place)?;
        }
        Ok(())
    }

    async fn links(&mut self) -> anyhow::Result<()> {
        let Plan { layout, objects, links, .. } = self.plan;
        let name = |what: What| objects.all[what as usize].external_id(layout);
        let place = |(document, corpus)| format!("{} in {}", name(document), name(corpus));
        let bar = progress::counting(links.len(), "documents put in corpora");
        for some in links.chunks(PAIRS_PER_CHANGE) {
            let ids =
                |this: &Self, (document, corpus)| this.object(document).zip(this.object(corpus));
            let lend = self.choices.document_policy != DocumentPolicy::Restrict;
            let write = async |import: &mut Import, ids: &[_]| import.links(ids, lend).await;
            self.write(LINKS, some, ids, place, write).await?;
            bar.inc(some.len() as u64);
        }
        Ok(())
    }

    async fn grants(&mut self) -> anyhow::Result<()> {
        let Plan { layout, people, objects, grants, .. } = self.plan;
        let place = |grant: Grant| {
            grant.place(layout, &objects.all[grant.what as usize], &people[grant.who])
        };
        let bar = progress::counting(grants.len(), "grants");
        // Such a grant rests on a READ that its holders had in Django, and may have lost here.
        let add_read = self.choices.add_read;
        let lacks_read = |grant: &Grant| !add_read && !grant.permissions.contains(Permission::Read);
        let narrowed = if grants.iter().any(lacks_read) {
            Narrowed::new(self.plan, &self.people, &self.objects, &self.import.narrowed().await?)?
        } else {
            Narrowed::default()
        };
        let mut rest = grants.as_slice();
        while let Some(some) = next_grants(&mut rest) {
            let mut kept = Vec::new();
            for &grant in some {
                if lacks_read(&grant) && narrowed.bears_on(&grant) {
                    let why = "a grant includes READ here, which may since have been taken from its holders";
                    self.report.skip(place(grant), why)?;
                } else {
                    kept.push(grant);
                }
            }
            let ids = |this: &Self, grant: Grant| {
                Some((this.object(grant.what)?, this.person(grant.who)?, grant.permissions))
            };
            self.write(GRANTS, &kept, ids, place, Import::grants).await?;
            bar.inc(some.len() as u64);
        }
        Ok(())
    }
}

/// Says where someone is called, or found by, something else than in Django.
fn report_name(holder: &Holder, place: &Place, report: &mut Report) -> anyhow::Result<()> {
    let Place::New { name, is_found_by_email } = place else { return Ok(()) };
    let wants_email = holder.new_grantee.profile.as_ref().is_some_and(|it| it.signs_in_by_email);
    let part = holder.part();
    let remedy = format!("--merge-{part} NAME says that a {part} here is the same one");
    let why = if wants_email && !is_found_by_email {
        format!("their address finds someone else, so they sign in with their username; {remedy}")
    } else if holder.has_made_up_name {
        "visitors can see a username, so it is not their address; they sign in with either"
            .to_owned()
    } else if *name != holder.new_grantee.name {
        format!("the name is taken or not allowed; {remedy}")
    } else {
        return Ok(());
    };
    report.warn(format_args!("{} is now {}", holder.place, quoted(name)), &why)
}

fn kind(part: Part) -> id::Kind {
    if part == Part::Corpus { id::Kind::Corpus } else { id::Kind::Document }
}

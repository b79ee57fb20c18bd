//! All that a dump says, bar its texts, in a few bytes for each grant and link.

use std::collections::HashSet;

use itertools::iproduct;

use super::access::{self, Grant};
use super::codenames::{self, Codenames};
use super::creators::Creators;
use super::dump::{Dump, Row};
use super::layout::{Field, GrantTable, Layout, Model, Part, model_name};
use super::objects::{self, Objects, What, slot};
use super::people::People;
use super::{Choices, GrantTables, Names, deleted};
use crate::import::report::Report;

/// A document, and a corpus that holds it.
pub type Link = (What, What);

pub struct Plan {
    pub layout: Layout,
    pub people: People,
    pub objects: Objects,
    /// Sorted.
    pub links: Vec<Link>,
    /// Sorted, and one for each object and holder.
    pub grants: Vec<Grant>,
}

impl Plan {
    /// Takes three passes.
    pub fn read(
        dump: &Dump,
        names: &Names,
        choices: &Choices,
        report: &mut Report,
    ) -> anyhow::Result<Self> {
        let layout = Layout::find(dump, names, report)?;

        let (mut people, mut objects, mut codenames) = <(People, Objects, Codenames)>::default();
        let mut creators = Vec::from_iter(layout.models.iter().filter_map(Creators::of));
        let mut rows = dump.rows("reading people and keys")?;
        while let Some(row) = rows.read()? {
            match (layout.model(&row.model), layout.grant_tables.get(&row.model)) {
                (Some(model @ Model { part: Part::User | Part::Group, .. }), _) => {
                    people.add(&row, model, names, choices, report)?
                }
                (Some(model @ Model { part: Part::Corpus | Part::Document, .. }), _) => {
                    let fields = row.fields()?;
                    let deleted = deleted::why(&row, &fields, Some(model))?;
                    objects.add(&row, model.part, deleted.is_none())?;
                    if let Some(why) = deleted {
                        report.skip(&row, &why)?;
                        continue;
                    }
                    if !names.cut_long_texts {
                        objects::check_lengths(&row, &fields, model)?;
                    }
                    people.add_creator(&fields, model);
                    creators.iter_mut().for_each(|creators| creators.add(&row, &fields));
                }
                (None, Some(table)) => people.add_grantee(&row, table.holder)?,
                _ if codenames::MODELS.contains(&row.model.as_str()) => codenames.add(&row)?,
                _ => {}
            }
        }
        people.settle(names, choices, report)?;

        let mut relations = Relations {
            known: layout.labels.iter().cloned().chain(codenames.labels()).collect(),
            layout: &layout,
            codenames,
            names,
            choices,
            people: &mut people,
            objects: &mut objects,
            report,
            links: Vec::new(),
            grants: Vec::new(),
            generic: Vec::new(),
            has_direct: HashSet::new(),
        };
        rows = dump.rows("reading permissions")?;
        while let Some(row) = rows.read()? {
            relations.add(&row)?;
            if row.model != layout.label(Part::User)
                && !layout.grant_tables.contains_key(&row.model)
            {
                creators.iter_mut().try_for_each(|creators| creators.compare(&row))?;
            }
        }
        let (links, grants) = relations.finish()?;
        creators.into_iter().try_for_each(|creators| creators.check(&people, choices))?;

        let mut plan = Self { layout, people, objects, links, grants };
        access::settle(&mut plan, choices, report)?;
        Ok(plan)
    }
}

/// The pass that reads what rows say of each other.
struct Relations<'a> {
    layout: &'a Layout,
    /// The label of every model, with rows or not.
    known: HashSet<String>,
    codenames: Codenames,
    names: &'a Names,
    choices: &'a Choices,
    people: &'a mut People,
    objects: &'a mut Objects,
    report: &'a mut Report,
    links: Vec<Link>,
    grants: Vec<Grant>,
    /// Grants of the generic tables, which count only where there is no direct one.
    generic: Vec<Grant>,
    /// The kinds of object and of holder for which a direct table has rows.
    has_direct: HashSet<(Part, Part)>,
}

impl Relations<'_> {
    fn add(&mut self, row: &Row) -> anyhow::Result<()> {
        let layout = self.layout;
        match (layout.model(&row.model), layout.grant_tables.get(&row.model)) {
            (Some(model), _) => match model.part {
                Part::User | Part::Group => self.add_holder(row, model),
                Part::Corpus | Part::Document | Part::Link => self.add_content(row, model),
            },
            (None, Some(&table)) => match self.add_grant(row, table)? {
                Ok(()) => Ok(()),
                Err(why) => self.report.skip(row, &why),
            },
            (None, None) => Ok(()),
        }
    }

    fn add_holder(&mut self, row: &Row, model: &Model) -> anyhow::Result<()> {
        let fields = row.fields()?;
        let Some(who) = self.people.of(row) else { return Ok(()) };
        for reference in fields.references(model.field(Field::Groups)) {
            if let Some(group) = self.people.find(Part::Group, &reference)? {
                self.people.join(who, group);
            } else {
                let place = format_args!("{} in {reference}", self.people[who].place);
                let why = "a member of a group that is deleted, or not in the dump";
                self.report.skip(place, why)?;
            }
        }
        for reference in fields.references(model.field(Field::Permissions)) {
            let codename = self.codenames.get(&reference, row)?;
            let holder = &mut self.people.all[who as usize];
            let place = format!("{}: {}", holder.place, codename.name);
            match codename.meaning(self.layout, &self.names.permission) {
                Err(why) => self.report.skip(place, &why)?,
                Ok(_) if self.choices.no_global_permissions => {
                    let why = "a global permission, left out by --no-global-permissions";
                    self.report.skip(place, why)?;
                }
                Ok((part, permission)) => {
                    holder.global[slot(part)] |= permission;
                    let why = access::global_difference(part, permission, self.choices);
                    self.report.warn(place, why)?;
                }
            }
        }
        Ok(())
    }

    fn add_content(&mut self, row: &Row, model: &Model) -> anyhow::Result<()> {
        let fields = row.fields()?;
        let own = if model.part == Part::Link {
            if let Some(why) = deleted::why(row, &fields, Some(model))? {
                return self.report.skip(row, &why);
            }
            None
        } else {
            let Some(what) = self.objects.of(row, model.part)? else { return Ok(()) };
            let object = &mut self.objects.all[what as usize];
            let creator =
                self.people.find(Part::User, &fields.value(model.field(Field::Creator)))?;
            object.creator = creator.filter(|&who| Some(who) != self.people.anonymous);
            object.is_public = fields.value(model.field(Field::IsPublic)) == true;
            Some(what)
        };

        let mut ends = |part, field| {
            let mut found = Vec::from_iter(own.filter(|_| model.part == part));
            for reference in fields.references(model.field(field)) {
                if let Some(what) = self.objects.find(part, &reference) {
                    found.push(what);
                } else {
                    let why = format!(
                        "it names a {part} that is deleted, or whose `pk` is not in the dump"
                    );
                    self.report.skip(format_args!("{row}: {reference}"), &why)?;
                }
            }
            anyhow::Ok(found)
        };
        let documents = ends(Part::Document, Field::Document)?;
        let corpora = ends(Part::Corpus, Field::Corpus)?;
        self.links.extend(iproduct!(documents, corpora));
        Ok(())
    }

    /// The inner error says why the row gives nothing.
    fn add_grant(&mut self, row: &Row, table: GrantTable) -> anyhow::Result<Result<(), String>> {
        let fields = row.fields()?;
        let codename = self.codenames.get(&fields.value("permission"), row)?;
        let (part, permission) = match codename.meaning(self.layout, &self.names.permission) {
            Ok(meaning) => meaning,
            Err(why) => return Ok(Err(why)),
        };
        let (model, object) = if table.is_direct {
            let named_after = row.model.strip_suffix(&direct_suffix(table.holder));
            let named_after = named_after.filter(|label| self.known.contains(*label));
            let model = named_after.unwrap_or(&codename.label);
            (Some(model.to_owned()), fields.value("content_object"))
        } else {
            (self.codenames.label(&fields.value("content_type")), fields.value("object_pk"))
        };
        if model.as_ref() != Some(&codename.label) {
            let why = "its permission is for another model than its object, so guardian ignores it";
            return Ok(Err(why.to_owned()));
        }
        if table.is_direct {
            self.has_direct.insert((part, table.holder));
        }
        if let Some(why) = deleted::why(row, &fields, None)? {
            return Ok(Err(why));
        }
        let holder = table.holder;
        let Some(who) = self.people.find(holder, &fields.value(&holder.to_string()))? else {
            return Ok(Err(format!("a grant to a {holder} that is deleted, or not in the dump")));
        };
        let Some(what) = self.objects.find(part, &object) else {
            return Ok(Err(format!(
                "a grant on a {part} that is deleted, or whose `pk` is not in the dump"
            )));
        };
        let kept = match (table.is_direct, self.names.grant_tables) {
            (true, GrantTables::Generic) | (false, GrantTables::Direct) => {
                return Ok(Err("its table is left out by --grant-tables".to_owned()));
            }
            (false, GrantTables::Auto) => &mut self.generic,
            _ => &mut self.grants,
        };
        kept.push(Grant { what, who, permissions: permission.into() });
        Ok(Ok(()))
    }

    fn finish(mut self) -> anyhow::Result<(Vec<Link>, Vec<Grant>)> {
        // A direct table without rows shows only in the name of its content type.
        for (part, holder) in iproduct!([Part::Corpus, Part::Document], [Part::User, Part::Group]) {
            let name = format!("{}{}", model_name(self.layout.label(part)), direct_suffix(holder));
            if self.known.iter().any(|label| model_name(label) == name) {
                self.has_direct.insert((part, holder));
            }
        }
        for grant in self.generic {
            let object = &self.objects.all[grant.what as usize];
            let holder = &self.people[grant.who];
            if self.has_direct.contains(&(object.part, holder.part())) {
                let why = "a generic row, which guardian ignores for a model with a direct table; --grant-tables both takes it";
                self.report.skip(grant.place(self.layout, object, holder), why)?;
            } else {
                self.grants.push(grant);
            }
        }
        self.links.sort_unstable();
        self.links.dedup();
        Ok((self.links, self.grants))
    }
}

/// How guardian's manual has the names of direct tables end.
fn direct_suffix(holder: Part) -> String {
    format!("{holder}objectpermission")
}

//! A dump's users and groups.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use super::dump::{self, Fields, Row};
use super::layout::{Field, Model, Part};
use super::{Choices, Names, bad_input, deleted, profile};
use crate::base::Timestamp;
use crate::base::wording::quoted;
use crate::import::report::Report;
use crate::policy::Permissions;
use crate::policy::role::CoreRole;
use crate::service::import::{NewGrantee, Profile};
use crate::text;

/// Guardian's default, and OpenContracts'.
const ANONYMOUS_NAMES: [&str; 2] = ["AnonymousUser", "Anonymous"];
const UNKNOWN_CREATOR: &str = "unknown-creator";

/// An index into [`People::all`].
pub type Who = u32;

/// A user or a group.
pub struct Holder {
    pub new_grantee: NewGrantee,
    /// As the report names them.
    pub place: String,
    /// A user's groups, or a group's members.
    pub related: Vec<Who>,
    /// Their own global permissions, on corpora and on documents.
    pub global: [Permissions; 2],
    /// Their username in Django is an address, or blank.
    pub has_made_up_name: bool,
    /// As the dump has it.
    email: String,
}

impl Holder {
    fn new(new_grantee: NewGrantee, place: String) -> Self {
        Self {
            new_grantee,
            place,
            related: Vec::new(),
            global: Default::default(),
            has_made_up_name: false,
            email: String::new(),
        }
    }

    /// What a natural key holds, until a name is made up.
    fn key(&self, by_email: bool) -> &str {
        if by_email && self.is_user() { &self.email } else { &self.new_grantee.name }
    }

    pub fn is_user(&self) -> bool {
        self.new_grantee.profile.is_some()
    }

    pub fn part(&self) -> Part {
        if self.is_user() { Part::User } else { Part::Group }
    }

    pub fn is_active_user(&self) -> bool {
        self.new_grantee.profile.as_ref().is_some_and(|profile| profile.is_active)
    }

    pub fn is_superuser(&self) -> bool {
        self.new_grantee.profile.as_ref().is_some_and(|profile| profile.role == CoreRole::Admin)
    }
}

/// What a key stands for.
enum Named {
    One(Who),
    Deleted,
    Several,
}

#[derive(Default)]
pub struct People {
    pub all: Vec<Holder>,
    /// Guardian's row for visitors. It is no user here.
    pub anonymous: Option<Who>,
    /// By primary key, and by natural key.
    keys: HashMap<(Part, String), Named>,
    /// By the number of their row.
    rows: HashMap<u64, Who>,
    /// Whether grants name people by natural keys; unknown if there is no grant.
    is_natural: Option<bool>,
    /// The natural keys by which grants and objects name users.
    named_users: HashSet<String>,
    /// An example of those, for an error.
    first_grantee: Option<String>,
    unknown_creator: Option<Who>,
}

impl std::ops::Index<Who> for People {
    type Output = Holder;

    fn index(&self, who: Who) -> &Holder {
        &self.all[who as usize]
    }
}

impl People {
    pub fn add(
        &mut self,
        row: &Row,
        model: &Model,
        names: &Names,
        choices: &Choices,
        report: &mut Report,
    ) -> anyhow::Result<()> {
        let (fields, part) = (row.fields()?, model.part);
        let name_field = if part == Part::User { Field::Username } else { Field::Name };
        let name = fields.text(model.field(name_field));
        let email = fields.text(model.field(Field::Email));
        let place = format!("{row} {}", quoted(if name.is_empty() { &email } else { &name }));
        let deleted = deleted::why(row, &fields, Some(model))?;
        if let (Part::Group, Some(why)) = (part, &deleted) {
            self.index(part, natural_key(&name), Named::Deleted);
            return report.skip(place, why);
        }

        let who = self.all.len() as Who;
        if let Some(pk) = row.pk()
            && self.keys.insert((part, pk), Named::One(who)).is_some()
        {
            return Err(bad_input(format!("{row} is in the dump twice")));
        }
        self.rows.insert(row.number, who);
        let mut profile = None;
        if part == Part::User {
            let password = fields.text(model.field(Field::Password));
            let is_anonymous = [&name, &email].into_iter().any(|key| match &names.anonymous_user {
                Some(given) => given == key,
                None => ANONYMOUS_NAMES.contains(&key.as_str()) && profile::is_unusable(&password),
            });
            let (mut read, mut losses) = profile::read(&fields, model, password, choices);
            read.is_active &= deleted.is_none();
            losses.extend(deleted.map(|why| format!("the account is deactivated: {why}")));
            if is_anonymous && self.anonymous.is_none() {
                self.anonymous = Some(who);
                losses.clear();
                report.skip(&place, "guardian's anonymous user is no user here")?;
            }
            losses.iter().try_for_each(|why| report.warn(&place, why))?;
            profile = Some(read);
        }
        let new_grantee = NewGrantee { origin: row.to_string(), name, merge_into: None, profile };
        self.all.push(Holder { email, ..Holder::new(new_grantee, place) });
        Ok(())
    }

    /// Notes how a row of guardian's names its user or group.
    pub fn add_grantee(&mut self, row: &Row, holder: Part) -> anyhow::Result<()> {
        // One row shows that a dump is plain, and there may be millions.
        if self.is_natural != Some(false) {
            let reference = row.fields()?.value(&holder.to_string());
            self.is_natural = Some(reference.is_array());
            if holder == Part::User && reference.is_array() {
                self.named_users.insert(reference.to_string());
                self.first_grantee
                    .get_or_insert_with(|| format!("{row} names the user {reference}"));
            }
        }
        Ok(())
    }

    /// Notes how a corpus or a document names its creator.
    pub fn add_creator(&mut self, fields: &Fields, model: &Model) {
        let reference = fields.value(model.field(Field::Creator));
        self.named_users.extend(reference.is_array().then(|| reference.to_string()));
    }

    pub fn has_natural_keys(&self) -> bool {
        self.is_natural == Some(true)
    }

    /// Once all are known: finds what their natural keys are, applies the flags that name people, and
    /// gives a username to each user who has none that may be shown.
    pub fn settle(
        &mut self,
        names: &Names,
        choices: &Choices,
        report: &mut Report,
    ) -> anyhow::Result<()> {
        let by_email = self.are_named_by_email(names)?;
        for who in 0..self.all.len() as Who {
            self.index(self[who].part(), natural_key(self[who].key(by_email)), Named::One(who));
        }
        self.apply(names, choices)?;

        for (who, holder) in (0..).zip(&mut self.all) {
            let is_blank = holder.new_grantee.name.trim().is_empty();
            let address = holder.key(by_email || is_blank).to_owned();
            let NewGrantee { name, profile: Some(profile), .. } = &mut holder.new_grantee else {
                continue;
            };
            holder.has_made_up_name = is_blank || profile::is_address(name);
            if holder.has_made_up_name {
                let full_name = profile.display_name.as_deref().unwrap_or_default();
                *name = text::slug(full_name, &format!("user-{}", who + 1));
            }
            if (by_email || holder.has_made_up_name)
                && Some(who) != self.anonymous
                && let Some(why) = profile::sign_in_by(profile, &address)
            {
                report.warn(&holder.place, why)?;
            }
        }
        Ok(())
    }

    /// A dump does not say what `USERNAME_FIELD` is, but its natural keys show it. One field holds for
    /// all users, or someone could take another's grants by having their address as a username.
    fn are_named_by_email(&self, names: &Names) -> anyhow::Result<bool> {
        let [by_username, by_email] = [false, true].map(|by_email| {
            let users = (0..).zip(&self.all).filter(|(_, holder)| holder.is_user());
            let keys = users.map(|(who, user): (Who, _)| (natural_key(user.key(by_email)), who));
            HashMap::<_, _>::from_iter(keys.filter(|(key, _)| self.named_users.contains(key)))
        });
        let is_chosen = names.field.iter().any(|choice| choice.1 == Field::Username);
        let is_tie = by_username.len() == by_email.len() && by_username != by_email;
        let problem = match &self.first_grantee {
            Some(first) if by_username.is_empty() && by_email.is_empty() => {
                format!("{first}, which is nobody's username or email")
            }
            _ if is_tie && !is_chosen => {
                "the dump's natural keys are some users' usernames, and other users' emails"
                    .to_owned()
            }
            _ => return Ok(by_email.len() > by_username.len()),
        };
        Err(bad_input(format!(
            "{problem}. Name your USERNAME_FIELD with --field user.username=FIELD, or dump without \
             --natural-foreign"
        )))
    }

    fn index(&mut self, part: Part, key: String, named: Named) {
        self.keys.entry((part, key)).and_modify(|known| *known = Named::Several).or_insert(named);
    }

    fn apply(&mut self, names: &Names, choices: &Choices) -> anyhow::Result<()> {
        let absent =
            |part, name| bad_input(format!("the dump has no {part} named {}", quoted(name)));
        if let (Some(name), None) = (&names.anonymous_user, self.anonymous) {
            return Err(absent(Part::User, name));
        }
        for (part, merges) in
            [(Part::User, &choices.merge_user), (Part::Group, &choices.merge_group)]
        {
            for merge in merges {
                let (name, ours) = merge.split_once('=').unwrap_or((merge, merge));
                let who = self.find(part, &json!([name]))?.ok_or_else(|| absent(part, name))?;
                self.all[who as usize].new_grantee.merge_into = Some(ours.to_owned());
            }
        }
        Ok(())
    }

    pub fn find(&self, part: Part, reference: &Value) -> anyhow::Result<Option<Who>> {
        match dump::key(reference).and_then(|key| self.keys.get(&(part, key))) {
            Some(&Named::One(who)) => Ok(Some(who)),
            Some(Named::Deleted) | None => Ok(None),
            Some(Named::Several) => Err(bad_input(format!(
                "{reference} names more than one {part}; dump without --natural-foreign"
            ))),
        }
    }

    /// Whose row this is; none for a deleted group.
    pub fn of(&self, row: &Row) -> Option<Who> {
        self.rows.get(&row.number).copied()
    }

    pub fn join(&mut self, user: Who, group: Who) {
        if !self[user].related.contains(&group) {
            self.all[user as usize].related.push(group);
            self.all[group as usize].related.push(user);
        }
    }

    /// A user and their groups, or a group alone.
    pub fn with_groups(&self, who: Who) -> impl Iterator<Item = Who> {
        let groups = if self[who].is_user() { self[who].related.as_slice() } else { &[] };
        groups.iter().copied().chain([who])
    }

    /// A user alone, or a group's members. The anonymous row is not among them.
    pub fn users(&self, who: Who) -> impl Iterator<Item = Who> {
        let is_user = self[who].is_user();
        let members = if is_user { &[] } else { self[who].related.as_slice() };
        let users = members.iter().copied().chain(is_user.then_some(who));
        users.filter(|&user| Some(user) != self.anonymous)
    }

    /// A deactivated account, since every object here has a creator.
    pub fn unknown_creator(&mut self) -> Who {
        *self.unknown_creator.get_or_insert_with(|| {
            let profile = Profile {
                display_name: None,
                email: None,
                signs_in_by_email: false,
                password_hash: None,
                is_active: false,
                created_at: Timestamp::now(),
                role: CoreRole::Viewer,
            };
            let name = UNKNOWN_CREATOR.to_owned();
            let new_grantee =
                NewGrantee { origin: name.clone(), name, merge_into: None, profile: Some(profile) };
            self.all.push(Holder::new(new_grantee, quoted(UNKNOWN_CREATOR)));
            self.all.len() as Who - 1
        })
    }
}

fn natural_key(name: &str) -> String {
    json!([name]).to_string()
}

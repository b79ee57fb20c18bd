//! From the rows of a table to people, each once. Nothing here asks the server.

use std::collections::HashMap;
use std::fmt::{self, Display};

use anyhow::{anyhow, bail, ensure};
use itertools::Itertools;

use super::columns::Field;
use super::findings::{ColumnError, Findings, check_intact};
use super::sheet::{Row, Table};
use super::status::Statuses;
use crate::base::wording::quoted;
use crate::import::report::Report;
use crate::service::profiles;
use crate::text::email::{self, Mailbox};
use crate::text::{self, fold};

/// What people and programs write for "nothing". Some are also names, so they count in no name.
const PLACEHOLDERS: [&str; 11] =
    ["n/a", "n.a.", "na", "none", "null", "nan", "undefined", "tbd", "(none)", "(null)", "(blank)"];
const FOOTERS: [&str; 8] =
    ["total", "grand", "sum", "count", "end", "exported", "generated", "page"];

pub struct Person {
    row: usize,
    pub username: Option<String>,
    pub email: Option<String>,
    pub name: Option<String>,
    /// Whole cells, since only the server's groups and roles tell whether a comma parts two names.
    pub groups: Vec<String>,
    pub roles: Vec<String>,
}

impl Display for Person {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "row {} ({})", self.row, self.called())
    }
}

impl Person {
    /// What finds their account.
    pub fn called(&self) -> &str {
        self.username.as_deref().or(self.email.as_deref()).unwrap_or_default()
    }

    fn keys(&self) -> impl Iterator<Item = String> {
        self.username.iter().chain(&self.email).map(|name| fold(name))
    }

    /// Takes in another row about the same person, unless that says otherwise of who they are.
    fn absorb(&mut self, other: Self) -> bool {
        let pairs = [
            (&mut self.username, other.username),
            (&mut self.email, other.email),
            (&mut self.name, other.name),
        ];
        for (ours, theirs) in pairs {
            if let Some(theirs) = theirs
                && fold(ours.get_or_insert_with(|| theirs.clone())) != fold(&theirs)
            {
                return false;
            }
        }
        self.groups.extend(other.groups);
        self.roles.extend(other.roles);
        true
    }
}

/// Rows that give nobody go into the report.
pub fn people(table: &Table, findings: &mut Findings<'_>) -> anyhow::Result<Vec<Person>> {
    note_warnings(table, findings.report)?;
    let statuses = Statuses::of(table);
    // With the row, if any, that contradicts each.
    let mut people: Vec<(Person, Option<usize>)> = Vec::new();
    let mut by_key: HashMap<String, usize> = HashMap::new();
    // The rows that are left out, by the usernames and emails in them.
    let mut skipped: HashMap<String, usize> = HashMap::new();
    for row in &table.rows {
        let place = format!("row {}", row.number);
        if is_header_or_footer(table, row) {
            findings.report.skip(place, "it holds headings, a total or a remark")?;
            continue;
        }
        let person = match (statuses.reason_to_skip(row), person(table, row)) {
            (Ok(Some(why)), person) => {
                if !row.is_hidden {
                    skipped
                        .extend(person.iter().flat_map(Person::keys).map(|key| (key, row.number)));
                }
                let place = person.map_or(place, |person| person.to_string());
                findings.report.skip(place, &why)?;
                continue;
            }
            (Ok(None), Ok(person)) => person,
            (Err(error), Ok(person)) => {
                findings.fail(person, &error.into())?;
                continue;
            }
            (_, Err(error)) => {
                findings.fail(place, &error)?;
                continue;
            }
        };
        let keys: Vec<String> = person.keys().collect();
        let earlier = keys.iter().filter_map(|key| by_key.get(key).copied()).dedup().collect_vec();
        let (place, at) = (person.to_string(), earlier.first().copied().unwrap_or(people.len()));
        if earlier.is_empty() {
            people.push((person, None));
        } else if earlier.len() > 1 || !people[at].0.absorb(person) {
            findings.fail(place, &contradicts(people[at].0.row))?;
            earlier.into_iter().for_each(|at| people[at].1 = Some(row.number));
        }
        by_key.extend(keys.into_iter().map(|key| (key, at)));
    }
    let mut valid = Vec::new();
    for (person, conflict) in people {
        let inactive = person.keys().find_map(|key| skipped.get(&key));
        match (conflict, inactive) {
            (Some(row), _) => findings.fail(person, &contradicts(row))?,
            (None, Some(row)) => findings.fail(
                person,
                &anyhow!("row {row} says that they are not active; remove one of the two"),
            )?,
            (None, None) => valid.push(person),
        }
    }
    Ok(valid)
}

fn contradicts(row: usize) -> anyhow::Error {
    anyhow!("row {row} has the same username or email, but seems to be someone else")
}

fn note_warnings(
    Table { headings, columns, rows, has_guessed_encoding, .. }: &Table,
    report: &mut Report,
) -> anyhow::Result<()> {
    for (at, heading) in headings.cells.iter().enumerate() {
        if !columns.uses(at) && rows.iter().any(|row| !row.cell(at).is_empty()) {
            let why = "this column is not used; --column FIELD=HEADING would use it";
            report.warn(format!("column {} ({heading})", at + 1), why)?;
        }
    }
    for row in rows.iter().filter(|_| *has_guessed_encoding) {
        if let Some(cell) = row.cells.iter().find(|cell| !cell.is_ascii()) {
            let why = "the file's encoding was guessed; if this is misspelled, give --encoding";
            report.warn(format!("row {} ({cell})", row.number), why)?;
        }
    }
    Ok(())
}

/// Headings that are repeated, or a line such as `Total: 25` with neither an address nor a role.
fn is_header_or_footer(table: &Table, row: &Row) -> bool {
    let mut filled = row.cells.iter().filter(|cell| cell.contains(char::is_alphabetic));
    let Some(first) = filled.next().map(|cell| fold(cell)) else {
        return row.cells.iter().all(|cell| !cell.contains(char::is_alphanumeric));
    };
    let is_remark = first.starts_with('#') && first.contains(' ')
        || first.contains(": ")
        || FOOTERS.contains(&first.split([' ', ':']).next().unwrap_or_default())
            && (first.contains([' ', ':']) || first == "total");
    let is_heading = |at: usize| !table.columns.uses(at) || row.cell(at) == table.headings.cell(at);
    (0..table.headings.cells.len()).all(is_heading)
        || is_remark && !first.contains('@') && filled.next().is_none()
}

fn person(table: &Table, row: &Row) -> anyhow::Result<Person> {
    let mut beyond = row.cells.iter().skip(table.headings.cells.len());
    ensure!(
        !table.is_separated || beyond.all(String::is_empty),
        "it has more cells than there are headings; put quotes around a cell that holds the separator"
    );
    for (field, at) in table.columns.texts() {
        let cell = row.cell(at);
        let heading = table.headings.cell(at);
        ensure!(
            !is_formula_error(cell),
            "{} holds an error or a date, and not text",
            quoted(heading)
        );
        check_intact(cell)?;
        // The name of a group or a role that exists may have a question mark.
        let is_link = field == Field::Email && cell.contains(':');
        if cell.contains('?') && !field.gives_access() && !is_link {
            bail!(ColumnError::lost_letters(cell));
        }
    }
    let cells = |field: Field| {
        let is_name =
            matches!(field, Field::Username | Field::Name | Field::FirstName | Field::LastName);
        let says_something = move |cell: &&str| {
            let may_be_name =
                cell.contains(char::is_alphabetic) && !matches!(*cell, "NULL" | "N/A" | "n/a");
            !is_placeholder(cell) || is_name && may_be_name
        };
        table.columns.holding(field).map(|at| row.cell(at)).filter(says_something)
    };
    let cell = |field| cells(field).next();

    let (username, mailbox) =
        identity(cell(Field::Username), cell(Field::Email), cell(Field::PrincipalName))?;
    let (mailbox_name, email) = mailbox.map(|mailbox| (mailbox.name, mailbox.address)).unzip();
    if let (Some(username), None) = (&username, &email) {
        let advice = "add an email if it is a username";
        ensure!(
            !username.contains(' '),
            "{} looks like a name or a remark; {advice}",
            quoted(username)
        );
    }
    let name = match (cell(Field::Name), cell(Field::FirstName), cell(Field::LastName)) {
        // Beside one half of a name, `Name` is the other, as in German, French and Spanish.
        (Some(last), Some(first), _)
            if !table.columns.has(Field::LastName) && !last.contains(first) =>
        {
            format!("{first} {last}")
        }
        (Some(first), _, Some(last))
            if !table.columns.has(Field::FirstName) && !first.contains(last) =>
        {
            format!("{first} {last}")
        }
        (Some(name), ..) => name.to_owned(),
        (None, None, None) => mailbox_name.flatten().unwrap_or_default(),
        (None, first, last) => {
            format!("{} {}", first.unwrap_or_default(), last.unwrap_or_default())
        }
    };
    // Address books repeat the address where they know no name.
    let name = Some(name.split_whitespace().join(" "))
        .filter(|name| email.as_deref().is_none_or(|email| fold(email) != fold(name)));
    Ok(Person {
        row: row.number,
        name: profiles::display_name(name.as_deref())?,
        username,
        email,
        groups: cells(Field::Groups).map(str::to_owned).collect(),
        roles: cells(Field::Role).map(str::to_owned).collect(),
    })
}

/// Their username and their email, of which there is at least one.
fn identity(
    username: Option<&str>,
    email: Option<&str>,
    principal_name: Option<&str>,
) -> anyhow::Result<(Option<String>, Option<Mailbox>)> {
    let login = username.filter(|name| name.contains('@'));
    // Entra ID makes up `ida_example.org#EXT#@…` for a guest, and no mail arrives there.
    let is_guests = |name: &&str| name.to_ascii_uppercase().contains("#EXT#");
    let own = email.into_iter().chain(login).chain(principal_name).find(|name| !is_guests(name));
    let mailbox = own.map(Mailbox::parse).transpose()?;
    // A username is public, so one that is their email is made from the start of that instead.
    let is_their_email = |name: &str| {
        let addresses = email::address(name).zip(mailbox.as_ref());
        addresses.is_some_and(|(address, theirs)| fold(&address) == fold(&theirs.address))
    };
    let username = username.filter(|name| !is_guests(name) && !is_their_email(name));
    if username.is_none() && mailbox.is_none() {
        let is_guest = login.or(principal_name).is_some();
        ensure!(!is_guest, "a guest's `#EXT#` name is not their address; add an email");
        bail!("it has neither a username nor an email");
    }
    Ok((username.map(|name| text::name("username", name)).transpose()?, mailbox))
}

/// Whether a cell is blank, or says that there is nothing to say.
pub fn is_placeholder(cell: &str) -> bool {
    cell.chars().all(|c| matches!(c, '-' | '–' | '—'))
        || PLACEHOLDERS.contains(&fold(cell).as_str())
}

/// Such as `#REF!`, `#N/A`, LibreOffice's `Err:502`, and the `###` of a column that is too narrow.
fn is_formula_error(cell: &str) -> bool {
    cell.starts_with('#') && (cell.ends_with(['!', '?', '#']) || matches!(cell, "#N/A" | "#NV"))
        || cell.starts_with("Err:5")
}

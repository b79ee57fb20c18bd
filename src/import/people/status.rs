//! Whether the file itself says that someone is not to have an account.

use chrono::{Datelike, NaiveDate, Utc};
use deunicode::deunicode;
use itertools::Itertools;

use super::columns::Field;
use super::findings::ColumnError;
use super::roster::is_placeholder;
use super::sheet::{Row, Table};
use crate::base::wording::quoted;

// These are spelled as `word` spells them.
const YES: &str = "true yes y x 1 wahr ja j oui vrai si verdadero waar";
const NO: &str = "false no n 0 falsch nein non faux falso nee onwaar";
const ACTIVE: &str = "active a enabled allowed current employed hired licensed invited provisioned recovery \
    passwordexpired passwordreset pendinguseraction employee fulltime parttime permanent temporary contractor \
    intern probation aktiv actif activo activa actief";
const INACTIVE: &str = "inactive i notactive disabled deactivated suspended blocked locked lockedout archived \
    deleted removed expired deprovisioned staged pending prehire onboarding terminated t left leaver former \
    formeremployee departed resigned retired dismissed deceased offboarded leave l onleave leaveofabsence \
    furloughed inaktiv deaktiviert gesperrt ausgeschieden ausgetreten inactif desactive suspendu inactivo \
    inactiva suspendido baja inactief geblokkeerd uitdienst";
/// Words that hardly mean anything else, under whatever heading.
const UNAMBIGUOUS: &str = "inactive disabled deactivated suspended deprovisioned terminated \
    resigned offboarded leaver locked lockedout deleted blocked";
/// Words of a heading under which a no, or a day in the past, may mean that someone has left.
const PRESENCE: &str = "active employed enabled current currently still working";
const ENDING: &str = "end ends ended until expiry expires expiration leaving left exit";
/// Roles that are less than a new user gets.
const LESSER_ROLES: &str = "viewer coreviewer reader readonly viewonly read view";
/// The bit of Active Directory's `userAccountControl` that disables an account.
const ACCOUNT_DISABLED: u32 = 2;
/// With a space for each separator.
const DATE_FORMATS: [&str; 8] = [
    "%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %B %Y", "%B %d %Y", "%d %m %y", "%m %d %y", "%d %B %y",
];

pub struct Statuses<'a> {
    table: &'a Table,
    /// Status columns with a yes in them. There a blank is a box that is not ticked.
    checkboxes: Vec<usize>,
    today: NaiveDate,
}

impl<'a> Statuses<'a> {
    pub fn of(table: &'a Table) -> Self {
        let is_checkbox =
            |&at: &usize| table.rows.iter().any(|row| answer(row.cell(at)) == Some(true));
        let checkboxes = table.columns.holding(Field::Status).filter(is_checkbox).collect();
        Self { table, checkboxes, today: Utc::now().date_naive() }
    }

    /// Why the row is left out, if it is. One column that says so is enough.
    pub fn reason_to_skip(&self, row: &Row) -> Result<Option<String>, ColumnError> {
        let Table { headings, columns, .. } = self.table;
        if row.is_hidden {
            return Ok(Some("the sheet hides this row; show it to import it".to_owned()));
        }
        if row.struck_out.iter().any(|&at| columns.uses(at)) {
            return Ok(Some("the sheet has this row, or a cell of it, struck out".to_owned()));
        }
        let mut error = self.stray_cell(row);
        for field in [Field::Status, Field::Disabled, Field::AccountControl, Field::EndDate] {
            for at in columns.holding(field) {
                let says = |what: &str| format!("{} is {what}", quoted(headings.cell(at)));
                let cell = row.cell(at);
                match self.is_active(field, at, cell) {
                    Some(true) => {}
                    Some(false) if field == Field::EndDate => return Ok(Some(says("in the past"))),
                    Some(false) if cell.is_empty() => return Ok(Some(says("blank"))),
                    Some(false) => return Ok(Some(says(&quoted(cell)))),
                    None => {
                        let form = match field {
                            Field::EndDate => "a date such as 2030-12-31",
                            _ => "active or inactive",
                        };
                        error = Some(ColumnError(format!(
                            "{}, which may mean that they have left; write {form}, or give --column {field}=",
                            says(&quoted(cell))
                        )));
                    }
                }
            }
        }
        error.map_or(Ok(None), Err)
    }

    /// A status, an end date or a role under a heading that does not say so, such as `State`. To pass over it
    /// would give more than the file says.
    fn stray_cell(&self, row: &Row) -> Option<ColumnError> {
        use Field::{AccountControl, Disabled, EndDate, Role, Status};
        let Table { headings, columns, .. } = self.table;
        (0..row.cells.len()).filter(|&at| !columns.uses(at)).find_map(|at| {
            let (heading, cell) = (headings.cell(at), row.cell(at));
            let is_about = |known| heading.split(|c: char| !c.is_alphabetic()).any(|word| is_among(word, known));
            let first_word = cell.split([' ', '-', ':']).next().unwrap_or_default();
            let is_status = is_among(first_word, UNAMBIGUOUS) || is_about(PRESENCE) && answer(cell) == Some(false);
            let (fields, _): (&[Field], _) = [
                (&[Status, Disabled, AccountControl][..], is_status),
                (&[EndDate], is_about(ENDING) && self.is_future(cell) == Some(false)),
                (&[Role], is_among(cell, LESSER_ROLES)),
            ]
            .into_iter()
            .find(|(fields, seems_so)| *seems_so && !columns.settles(fields))?;
            let (heading, cell, field) = (quoted(heading), quoted(cell), fields[0]);
            Some(ColumnError(format!(
                "{heading} is {cell}; give --column {field}=HEADING if that is their {field}, or else --column {field}="
            )))
        })
    }

    fn is_active(&self, field: Field, column: usize, cell: &str) -> Option<bool> {
        if is_placeholder(cell) {
            return Some(!self.checkboxes.contains(&column));
        }
        match field {
            Field::AccountControl => {
                cell.parse().ok().map(|bits: u32| bits & ACCOUNT_DISABLED == 0)
            }
            Field::EndDate if word(cell) == "never" => Some(true),
            Field::EndDate => self.is_future(cell),
            // Such a column may also hold the day on which it happened.
            Field::Disabled => answer(cell)
                .map(|yes| !yes)
                .or_else(|| status(cell))
                .or_else(|| self.is_future(cell)),
            _ => answer(cell).or_else(|| status(cell)),
        }
    }

    /// None unless every way to read the date gives the same answer.
    fn is_future(&self, cell: &str) -> Option<bool> {
        let parts = cell.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty());
        let date = parts.take(3).join(" ");
        let read = |format| {
            let (date, rest) = NaiveDate::parse_and_remainder(&date, format).ok()?;
            // Earlier years are what programs write for no date, or days that were read as years.
            (date.year() > 1970 && (rest.is_empty() || rest.starts_with('T')))
                .then_some(date >= self.today)
        };
        let mut readings = DATE_FORMATS.into_iter().filter_map(read);
        readings.next().filter(|&first| readings.all(|other| other == first))
    }
}

/// What a cell that holds a yes or a no says.
pub fn answer(cell: &str) -> Option<bool> {
    match cell {
        "✓" | "✔" | "☑" | "✅" => Some(true),
        "☐" | "✗" | "✘" | "❌" => Some(false),
        _ => among(cell, YES, NO),
    }
}

fn status(cell: &str) -> Option<bool> {
    // As in `Terminated - voluntary`.
    let has_left = cell.split([' ', '-', ':']).next().filter(|first| first.len() > 1);
    among(cell, ACTIVE, INACTIVE).or_else(|| among(has_left?, "", INACTIVE))
}

fn among(cell: &str, yes: &str, no: &str) -> Option<bool> {
    if is_among(cell, yes) { Some(true) } else { is_among(cell, no).then_some(false) }
}

fn is_among(cell: &str, known: &str) -> bool {
    known.split_whitespace().contains(word(cell).as_str())
}

fn word(cell: &str) -> String {
    deunicode(cell).to_ascii_lowercase().replace([' ', '-', '_', '.', '$'], "")
}

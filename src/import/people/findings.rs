//! What is wrong with the rows of a file. All of it is found before anything is changed.

use std::fmt::Display;

use anyhow::ensure;

use crate::base::wording::quoted;
use crate::client::table::printable;
use crate::import::report::Report;

/// How many failed rows are named ahead of the report.
const ANNOUNCED: usize = 20;
/// What PowerShell, JavaScript, Java and Power Query write in place of a list or an object.
const TYPE_NAMES: [&str; 15] = [
    "System.Object",
    "System.String",
    "System.Collections.",
    "System.DirectoryServices.",
    "Microsoft.ActiveDirectory.",
    "Microsoft.Exchange.",
    "Microsoft.Graph.",
    "Microsoft.Online.",
    "Microsoft.Open.",
    "@{",
    "[object Object]",
    "[Ljava.",
    "[List]",
    "[Record]",
    "[Table]",
];

/// A sign that a column is not what it seems. Its other cells may be misread too, so nobody is imported.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ColumnError(pub String);

impl ColumnError {
    /// Programs write `?` or U+FFFD for each letter that an encoding lacks.
    pub fn lost_letters(text: &str) -> Self {
        Self(format!(
            "{} seems to have lost letters; export the file again as UTF-8, or give --encoding",
            quoted(text)
        ))
    }
}

/// Refuses a cell that no longer holds what was exported, since different values then look the same.
pub fn check_intact(cell: &str) -> Result<(), ColumnError> {
    let is_rounded = cell.contains("E+") && cell.replace(',', ".").parse::<f64>().is_ok();
    // The last two are what PHP and Django write.
    let is_type = TYPE_NAMES.iter().any(|name| cell.contains(name))
        || cell == "Array"
        || cell.ends_with(".None");
    let problem = if is_type {
        "is the name of a type, in place of the values; export them joined, as with -join ';'"
    } else if is_rounded {
        "is a number that a spreadsheet has rounded; export the column as text"
    } else if cell.contains('\u{fffd}') {
        return Err(ColumnError::lost_letters(cell));
    } else {
        return Ok(());
    };
    Err(ColumnError(format!("{} {problem}", quoted(cell))))
}

pub struct Findings<'a> {
    pub report: &'a mut Report,
    first_failures: Vec<String>,
    first_column_error: Option<String>,
}

impl<'a> Findings<'a> {
    pub fn new(report: &'a mut Report) -> Self {
        Self { report, first_failures: Vec::new(), first_column_error: None }
    }

    pub fn fail(&mut self, place: impl Display, error: &anyhow::Error) -> anyhow::Result<()> {
        let line = printable(&format!("{place}: {error}"));
        if error.is::<ColumnError>() {
            self.first_column_error.get_or_insert(line);
        } else if self.first_failures.len() < ANNOUNCED {
            self.first_failures.push(line);
        }
        self.report.fail(place, &error.to_string())
    }

    /// Stops the import at a [`ColumnError`], and else names the rows that it will go on without.
    pub fn conclude(self, is_dry_run: bool) -> anyhow::Result<()> {
        let error = self.first_column_error.unwrap_or_default();
        ensure!(error.is_empty(), "nothing was changed, because of {error}");
        for line in self.first_failures.iter().filter(|_| !is_dry_run) {
            eprintln!("Leaving out {line}");
        }
        Ok(())
    }
}

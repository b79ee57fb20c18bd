//! The closing report of an import: what was made, and what was not and why.
//!
//! It keeps counts and the first few places of each reason, so its size does not follow the
//! input's. `--report` writes every note to a file as it comes.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use serde_json::{Value, json};

use crate::client::table::{layout, printable};
use crate::text::csv_cell;

const HEADER: &str = "kind,where,why";
const PLACES_A_REASON: usize = 20;
const REASONS: usize = 200;
const OTHER_REASONS: &str = "for other reasons";

/// What every import takes.
#[derive(clap::Args)]
pub struct Options {
    /// Report what would be done, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Also write the report's notes to this CSV file, with none left out
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::Display)]
enum Kind {
    /// Imported, with something that the user should know.
    Warning,
    /// Left out on purpose.
    Skipped,
    /// Should have been imported. The command will exit with an error.
    Failed,
}

#[derive(Default)]
struct Places {
    first: Vec<String>,
    count: u64,
}

pub struct Report {
    is_dry_run: bool,
    counts: Vec<(&'static str, u64)>,
    notes: BTreeMap<(Kind, String), Places>,
    file: Option<csv::Writer<File>>,
    advice: Vec<String>,
}

impl Report {
    /// The counts of `labels`, such as "users made", come in that order, and even if they are 0.
    pub fn new(options: &Options, labels: &[&'static str]) -> anyhow::Result<Self> {
        let open = |path: &PathBuf| {
            ensure!(may_replace(path), "{} exists, and is not a report", path.display());
            let mut file = csv::Writer::from_path(path)
                .with_context(|| format!("cannot write {}", path.display()))?;
            file.write_record(HEADER.split(','))?;
            anyhow::Ok(file)
        };
        Ok(Self {
            is_dry_run: options.dry_run,
            counts: labels.iter().map(|&label| (label, 0)).collect(),
            notes: BTreeMap::new(),
            file: options.report.as_ref().map(open).transpose()?,
            advice: Vec::new(),
        })
    }

    pub fn count(&mut self, label: &'static str, more: u64) {
        match self.counts.iter_mut().find(|(known, _)| *known == label) {
            Some((_, count)) => *count += more,
            None => self.counts.push((label, more)),
        }
    }

    pub fn warn(&mut self, place: impl Display, why: &str) -> anyhow::Result<()> {
        self.note(Kind::Warning, place, why)
    }

    pub fn skip(&mut self, place: impl Display, why: &str) -> anyhow::Result<()> {
        self.note(Kind::Skipped, place, why)
    }

    pub fn fail(&mut self, place: impl Display, why: &str) -> anyhow::Result<()> {
        self.note(Kind::Failed, place, why)
    }

    /// Notes with the same `why` are shown together, so particulars belong in `place`.
    fn note(&mut self, kind: Kind, place: impl Display, why: &str) -> anyhow::Result<()> {
        if let Some(file) = &mut self.file {
            let cells = [kind.to_string().to_lowercase(), place.to_string(), why.to_owned()];
            file.write_record(cells.map(|text| csv_cell::escape(&text)))
                .context("cannot write the report")?;
        }
        let mut key = (kind, why.to_owned());
        if self.notes.len() >= REASONS && !self.notes.contains_key(&key) {
            key.1 = OTHER_REASONS.to_owned();
        }
        let places = self.notes.entry(key).or_default();
        places.count += 1;
        if places.first.len() < PLACES_A_REASON {
            places.first.push(place.to_string());
        }
        Ok(())
    }

    /// A sentence to end with.
    pub fn advise(&mut self, sentence: impl Into<String>) {
        self.advice.push(sentence.into());
    }

    /// Prints the report, even of an import that something stopped. That is then the error, and
    /// otherwise any note of a failure is.
    pub fn close(mut self, as_json: bool, outcome: anyhow::Result<()>) -> anyhow::Result<String> {
        let shown = if as_json { format!("{:#}\n", self.to_json()) } else { self.to_string() };
        let outcome = outcome.and_then(|()| {
            self.file.take().map(|mut file| file.flush()).transpose()?;
            let failures = self.notes.iter().filter(|((kind, _), _)| *kind == Kind::Failed);
            match failures.map(|(_, places)| places.count).sum::<u64>() {
                0 => Ok(()),
                count => bail!("{count} failed. Mend what the report names, and run this again."),
            }
        });
        if outcome.is_err() {
            // The error matters more than a closed pipe.
            let _ = io::stdout().write_all(shown.as_bytes());
        }
        outcome.map(|()| shown)
    }

    fn to_json(&self) -> Value {
        let counts = self.counts.iter().map(|&(label, count)| (label.to_owned(), count.into()));
        let notes = self.notes.iter().map(|((kind, why), Places { first, count })| {
            let kind = kind.to_string().to_lowercase();
            json!({ "kind": kind, "why": why, "count": count, "where": first })
        });
        json!({
            "dryRun": self.is_dry_run,
            "counts": Value::Object(counts.collect()),
            "notes": Value::Array(notes.collect()),
            "advice": self.advice,
        })
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.is_dry_run {
            writeln!(f, "Dry run: nothing was changed. A real run would report this.\n")?;
        }
        let counts = self.counts.iter().map(|(label, n)| vec![(*label).to_owned(), n.to_string()]);
        f.write_str(&layout(counts))?;
        for ((kind, why), Places { first, count }) in &self.notes {
            writeln!(f, "\n{kind} ({count}): {}", printable(why))?;
            for place in first {
                writeln!(f, "  {}", printable(place))?;
            }
            match count - first.len() as u64 {
                0 => {}
                more => writeln!(f, "  and {more} more; --report FILE lists them all")?,
            }
        }
        self.advice.iter().try_for_each(|sentence| writeln!(f, "\n{}", printable(sentence)))
    }
}

/// A mistyped `--report` must not overwrite the file that is being imported.
fn may_replace(path: &Path) -> bool {
    let mut start = Vec::new();
    !path.is_file()
        || File::open(path)
            .and_then(|file| file.take(HEADER.len() as u64).read_to_end(&mut start))
            .is_ok_and(|_| HEADER.as_bytes().starts_with(&start))
}

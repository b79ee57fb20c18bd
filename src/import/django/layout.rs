//! Which of a dump's models and fields hold what.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use strum::IntoEnumIterator;

use super::dump::Dump;
use super::fields::FieldChoice;
pub use super::fields::{Field, Part};
use super::{Names, bad_input, codenames, deleted};
use crate::base::wording::{list, quoted};
use crate::import::report::Report;

impl Part {
    fn is_likely(self, label: &str, model: &Seen) -> bool {
        match self {
            Self::User => {
                model.has("password") && (model.has("last_login") || model.has("username"))
            }
            Self::Group => label == "auth.group",
            Self::Corpus | Self::Document => model_name(label) == self.to_string(),
            Self::Link => ["corpusdocument", "documentcorpus"].contains(&model_name(label)),
        }
    }
}

/// `document` of `library.document`.
pub fn model_name(label: &str) -> &str {
    label.rsplit('.').next().unwrap_or(label)
}

/// A model, as the first pass finds it.
struct Seen {
    fields: BTreeSet<String>,
    rows: u64,
}

impl Seen {
    fn has(&self, field: &str) -> bool {
        self.fields.contains(field)
    }

    /// django-simple-history keeps old rows in a model with the same fields.
    fn is_history(&self) -> bool {
        self.has("history_type")
    }
}

pub struct Model {
    pub part: Part,
    pub label: String,
    fields: HashMap<Field, String>,
    /// The fields that `--field` has named, or has said that there is none of.
    chosen: Vec<Field>,
}

impl Model {
    /// Its name in the dump; empty, as no field's is, if there is none.
    pub fn field(&self, field: Field) -> &str {
        self.fields.get(&field).map_or("", String::as_str)
    }

    pub fn is_chosen(&self, field: Field) -> bool {
        self.chosen.contains(&field)
    }

    /// The guessed fields, as `--field` would name them.
    fn guesses(&self) -> impl Iterator<Item = FieldChoice> {
        let guessed = self.part.fields().into_iter().filter(|(field, _)| !self.is_chosen(*field));
        guessed.filter_map(|(field, _)| {
            Some(FieldChoice(self.part, field, self.fields.get(&field)?.clone()))
        })
    }
}

/// One of guardian's tables of object permissions.
#[derive(Clone, Copy)]
pub struct GrantTable {
    /// Users or groups.
    pub holder: Part,
    /// With a foreign key to the objects of one model.
    pub is_direct: bool,
}

impl GrantTable {
    fn of(model: &Seen) -> Option<Self> {
        let holder =
            [Part::User, Part::Group].into_iter().find(|part| model.has(&part.to_string()))?;
        let is_direct = model.has("content_object");
        let is_table = model.has("permission") && (is_direct || model.has("object_pk"));
        (is_table && !model.is_history()).then_some(Self { holder, is_direct })
    }
}

pub struct Layout {
    pub models: Vec<Model>,
    pub grant_tables: HashMap<String, GrantTable>,
    /// Of every model that has rows.
    pub labels: BTreeSet<String>,
}

impl Layout {
    /// Takes one pass.
    pub fn find(dump: &Dump, names: &Names, report: &mut Report) -> anyhow::Result<Self> {
        let mut seen = BTreeMap::<String, Seen>::new();
        let mut rows = dump.rows("finding the models")?;
        while let Some(row) = rows.read()? {
            if let Some(model) = seen.get_mut(&row.model) {
                model.rows += 1;
            } else {
                let fields = row.fields()?.names().cloned().collect();
                seen.insert(row.model, Seen { fields, rows: 1 });
            }
        }

        let tables =
            seen.iter().filter_map(|(label, model)| Some((label.clone(), GrantTable::of(model)?)));
        let labels = seen.keys().cloned().collect();
        let mut layout = Self { models: Vec::new(), grant_tables: tables.collect(), labels };
        for part in Part::iter() {
            let Some(label) = choose(part, names, &seen)?.cloned() else { continue };
            if let Some(other) = layout.model(&label) {
                let (label, other) = (quoted(&label), other.part);
                return Err(bad_input(format!(
                    "{label} cannot be both the {other} and the {part} model"
                )));
            }
            let chosen = names.field.iter().filter(|choice| choice.0 == part);
            let chosen = chosen.map(|choice| choice.1).collect();
            layout.models.push(Model { part, label, fields: HashMap::new(), chosen });
        }
        layout.check_is_enough()?;
        let relatives = [(Field::Corpus, Part::Corpus), (Field::Document, Part::Document)]
            .map(|(field, part)| (field, model_name(layout.label(part)).to_owned()));
        for model in &mut layout.models {
            model.fields = find_fields(model, &seen[&model.label], &relatives, names)?;
        }
        layout.report_the_rest(&seen, report)?;
        Ok(layout)
    }

    pub fn model(&self, label: &str) -> Option<&Model> {
        self.models.iter().find(|model| model.label == label)
    }

    /// Empty if the dump has no such model.
    pub fn label(&self, part: Part) -> &str {
        self.models.iter().find(|model| model.part == part).map_or("", |model| &model.label)
    }

    fn check_is_enough(&self) -> anyhow::Result<()> {
        let lacks = |part| self.label(part).is_empty();
        let problem = if lacks(Part::User) {
            "no users; dump them too, or name their model with --user-model"
        } else if lacks(Part::Corpus) && lacks(Part::Document) && !self.grant_tables.is_empty() {
            "grants, but no model named corpus or document; use --corpus-model and --document-model"
        } else {
            return Ok(());
        };
        Err(bad_input(format!("the dump has {problem}. {}", models_of(&self.labels))))
    }

    fn report_the_rest(
        &self,
        seen: &BTreeMap<String, Seen>,
        report: &mut Report,
    ) -> anyhow::Result<()> {
        for (label, Seen { fields, rows }) in seen {
            if let Some(model) = self.model(label) {
                let guesses = list(model.guesses());
                if !guesses.is_empty() {
                    let why =
                        "these fields are guessed from their names; --field names another, or none";
                    report.warn(format_args!("{label}: {guesses}"), why)?;
                }
                let is_read = |name: &&String| {
                    model.fields.values().any(|read| read == *name)
                        || (deleted::is_mark(name) && !model.is_chosen(Field::Deleted))
                };
                let unread = list(fields.iter().filter(|name| !is_read(name)));
                if !unread.is_empty() {
                    let why = "these fields are left behind; --field takes one under another name";
                    report.skip(format_args!("{label}: {unread}"), why)?;
                }
                let (part, public) = (model.part, model.field(Field::IsPublic));
                if !public.is_empty() {
                    let why = format!(
                        "where this is true, anyone may read, even without signing in; --field {part}.is_public= keeps all private"
                    );
                    report.warn(format_args!("{label}: {public}"), &why)?;
                }
            } else if !self.grant_tables.contains_key(label)
                && !codenames::MODELS.contains(&label.as_str())
            {
                let why = "these models are left behind; --corpus-model, --document-model or --link-model takes one";
                report.skip(format_args!("{label}, rows: {rows}"), why)?;
            }
        }
        Ok(())
    }
}

fn models_of<'a>(labels: impl IntoIterator<Item = &'a String>) -> String {
    match list(labels).as_str() {
        "" => "It is empty".to_owned(),
        labels => format!("Its models are {labels}"),
    }
}

fn choose<'a>(
    part: Part,
    names: &Names,
    seen: &'a BTreeMap<String, Seen>,
) -> anyhow::Result<Option<&'a String>> {
    let given = match part {
        Part::User => &names.user_model,
        Part::Group => &names.group_model,
        Part::Corpus => &names.corpus_model,
        Part::Document => &names.document_model,
        Part::Link => &names.link_model,
    };
    if let Some(given) = given {
        let found = seen.keys().find(|label| label.eq_ignore_ascii_case(given));
        let absent =
            || format!("the dump has no rows of {}. {}", quoted(given), models_of(seen.keys()));
        return found.map(Some).ok_or_else(|| bad_input(absent()));
    }
    let likely =
        seen.iter().filter(|(label, model)| part.is_likely(label, model) && !model.is_history());
    match Vec::from_iter(likely.map(|(label, _)| label)).as_slice() {
        [] => Ok(None),
        [label] => Ok(Some(*label)),
        several => Err(bad_input(format!(
            "{} could each be the {part} model; choose with --{part}-model",
            list(several)
        ))),
    }
}

/// A relation may also be named after the model that it leads to, which `relatives` give.
fn find_fields(
    model: &Model,
    seen: &Seen,
    relatives: &[(Field, String)],
    names: &Names,
) -> anyhow::Result<HashMap<Field, String>> {
    let (Model { part, label, .. }, mut found) = (model, HashMap::new());
    for (field, usual) in part.fields() {
        let given = names.field.iter().rfind(|choice| (choice.0, choice.1) == (*part, field));
        let after_model = relatives.iter().filter(|(to, name)| *to == field && !name.is_empty());
        let after_model = after_model.flat_map(|(_, name)| [name.clone(), format!("{name}s")]);
        let usual = usual.iter().map(|&name| name.to_owned());
        let name = match given {
            Some(FieldChoice(_, _, name)) => Some(name.clone()).filter(|name| !name.is_empty()),
            None => usual.chain(after_model).find(|name| seen.has(name)),
        };
        let problem = match name {
            Some(name) if !seen.has(&name) => format!("no field {}", quoted(&name)),
            None if part.required().contains(&field) => {
                format!("no {field}; name it with --field {part}.{field}=FIELD")
            }
            _ => {
                found.extend(name.map(|name| (field, name)));
                continue;
            }
        };
        let all = list(&seen.fields);
        return Err(bad_input(format!("{label} has {problem}. Its fields are {all}")));
    }
    Ok(found)
}

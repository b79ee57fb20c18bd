//! What the import looks for in a dump, and the names that it usually has.

use std::fmt;
use std::str::FromStr;

use itertools::Itertools;
use strum::IntoEnumIterator;

/// What a model can be to the import.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::Display, strum::EnumIter)]
#[strum(serialize_all = "snake_case")]
pub enum Part {
    User,
    Group,
    Corpus,
    Document,
    Link,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum Field {
    Username,
    Password,
    Email,
    Name,
    FirstName,
    LastName,
    IsActive,
    IsSuperuser,
    Groups,
    Permissions,
    Title,
    Description,
    Text,
    Slug,
    Creator,
    Created,
    Updated,
    IsPublic,
    Deleted,
    Corpus,
    Document,
}

type Usual = (Field, &'static [&'static str]);

impl Part {
    /// Each with the names that it usually has, likeliest first.
    pub fn fields(self) -> Vec<Usual> {
        use Field::*;
        const OF_OBJECTS: [Usual; 7] = [
            (Title, &["title", "name"]),
            (Description, &["description", "summary"]),
            (Slug, &["slug"]),
            (Creator, &["creator", "created_by", "owner", "author", "uploaded_by"]),
            (Created, &["created", "created_at", "created_on", "date_created", "uploaded_at"]),
            (
                Updated,
                &[
                    "modified",
                    "updated",
                    "updated_at",
                    "modified_at",
                    "updated_on",
                    "last_modified",
                ],
            ),
            (IsPublic, &["is_public"]),
        ];
        let (own, shared): (&[Usual], &[Usual]) = match self {
            Self::User => (
                &[
                    (Username, &["username", "email"]),
                    (Password, &["password"]),
                    (Email, &["email"]),
                    (Name, &["name", "full_name", "display_name"]),
                    (FirstName, &["first_name"]),
                    (LastName, &["last_name"]),
                    (IsActive, &["is_active"]),
                    (IsSuperuser, &["is_superuser"]),
                    (Created, &["date_joined", "created", "created_at"]),
                    (Groups, &["groups"]),
                    (Permissions, &["user_permissions"]),
                ],
                &[],
            ),
            Self::Group => (&[(Name, &["name"]), (Permissions, &["permissions"])], &[]),
            Self::Corpus => (&[(Document, &["documents"])], &OF_OBJECTS),
            Self::Document => (
                &[
                    (Text, &["text", "content", "body"]),
                    (Corpus, &["corpus", "corpora", "corpuses"]),
                ],
                &OF_OBJECTS,
            ),
            Self::Link => (&[(Corpus, &["corpus"]), (Document, &["document"])], &[]),
        };
        // Unless it is named, `deleted` looks at every field.
        [own, shared, &[(Deleted, &[])]].concat()
    }

    /// The fields without which a row means nothing.
    pub fn required(self) -> &'static [Field] {
        match self {
            Self::User => &[Field::Username],
            Self::Group => &[Field::Name],
            Self::Corpus | Self::Document => &[],
            Self::Link => &[Field::Corpus, Field::Document],
        }
    }
}

/// One `--field`.
#[derive(Clone)]
pub struct FieldChoice(pub Part, pub Field, pub String);

impl FromStr for FieldChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let all = || {
            Part::iter()
                .flat_map(|part| part.fields().into_iter().map(move |(field, _)| (part, field)))
        };
        let spelled = |&(part, field): &(Part, Field)| format!("{part}.{field}");
        let choice = text.split_once('=').and_then(|(what, name)| {
            let (part, field) = all().find(|known| spelled(known) == what)?;
            Some(Self(part, field, name.to_owned()))
        });
        let known = || all().map(|known| spelled(&known)).join(", ");
        choice.ok_or_else(|| format!("expected WHAT=FIELD, where WHAT is one of {}", known()))
    }
}

impl fmt::Display for FieldChoice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}.{}={}", self.0, self.1, self.2)
    }
}

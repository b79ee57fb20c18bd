//! Which column holds what, going by its heading.

use std::str::FromStr;

use anyhow::{bail, ensure};
use deunicode::deunicode;
use strum::IntoEnumIterator;

use crate::base::wording::{list, quoted};

#[derive(Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumIter, strum::EnumString)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
pub enum Field {
    Username,
    Email,
    /// The address with which someone signs in at Microsoft. It is their email if they have no other.
    PrincipalName,
    Name,
    FirstName,
    LastName,
    Groups,
    Role,
    /// A word such as `Suspended`, or a yes for those who are active.
    Status,
    /// A yes for those who are not.
    Disabled,
    /// Active Directory's flags.
    AccountControl,
    EndDate,
}

const IDENTIFIERS: [Field; 3] = [Field::Username, Field::Email, Field::PrincipalName];
/// Words in a heading's brackets that leave its meaning as it is, as [`key`] spells them.
const HARMLESS: &str = "e n en optional required mandatory if any known work business office company primary main \
    own sso login first last full preferred legal name names list one per line comma semicolon separated separate \
    delimited by with and or viewer author moderator admin userprincipalname";
/// Headings above a group of columns that are about another person.
const OTHER_PEOPLE: &str = "manager linemanager supervisor reportsto approver sponsor assistant emergencycontact \
    nextofkin vorgesetzter responsable";

impl Field {
    /// As [`key`] spells them. Those of the second list count only where there is none of the first.
    fn headings(self) -> [&'static str; 2] {
        match self {
            Self::Username => [
                "username login loginname logon logonname samaccountname benutzername nomdutilisateur \
                 nombredeusuario gebruikersnaam",
                "user userid loginid uid account accountname handle benutzer identifiant usuario",
            ],
            Self::Email => [
                "email emailaddress emailadress emailaddr emailid mail mailaddress emailadresse \
                 mailadresse emailadres adresseemail adressemail courriel correo correoelectronico",
                "workemail workemailaddress businessemail companyemail primaryemail contactemail useremail",
            ],
            Self::PrincipalName => ["userprincipalname principalname upn", ""],
            Self::Name => [
                "displayname fullname anzeigename vollstandigername nomcomplet nombrecompleto",
                "name realname employeename employee person membername nom nombre naam",
            ],
            Self::FirstName => {
                ["firstname givenname forename vorname prenom voornaam", "first fname"]
            }
            Self::LastName => [
                "lastname surname familyname nachname familienname nomdefamille apellido achternaam",
                "last lname",
            ],
            Self::Groups => [
                "group groupname usergroup groupmembership memberof gruppe gruppen groupe grupo groep groepen",
                "team teamname equipe equipo",
            ],
            Self::Role => {
                ["role rolename rolekey userrole corerole rolle rollen rol", "accesslevel"]
            }
            Self::Status => [
                "status accountstatus accountstate userstatus userstate employeestatus employmentstatus \
                 workerstatus positionstatus staffstatus hrstatus activestatus signinstatus active isactive \
                 accountactive activeemployee activeinactive enabled isenabled accountenabled signinallowed \
                 employed aktiv aktiviert kontostatus statut actif estatus activo actief",
                "",
            ],
            Self::Disabled => [
                "disabled isdisabled accountdisabled inactive isinactive deactivated suspended issuspended \
                 blocked isblocked blockcredential blocksignin signinblocked archived isarchived deleted \
                 isdeleted locked lockedout islocked terminated isterminated left leaver gesperrt deaktiviert inaktiv",
                "",
            ],
            Self::AccountControl => ["useraccountcontrol", ""],
            Self::EndDate => [
                "enddate terminationdate termdate dateoftermination leavedate leavingdate dateofleaving dateleft \
                 exitdate separationdate lastday lastworkingday lastdayofwork employmentenddate contractenddate \
                 employeeleavedatetime deleteddatetime softdeletiontimestamp accountexpirationdate austritt \
                 austrittsdatum datedesortie fechadebaja einddatum",
                "",
            ],
        }
    }

    pub fn gives_access(self) -> bool {
        matches!(self, Self::Groups | Self::Role)
    }

    fn is_status(self) -> bool {
        matches!(self, Self::Status | Self::Disabled | Self::AccountControl | Self::EndDate)
    }
}

/// A heading without case, accents, punctuation, a remark in brackets, a number, a plural or Okta's prefix.
fn key(heading: &str) -> String {
    let heading = heading.split(['(', '[']).next().unwrap_or_default();
    let heading =
        heading.strip_prefix("user.").or(heading.strip_prefix("profile.")).unwrap_or(heading);
    let letters =
        deunicode(heading).to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphabetic(), "");
    letters.trim_end_matches('s').to_owned()
}

fn is_among(key: &str, known: &str) -> bool {
    known.split_whitespace().any(|it| it.trim_end_matches('s') == key)
}

/// Whether what [`key`] leaves out may change a heading's meaning, as in `Email (manager)`.
fn has_remark(heading: &str, field: Field) -> bool {
    let remark = heading.split_once(['(', '[']).map_or("", |(_, remark)| remark);
    let is_harmless = |word: &str| {
        word.is_empty()
            || is_among(word, HARMLESS)
            || field.headings().iter().any(|known| is_among(word, known))
    };
    !remark.split(|c: char| !c.is_alphabetic()).all(|word| is_harmless(&key(word)))
}

/// Turns `Email` under a heading such as `Manager`, which spans several columns, into `Email (Manager)`.
pub fn qualify(headings: &mut [String], above: &[String]) {
    let mut spanning = "";
    for (at, heading) in headings.iter_mut().enumerate() {
        spanning = above.get(at).filter(|cell| !cell.is_empty()).map_or(spanning, String::as_str);
        if is_among(&key(spanning), OTHER_PEOPLE) && !heading.is_empty() {
            *heading = format!("{heading} ({spanning})");
        }
    }
}

/// What `--column` says. A blank heading says that no column holds the field.
#[derive(Clone)]
pub struct Choice(Field, String);

impl FromStr for Choice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse =
            |(field, heading): (&str, &str)| Some(Self(field.parse().ok()?, heading.into()));
        let expected = || format!("expected FIELD=HEADING; the fields are {}", list(Field::iter()));
        text.split_once('=').and_then(parse).ok_or_else(expected)
    }
}

impl Choice {
    fn names(&self, heading: &str) -> bool {
        !heading.is_empty() && crate::text::fold(&self.1) == crate::text::fold(heading)
    }
}

/// Each field that a row of headings has, with the index of its column.
#[derive(Default, PartialEq)]
pub struct Columns {
    used: Vec<(Field, usize)>,
    /// Columns that would be used, but for a remark in their heading.
    doubtful: Vec<(Field, usize)>,
    /// The fields that `--column` names.
    chosen: Vec<Field>,
}

impl Columns {
    pub fn of(headings: &[String], choices: &[Choice]) -> Self {
        let is_chosen = |heading: &str| choices.iter().any(|choice| choice.names(heading));
        let keys: Vec<_> = headings.iter().map(|it| (!is_chosen(it)).then(|| key(it))).collect();
        let (mut used, mut doubtful) = (Vec::new(), Vec::new());
        for field in Field::iter() {
            let all = (0..headings.len()).map(|at| (field, at));
            let chosen: Vec<_> = choices.iter().filter(|choice| choice.0 == field).collect();
            if !chosen.is_empty() {
                used.extend(all.filter(|&(_, at)| chosen.iter().any(|it| it.names(&headings[at]))));
                continue;
            }
            for known in field.headings() {
                let is_named = |&(_, at): &(Field, usize)| {
                    keys[at].as_deref().is_some_and(|key| is_among(key, known))
                };
                // A status can only keep someone out, so it counts whatever its heading adds.
                let is_plain = |&(_, at): &(Field, usize)| {
                    field.is_status() || !has_remark(&headings[at], field)
                };
                let (plain, remarked): (Vec<_>, Vec<_>) =
                    all.clone().filter(is_named).partition(is_plain);
                doubtful.extend(remarked);
                if !plain.is_empty() {
                    used.extend(plain);
                    break;
                }
            }
        }
        Self { used, doubtful, chosen: choices.iter().map(|choice| choice.0).collect() }
    }

    /// Whether a heading or `--column` says where one of `fields` is, or that there is none.
    pub fn settles(&self, fields: &[Field]) -> bool {
        fields.iter().any(|&field| self.has(field) || self.chosen.contains(&field))
    }

    pub fn holding(&self, field: Field) -> impl Iterator<Item = usize> {
        self.used.iter().filter(move |(held, _)| *held == field).map(|&(_, at)| at)
    }

    /// The columns that are read as text, which a status is not.
    pub fn texts(&self) -> impl Iterator<Item = (Field, usize)> {
        self.used.iter().copied().filter(|(field, _)| !field.is_status())
    }

    pub fn has(&self, field: Field) -> bool {
        self.holding(field).next().is_some()
    }

    pub fn uses(&self, column: usize) -> bool {
        self.used.iter().any(|&(_, at)| at == column)
    }

    /// How many fields it has; none unless one of them looks as if it told people apart. A status does not
    /// count, since `Active` is also what a person's row says.
    pub fn score(&self) -> Option<usize> {
        let is_there = |field: &Field| {
            !field.is_status()
                && self.used.iter().chain(&self.doubtful).any(|(held, _)| held == field)
        };
        IDENTIFIERS.iter().any(is_there).then(|| Field::iter().filter(is_there).count())
    }

    pub fn check(
        &self,
        headings: &[String],
        choices: &[Choice],
        is_hidden: impl Fn(usize) -> bool,
    ) -> anyhow::Result<()> {
        for choice in choices.iter().filter(|choice| !choice.1.is_empty()) {
            let is_there = headings.iter().any(|heading| choice.names(heading));
            ensure!(is_there, "no column has the heading {}", quoted(&choice.1));
        }
        let has_identifier = IDENTIFIERS.into_iter().any(|field| self.has(field));
        // To leave a role out could give more than the file says, just as to read it could.
        let matters = |field: Field| {
            if IDENTIFIERS.contains(&field) {
                !has_identifier
            } else {
                field.gives_access() && !self.has(field)
            }
        };
        if let Some(&(field, at)) = self.doubtful.iter().find(|&&(field, _)| matters(field)) {
            let heading = quoted(&headings[at]);
            let otherwise = if field.gives_access() {
                format!("--column {field}=")
            } else {
                "add a column".to_owned()
            };
            bail!(
                "{heading} may not be their own {field}; give --column {field}=HEADING if it is, or else {otherwise}"
            );
        }
        for &(field, at) in
            self.used.iter().filter(|&&(field, at)| field.gives_access() && is_hidden(at))
        {
            ensure!(
                choices.iter().any(|choice| choice.0 == field),
                "the column {} is hidden; give --column {field}=HEADING to use it, or --column {field}= not to",
                quoted(&headings[at])
            );
        }
        for field in Field::iter().filter(|field| !field.gives_access() && !field.is_status()) {
            if self.holding(field).count() > 1 {
                let names = list(self.holding(field).map(|at| quoted(&headings[at])));
                bail!("{names} could each be the {field}; choose with --column {field}=HEADING");
            }
        }
        Ok(())
    }
}

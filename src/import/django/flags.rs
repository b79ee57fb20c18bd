//! The flags that decide what a dump gives.

use clap::ValueEnum;

use super::codenames;
use super::fields::FieldChoice;
use crate::policy::role::CoreRole;
use crate::policy::{DocumentPolicy, Permission};

#[derive(clap::Args)]
#[command(next_help_heading = "Where things are")]
pub struct Names {
    /// By default, the model with a password
    #[arg(long, value_name = "APP.MODEL")]
    pub user_model: Option<String>,
    /// By default, auth.group
    #[arg(long, value_name = "APP.MODEL")]
    pub group_model: Option<String>,
    /// By default, the model named corpus
    #[arg(long, value_name = "APP.MODEL")]
    pub corpus_model: Option<String>,
    /// By default, the model named document
    #[arg(long, value_name = "APP.MODEL")]
    pub document_model: Option<String>,
    /// The `through` model that puts documents into corpora, if there is one
    #[arg(long, value_name = "APP.MODEL")]
    pub link_model: Option<String>,
    /// A field that goes by another name, such as document.text=body, or document.text= for none
    #[arg(long, value_name = "WHAT=FIELD")]
    pub field: Vec<FieldChoice>,
    /// What a codename of your own stands for, such as share_document=PERMISSION
    #[arg(long, value_name = "CODENAME=PERMISSION", value_parser = codenames::parse_meaning)]
    pub permission: Vec<(String, Permission)>,
    /// Guardian's ANONYMOUS_USER_NAME, unless it is AnonymousUser or Anonymous
    #[arg(long, value_name = "NAME")]
    pub anonymous_user: Option<String>,
    /// Which of guardian's tables count
    #[arg(long, value_enum, default_value_t, value_name = "WHICH")]
    pub grant_tables: GrantTables,
    /// Cut a text or a description that is over its limit. By default it stops the import
    #[arg(long)]
    pub cut_long_texts: bool,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum GrantTables {
    /// A model's direct table if it has one, as in guardian
    #[default]
    Auto,
    Generic,
    Direct,
    Both,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Who may do what")]
pub struct Choices {
    /// Of new corpora. OVERRIDE and EXTEND open their documents to all who hold a grant on them
    #[arg(long, default_value = "RESTRICT", value_name = "POLICY", value_parser = parse_policy)]
    pub document_policy: DocumentPolicy,
    /// Give creators every permission on what they made
    #[arg(long)]
    pub creators_manage: bool,
    /// Import a grant to someone who cannot read its object, which lets them read it
    #[arg(long)]
    pub add_read: bool,
    /// Make public what guardian's anonymous user can read
    #[arg(long)]
    pub anonymous_public: bool,
    /// Make no roles of global permissions
    #[arg(long)]
    pub no_global_permissions: bool,
    /// Let a global add permission on corpora also add documents to any corpus that one can read
    #[arg(long, conflicts_with = "no_global_permissions")]
    pub global_add_any: bool,
    /// Give the roles of global permissions even though they also reach what was made here
    #[arg(long, conflicts_with = "no_global_permissions")]
    pub global_everywhere: bool,
    /// Let every new user create corpora and documents
    #[arg(long)]
    pub authors: bool,
    /// A user who has an account here, under the same name or as ACCOUNT. It gains their access
    #[arg(long, value_name = "NAME[=ACCOUNT]")]
    pub merge_user: Vec<String>,
    /// The same for a group. Its members here gain that access too
    #[arg(long, value_name = "NAME[=GROUP]")]
    pub merge_group: Vec<String>,
}

impl Choices {
    pub fn core_role(&self, is_superuser: bool) -> CoreRole {
        match (is_superuser, self.authors) {
            (true, _) => CoreRole::Admin,
            (false, true) => CoreRole::Author,
            (false, false) => CoreRole::Viewer,
        }
    }
}

fn parse_policy(name: &str) -> Result<DocumentPolicy, &'static str> {
    name.to_uppercase().parse().map_err(|_| "expected RESTRICT, EXTEND or OVERRIDE")
}

/// The flags as they could be typed, sorted. A run that resumes another must have the same.
pub fn command_line(names: &Names, choices: &Choices) -> String {
    // No `..`, so that a new flag cannot be forgotten.
    let Names {
        user_model,
        group_model,
        corpus_model,
        document_model,
        link_model,
        field,
        permission,
        anonymous_user,
        grant_tables,
        cut_long_texts,
    } = names;
    let Choices {
        document_policy,
        creators_manage,
        add_read,
        anonymous_public,
        no_global_permissions,
        global_add_any,
        // It only lets a run give roles that an earlier one held back.
        global_everywhere: _,
        authors,
        merge_user,
        merge_group,
    } = choices;

    let switches = [
        ("creators-manage", creators_manage),
        ("add-read", add_read),
        ("anonymous-public", anonymous_public),
        ("no-global-permissions", no_global_permissions),
        ("global-add-any", global_add_any),
        ("authors", authors),
        ("cut-long-texts", cut_long_texts),
    ];
    let named = [
        ("user-model", user_model.as_slice()),
        ("group-model", group_model.as_slice()),
        ("corpus-model", corpus_model.as_slice()),
        ("document-model", document_model.as_slice()),
        ("link-model", link_model.as_slice()),
        ("anonymous-user", anonymous_user.as_slice()),
        ("merge-user", merge_user),
        ("merge-group", merge_group),
    ];
    let mut flags = vec![
        format!("--document-policy {document_policy}"),
        format!("--grant-tables {grant_tables}"),
    ];
    flags.extend(switches.iter().filter(|switch| *switch.1).map(|(flag, _)| format!("--{flag}")));
    for (flag, values) in named {
        flags.extend(values.iter().map(|value| format!("--{flag} {value:?}")));
    }
    flags.extend(field.iter().map(|choice| format!("--field {choice}")));
    flags.extend(
        permission.iter().map(|(name, it)| format!("--permission {name}={}", it.granted_as())),
    );
    flags.sort();
    flags.join(" ")
}

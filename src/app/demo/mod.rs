//! The demo's data. It is made through the same services as anyone's, by the personas themselves.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use serde::Deserialize;

use crate::auth::Credential;
use crate::base::{Expiry, GranteeId, Id, ObjectId, Timestamp};
use crate::fairness::Source;
use crate::http::{Persona, Samples};
use crate::policy::Permission::{Comment, Read, Update};
use crate::policy::role::CoreRole;
use crate::policy::{DocumentPolicy, Permissions};
use crate::service::accounts::{self, NewUser};
use crate::service::corpora::{self, AccessEdit};
use crate::service::documents::{self, Draft};
use crate::service::grants::{self, Edit, MemberRole, Named};
use crate::service::requests::{self, Requested};
use crate::service::retries::RetryKey;
use crate::service::{
    Caller, Services, annotations, comments, files, groups, labels, links, mappings, publishing,
    roles, sessions, setup,
};

/// Every persona's password. The demo listens on loopback only.
pub const PASSWORD: &str = "demo-password";

pub const PERSONAS: [Persona; 5] = [
    Persona { username: "owner", description: "Created the contracts, and holds ALL on them" },
    Persona {
        username: "editor",
        description: "Edits Supplier Contracts and Renewal Planning by grants on those corpora",
    },
    Persona {
        username: "reader",
        description: "Reads Supplier Contracts through the group Legal Reviewers",
    },
    Persona { username: "stranger", description: "Signed in, with no grants" },
    Persona { username: setup::FIRST_ADMIN, description: "The superuser" },
];

#[derive(Default)]
struct Demo {
    ids: BTreeMap<String, String>,
}

#[derive(Deserialize)]
struct Contracts {
    corpus: Vec<Corpus>,
    document: Vec<Document>,
}

#[derive(Deserialize)]
struct Corpus {
    name: String,
    title: String,
    description: Option<String>,
    #[serde(default)]
    is_restrict: bool,
    /// The personas who are members from the start, so that they can create documents in it.
    #[serde(default)]
    editors: Vec<String>,
}

#[derive(Deserialize)]
struct Document {
    name: String,
    title: String,
    description: Option<String>,
    text: Option<String>,
    /// The persona who creates it, if that is not `owner`.
    creator: Option<String>,
    /// The corpus in which it is created.
    created_in: Option<String>,
    /// Those into which it is put afterwards.
    #[serde(default)]
    corpora: Vec<String>,
}

pub async fn seed(services: &Arc<Services>) -> anyhow::Result<Samples> {
    let mut demo = Demo::default();
    let anonymous = services.anonymous(Source::default());
    let admin = sessions::sign_in(&anonymous, setup::FIRST_ADMIN, PASSWORD).await?;
    demo.name(setup::FIRST_ADMIN, admin.user.id);
    demo.add_people(&admin.caller).await?;

    let owner = demo.caller(services, "owner").await?;
    let contracts: Contracts = toml::from_str(include_str!("contracts.toml"))?;
    for corpus in contracts.corpus {
        demo.add_corpus(&owner, corpus).await?;
    }
    for document in contracts.document {
        demo.add_document(services, document).await?;
    }
    demo.share(&owner).await?;

    demo.add_remarks(&demo.caller(services, "editor").await?).await?;

    let reader = demo.caller(services, "reader").await?;
    let object = demo.id("suppliers")?;
    let what = Requested::Permissions { object, context: None, permissions: Comment.into() };
    requests::open(&reader, what, "I would like to leave comments during the renewal review.")
        .await?;
    Ok(Samples { personas: &PERSONAS, password: PASSWORD, ids: demo.ids })
}

impl Demo {
    fn name(&mut self, name: &str, id: impl Id) {
        self.ids.insert(name.to_owned(), id.to_string());
    }

    fn id<I: Id>(&self, name: &str) -> anyhow::Result<I> {
        let id = self.ids.get(name).with_context(|| format!("the demo has no `{name}`"))?;
        Ok(I::parse("name", id)?)
    }

    async fn caller(&self, services: &Arc<Services>, name: &str) -> anyhow::Result<Caller> {
        let credential = Credential::Vouched(self.id(name)?, Expiry::NEVER);
        Ok(services.client(credential, Source::default()).await?.identify().await?)
    }

    async fn add_people(&mut self, admin: &Caller) -> anyhow::Result<()> {
        for Persona { username, .. } in
            PERSONAS.into_iter().filter(|persona| persona.username != setup::FIRST_ADMIN)
        {
            let email = format!("{username}@example.com");
            let new = NewUser {
                username,
                password: Some(PASSWORD),
                email: Some(&email),
                display_name: None,
                role: CoreRole::DEFAULT,
            };
            self.name(username, accounts::create(admin, new).await?.id);
        }
        let reviewers = groups::create(admin, "Legal Reviewers", None).await?.id;
        groups::set_member(admin, reviewers, self.id("reader")?, true).await?;
        self.name("reviewers", reviewers);

        let auditor = roles::Draft {
            name: Some("Auditor".to_owned()),
            description: Some("Reads every contract and the audit log.".to_owned()),
            capabilities: Some(
                ["corpus.read.any", "document.read.any", "audit.read"].map(str::to_owned).into(),
            ),
            implies: None,
        };
        let auditor =
            roles::create(admin, roles::parse_key("key", "finance.auditor")?, &auditor).await?;
        mappings::create(admin, "finance-audit", auditor.key).await?;
        Ok(())
    }

    async fn add_corpus(&mut self, owner: &Caller, corpus: Corpus) -> anyhow::Result<()> {
        let Corpus { name, title, description, is_restrict, editors } = corpus;
        let draft = corpora::Draft { title: Some(title), description, ..Default::default() };
        // A corpus that owns its documents cannot be RESTRICT.
        let id = corpora::create(owner, draft, !is_restrict, RetryKey::default()).await?.id;
        let policy = is_restrict.then_some(DocumentPolicy::Restrict);
        corpora::set_access(owner, id, AccessEdit { policy, ..AccessEdit::default() }).await?;
        self.name(&name, id);
        for editor in editors {
            let permissions = MemberRole::Editor.permissions();
            self.grant(owner, &name, &editor, permissions, Expiry::NEVER).await?;
        }
        Ok(())
    }

    async fn add_document(
        &mut self,
        services: &Arc<Services>,
        document: Document,
    ) -> anyhow::Result<()> {
        let Document { name, title, description, text, creator, created_in, corpora } = document;
        let creator = self.caller(services, creator.as_deref().unwrap_or("owner")).await?;
        let context = created_in.map(|corpus| self.id(&corpus)).transpose()?;
        let draft = Draft { title: Some(title), description, text, ..Draft::default() };
        let id = documents::create(&creator, context, draft, RetryKey::default()).await?.id;
        for corpus in corpora {
            links::link(&creator, self.id(&corpus)?, &[id]).await?;
        }
        self.name(&name, id);
        Ok(())
    }

    async fn add_remarks(&self, editor: &Caller) -> anyhow::Result<()> {
        let (corpus, msa) = (self.id("suppliers")?, self.id("msa")?);
        let document =
            Vec::from_iter(documents::find(editor, &[(msa, Some(corpus))]).await?.into_values());
        let text = documents::texts(editor, &document).await?.pop().unwrap_or_default().to_string();
        for (name, color, quote) in [
            ("Payment", "#2563eb", "Invoices are due 30 days after receipt."),
            (
                "Termination",
                "#dc2626",
                "Either party may end this agreement on 90 days' written notice",
            ),
        ] {
            let label =
                labels::create(editor, corpus, name, Some(color.to_owned()), RetryKey::default())
                    .await?;
            let start =
                i64::try_from(text.find(quote).context("the demo quotes what is not there")?)?;
            let span = Some(Some(start..start + i64::try_from(quote.len())?));
            let draft =
                annotations::Draft { span, text: Some(quote.to_owned()), ..Default::default() };
            let document = (msa, Some(corpus));
            let new = annotations::New { document, label: label.id, audience: None, draft };
            annotations::create(editor, new, RetryKey::default()).await?;
        }
        let comment = "The cap on rate rises should be 2% at renewal.";
        let place =
            comments::Place { document: Some(msa), corpus: Some(corpus), ..Default::default() };
        comments::create(editor, place, comment, RetryKey::default()).await?;
        let name = "Fernhollow MSA (signed).txt";
        files::upload(editor, (msa, Some(corpus)), name, "text/plain", text.into_bytes()).await?;
        Ok(())
    }

    async fn share(&self, owner: &Caller) -> anyhow::Result<()> {
        let soon = Expiry::at(Timestamp::now() + Duration::from_hours(5 * 24));
        let grants: [(&str, &str, Permissions, Expiry); 6] = [
            ("suppliers", "editor", MemberRole::Editor.permissions(), Expiry::NEVER),
            ("suppliers", "reviewers", Read.into(), Expiry::NEVER),
            // The corpus overrides these two: the first upward, the second downward.
            ("msa", "editor", Read.into(), Expiry::NEVER),
            ("nda", "reader", Read | Update, Expiry::NEVER),
            ("audit", "reader", Read | Comment, soon),
            ("dpa", "reader", Read | Comment, soon),
        ];
        for (object, grantee, permissions, expiry) in grants {
            self.grant(owner, object, grantee, permissions, expiry).await?;
        }
        let public: [ObjectId; 2] = [self.id("templates")?, self.id("template")?];
        publishing::set_public(owner, &public, true).await?;
        Ok(())
    }

    async fn grant(
        &self,
        manager: &Caller,
        object: &str,
        grantee: &str,
        permissions: Permissions,
        expiry: Expiry,
    ) -> anyhow::Result<()> {
        let edit = Edit::Replace { permissions, expiry: Some(expiry), approved: None };
        let grantee = Named::Id(self.id::<GranteeId>(grantee)?);
        grants::change(manager, &[self.id(object)?], &grantee, edit).await?;
        Ok(())
    }
}

//! `corpusgate import people`

use std::fs;
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};

use super::{Desk, Report};
use crate::harness::workbooks::xlsx;
use crate::harness::*;

const CLEAN: &str = "username,email,name,groups,role
ann,ann@example.com,Ann Müller,\"Legal, HR\",viewer
jose,jose@example.com,José Núñez,Legal,moderator
";
const ALLOW: &str = "--allow-privileged-roles";
const CLEAN_PEOPLE: [&str; 2] = [
    "ann ann@example.com Ann Müller [Legal HR] core.viewer",
    "jose jose@example.com José Núñez [Legal] core.moderator",
];

impl Desk {
    pub(super) fn people(&self, file: impl AsRef<[u8]>, flags: &str) -> Report {
        self.write("people", file);
        self.import(format!("people people {flags}").trim_end())
    }

    /// A line for each user but the administrator.
    pub(super) async fn roster(&self) -> Vec<String> {
        let query = "{ users(first: 50) { nodes {
            username email displayName groups { nodes { name } } effectiveRoles { direct { key } } } } }";
        let words = |list: Value| list.items().iter().map(Json::text).collect::<Vec<_>>().join(" ");
        let line = |user: &Value| {
            let names =
                ["username", "email", "displayName"].map(|it| user[it].as_str().unwrap_or("-"));
            let (groups, roles) =
                (user["groups"].each("/name"), user["effectiveRoles"]["direct"].each("/key"));
            format!("{} [{}] {}", names.join(" "), words(groups), words(roles))
        };
        let mut lines: Vec<_> = self.admin.ok(query).await.items().iter().map(line).collect();
        lines.retain(|line| !line.starts_with("admin "));
        lines.sort();
        lines
    }

    fn links(&self) -> String {
        fs::read_to_string(self.path("invitations.csv")).unwrap()
    }

    /// Takes up the invitation in a row of the links file, and returns whose it was.
    async fn accept(&self, row: &str) -> Value {
        let token = row.split_once("token=").unwrap().1.split(',').next().unwrap();
        let query = "mutation { acceptInvitation(token: $token, password: $PASSWORD) { user { username } } }";
        let reply = self.admin.anonymous().send(gql!(query, token, PASSWORD)).await;
        reply["data"]["acceptInvitation"]["user"]["username"].clone()
    }
}

#[tokio::test]
async fn people_get_accounts_groups_roles_and_links_once() {
    let desk = Desk::new().await;
    let before = desk.audited().await;
    let dry = desk.people(CLEAN, &format!("--dry-run {ALLOW}"));
    assert!(desk.audited().await == before && !desk.path("invitations.csv").exists());
    let report = desk.people(CLEAN, ALLOW);
    assert_eq!(report.counts(), "2 users invited, 2 groups made, 3 members added, 2 roles given");
    assert_eq!(dry.counts(), report.counts());
    assert_eq!(desk.roster().await, CLEAN_PEOPLE);
    let mode = fs::metadata(desk.path("invitations.csv")).unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);

    let (links, before) = (desk.links(), desk.audited().await);
    let again = desk.people(CLEAN, "--renew");
    assert_eq!((again.counts().as_str(), &again.0["notes"]), ("2 users already there", &json!([])));
    assert_eq!((&desk.links(), desk.audited().await), (&links, before));
    desk.people("email\nbea@example.com", "");
    assert!(desk.links().starts_with(&links));
    for (at, username) in ["ann", "jose", "bea"].into_iter().enumerate() {
        assert_eq!(desk.accept(desk.links().lines().nth(at + 1).unwrap()).await, username);
    }

    desk.write("in/links.csv", links);
    let report = desk.import("files in --corpus All --create");
    assert_eq!(report.places("skipped", "invitation links"), ["links.csv"]);
}

#[tokio::test]
async fn files_as_people_save_them_give_what_a_clean_one_gives() {
    let typed = "Staff list, 2024\nEmail\n\nFirst Name;Surname; E-mail address* ;Team(s);Role;Phone\n;;;;;\n\
        Ann;Müller;ann@example.com ;Legal, HR;Viewer;1\n\nJosé;Núñez;mailto:jose@example.com;legal;core.moderator;2\n\
        First Name;Surname; E-mail address* ;Team(s);Role;Phone\nTotal: 2;;;;;\n";
    let german = "Vorname|Name|E-Mail-Adresse|Gruppe 1|Gruppe 2|Rolle\r\
        Ann|Müller|ann@example.com|Legal|HR|viewer\rJosé|Núñez|jose@example.com|Legal|n/a|MODERATOR";
    let tabbed = "\u{feff}Login\tEmail\tGroups\tRole\r\nann\tAnn Müller <ann@example.com>\t\"Legal\nHR\"\tviewer\r\n\
        jose\tJose\u{301}\u{a0} Núñez <jose@example.com>\tLegal;\tmoderator\r\n";
    let sheet = "Staff\n\n|User name|Email|Full name|Groups|Role\n|ann|ann@example.com|Ann Müller|Legal; HR|viewer\n\n\
        |jose|jose@example.com|José Núñez|Legal|moderator|a remark";
    for file in [
        typed.into(),
        encoding_rs::WINDOWS_1252.encode(german).0.into_owned(),
        tabbed.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        xlsx(&[("Read me", "Fill in the next sheet"), ("Staff", sheet)]),
    ] {
        let desk = Desk::new().await;
        let report = desk.people(file, ALLOW);
        assert_eq!(desk.roster().await, CLEAN_PEOPLE, "{}", report.0);
        assert!(report.places("failed", "").is_empty(), "{}", report.0);
    }
}

#[tokio::test]
async fn a_doubtful_row_is_named_and_the_others_are_imported() {
    let desk = Desk::new().await;
    desk.server
        .cli(&desk.admin, "admin user create old --service-account --email old@example.com", "")
        .ok();
    desk.server
        .cli(&desk.admin, "admin user create zoe --service-account --email zoe@example.com", "")
        .ok();
    for key in ["a.clerk", "b.clerk"] {
        desk.admin
            .ok(gql!(r#"mutation { createRole(key: $key, name: "Clerk") { key } }"#, key))
            .await;
    }
    let rows = [
        ("a,,,,,", ""),
        ("b,b at example.com,,,", "not an email"),
        ("c,c@example.com; d@example.com,,,", "more than one address"),
        (",,Dee Lee,,", "neither"),
        ("e,,,Legal,HR,viewer", "more cells"),
        ("f,,,,Paralegal", "no role is called `Paralegal`"),
        ("g,,,,clerk", "a.clerk and b.clerk"),
        ("h,,,,viewer; admin", "two core roles"),
        ("i,,,\"Sales, EMEA; HR\",", "one name or several"),
        ("old,new@example.com,,HR,", "another email"),
        ("j,zoe@example.com,,HR,", "belongs to the user `zoe`"),
        (",desk@example.com,Kim,,", "someone else"),
        (",DESK@example.com,Lou,,", "someone else"),
        ("m,,#REF!,,", "holds an error"),
        ("Ask Nora,,,,", "looks like a name"),
    ];
    // A blank line and a cell of two lines come first, so rows are not lines.
    let lines = rows.map(|(row, _)| row).join("\n");
    let report =
        desk.people(format!("\"Two\nlines\"\n\nusername,email,name,groups,role\n{lines}"), "");
    for (at, (_, why)) in rows.into_iter().enumerate().skip(1) {
        let is_this_row = |place: &String| place.split(' ').nth(1) == Some(&(at + 4).to_string());
        assert!(report.places("failed", why).iter().any(is_this_row), "{why}: {}", report.0);
    }
    assert_eq!(
        desk.roster().await,
        ["a - -", "old old@example.com -", "zoe zoe@example.com -"]
            .map(|it| format!("{it} [] core.author"))
    );
    assert_eq!(desk.links().lines().count(), 2);
    let named_first = desk.run("people people").stderr;
    assert!(named_first.contains("Leaving out row 9 (f): no role is called"), "{named_first}");
}

#[tokio::test]
async fn a_doubtful_file_is_refused_with_a_way_on() {
    let desk = Desk::new().await;
    let two_sheets = xlsx(&[("Now", "Email\na@example.com"), ("Then", "Email\nb@example.com")]);
    let two_emails = "Title\nEmail,E-mail 2,Department\nc@example.com,d@example.com,HR";
    let files: [(&[u8], &str); _] = [
        (b"", "no row has a heading"),
        (b"Title\nemail,name\n,", "nobody is listed below the headings in row 2"),
        (b"user1,ann@example.com", "no row has a heading"),
        (b"email,name\na@example.com,\"Ann\nb@example.com,Bea", "row 2: a quotation mark"),
        (b"email,note\na@example.com,\"big\nb@example.com,\"small", "row 2: a quotation mark"),
        (b"Email\na@example.com\n\nName,Email\nBea,b@example.com", "rows 1 and 4 are the headings"),
        (b"Login,Team\nann,HR\nLogin,Team,Role\nbea,HR,", "rows 1 and 3 are the headings"),
        (
            b"Email,Team,Name\na@example.com,,\nEmail,Name,Team\nb@example.com,Bea,HR",
            "rows 1 and 3",
        ),
        (two_emails.as_bytes(), "row 2: `Email` and `E-mail 2` could each be the email"),
        (&two_sheets, "choose with --sheet"),
        (b"PK\x03\x04 cut off", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
    ];
    for (file, message) in files {
        desk.write("people", file);
        desk.run("people people").fails(2, message);
    }
    assert!(desk.roster().await.is_empty());
    desk.people(two_sheets, "--sheet then");
    desk.people(two_emails, "--column email=email --column groups=Department");
    desk.people(b"email,name\ne@example.com,Ren\x8ee", "--encoding macintosh");
    let people = ["b b@example.com - []", "c c@example.com - [HR]", "e e@example.com Renée []"];
    assert_eq!(desk.roster().await, people.map(|person| format!("{person} core.author")));
}

#[tokio::test]
async fn a_made_up_username_is_nobody_elses() {
    let desk = Desk::new().await;
    let former = desk.admin.user("ann2").await.id;
    desk.admin
        .ok(gql!(r#"mutation { updateUser(id: $former, username: "zed") { id } }"#, former))
        .await;
    let file = "username,email,groups\n,Admin@example.com,HR\n,ann@a.example,HR\nann,ann@b.example,\n,ann@a.example,IT";
    desk.people(file, "");
    let people = [
        "admin2 Admin@example.com - [HR]",
        "ann ann@b.example - []",
        "ann3 ann@a.example - [HR IT]",
        "zed - - []",
    ];
    assert_eq!(desk.roster().await, people.map(|person| format!("{person} core.author")));
    assert_eq!(desk.people(file, "").counts(), "3 users already there");
}

#[tokio::test]
async fn existing_users_gain_what_the_file_gives_and_lose_nothing() {
    let desk = Desk::new().await;
    let [ann, _, cy] = desk.admin.users(["ann", "bea", "cy"]).await;
    desk.admin.group("Sales, EMEA", &[]).await;
    desk.admin.group("Old", &[&ann]).await;
    desk.admin.ok(r#"mutation { createRole(key: "a.clerk", name: "Filing clerk") { key } }"#).await;
    desk.admin.ok(gql!("mutation { deactivateUser(id: $id) { id } }", id = cy.id)).await;
    let report =
        desk.people("user;groups;role\nANN;sales, emea;viewer\nbea;;Filing Clerk\ncy;Old;", "");
    assert_eq!(
        desk.roster().await,
        ["ann - - [Sales, EMEA Old] core.author", "bea - - [] a.clerk core.author"]
    );
    assert_eq!(report.places("warning", "lowers nobody"), ["row 2 (ANN)"]);
    assert_eq!(report.places("skipped", "deactivated"), ["row 4 (cy)"]);
    assert!(!desk.path("invitations.csv").exists());
}

#[tokio::test]
async fn a_link_that_an_interruption_lost_is_made_again() {
    let desk = Desk::new().await;
    desk.people("username,name\n=ann,=1+1\nbea,Bea", "");
    let links = desk.links();
    assert!(links.contains("\n'=ann,,'=1+1,http"), "{links}");
    // As the file is once the server has invited her, and before its answer is written down.
    desk.write("invitations.csv", &links[..links.rfind("http").unwrap()]);
    let report = desk.people("username,role\n=ann,\nbea,viewer", "");
    assert_eq!(report.counts(), "2 users already there, 1 roles given, 1 links renewed");
    assert_eq!(report.0["notes"], json!([]));

    // And before the server has heard of him.
    desk.write("invitations.csv", desk.links() + "cy,,,");
    desk.people("username\ncy", "");
    let links = desk.links();
    assert_eq!(links.lines().count(), 4);
    for (row, username) in links.lines().skip(1).zip(["=ann", "bea", "cy"]) {
        assert_eq!(desk.accept(row).await, username);
    }
}

#[tokio::test]
async fn a_link_that_may_have_been_sent_is_replaced_only_on_request() {
    let desk = Desk::new().await;
    desk.people("username\nann\nbea", "");
    let sent = desk.links();
    fs::remove_file(desk.path("invitations.csv")).unwrap();
    assert_eq!(desk.people("username\nann", "").places("warning", "--renew"), ["row 2 (ann)"]);
    assert_eq!(desk.accept(sent.lines().nth(1).unwrap()).await, "ann");
    let report = desk.people("username\nann\nbea", "--renew");
    assert_eq!(report.counts(), "2 users already there, 1 links renewed");
    assert_eq!(desk.accept(desk.links().lines().nth(1).unwrap()).await, "bea");
}

#[tokio::test]
async fn nobody_is_invited_unless_the_link_and_the_role_can_be_kept() {
    let desk = Desk::new().await;
    desk.write("people", CLEAN.replace("moderator", "viewer"));
    symlink(desk.path("elsewhere"), desk.path("link")).unwrap();
    desk.run("people people --links people").fails(1, "holds something else");
    desk.run("people people --links link").fails(1, "not a regular file");
    desk.run("people people --links no/such").fails(1, "cannot write the invitation links");
    let zed = desk.admin.user("zed").await;
    desk.server.cli(&zed.anonymous(), "import people people", "").fails(3, "corpusgate login");
    desk.server.cli(&zed, "import people people", "").fails(4, "user.manage");
    desk.admin.role("a.recruiter", &["user.manage"], &[&zed]).await;
    let refused = desk.server.cli(&zed, "import people people", "");
    assert!(refused.code != 0 && refused.stdout.contains("`role.manage`"), "{refused:?}");
    assert_eq!(desk.roster().await.len(), 1);
}

#[tokio::test]
async fn nobody_is_invited_twice_because_their_email_does_not_find_them() {
    let desk = Desk::new().await;
    let file = "email\nrae@example.com\nhal@example.com";
    desk.people("email\nrae@example.com", "");
    let id = desk.admin.ok(r#"{ user(username: "rae") { id } }"#).await["id"].text();
    desk.admin
        .ok(gql!(r#"mutation { updateUser(id: $id, email: "r@example.org") { id } }"#, id))
        .await;
    desk.admin.user("hal").await;
    let unvouched =
        "UPDATE users SET email = 'Hal@example.com', is_active = FALSE WHERE username = 'hal'";
    desk.admin.database.execute(unvouched).await;
    assert_eq!(desk.people(file, "").places("failed", "has or had this email").len(), 2);
    desk.admin.database.execute("UPDATE users SET is_active = TRUE").await;
    assert_eq!(desk.people(file, "").places("failed", "has or had this email").len(), 2);
    assert_eq!(desk.roster().await.len(), 2);
}

#[tokio::test]
async fn a_workbook_is_measured_and_not_believed() {
    let (desk, padding) = (Desk::new().await, vec![b' '; 1 << 20]);
    let mut archive = zip::ZipWriter::new_stream(Vec::new());
    let fast = zip::write::SimpleFileOptions::default().compression_level(Some(1));
    archive.start_file("xl/sharedStrings.xml", fast).unwrap();
    (0..257).for_each(|_| archive.write_all(&padding).unwrap());
    desk.write("people", archive.finish().unwrap().into_inner());
    desk.run("people people").fails(2, "too large");
}

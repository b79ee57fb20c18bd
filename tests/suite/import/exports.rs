//! `corpusgate import people`, on what directories, HR systems and spreadsheets export.

use super::Desk;
use crate::harness::workbooks::xlsx;
use crate::harness::*;

impl Desk {
    /// Asserts that the file is refused whole, with a message that holds `phrase`.
    async fn doubts(&self, file: impl AsRef<[u8]>, code: i32, phrase: &str) {
        let before = self.audited().await;
        self.write("people", file);
        self.run("people people").fails(code, phrase);
        assert_eq!(self.audited().await, before, "{phrase}");
    }

    /// The roster, of people who are all Authors.
    async fn authors(&self) -> Vec<String> {
        let author = |line: &String| line.strip_suffix(" core.author").unwrap().to_owned();
        self.roster().await.iter().map(author).collect()
    }
}

#[tokio::test]
async fn whoever_the_file_says_is_not_active_is_skipped() {
    let desk = Desk::new().await;
    for (heading, active, inactive) in [
        ("Status", "Active", "Suspended"),
        ("Status", "", "Inactive"),
        ("Status [READ ONLY]", "Active", "Archived"),
        ("user.status", "PASSWORD_EXPIRED", "DEPROVISIONED"),
        ("Employment Status", "Full-Time", "Terminated - voluntary"),
        ("accountEnabled", "True", "False"),
        ("Aktiv", "WAHR", "FALSCH"),
        ("Active?", "x", ""),
        ("Block credential", "False", "True"),
        ("Suspended", "", "yes"),
        ("userAccountControl", "66048", "514"),
        ("Termination date", "", "03/04/2021"),
        ("End date", "31.12.2999", "4-Mar-21"),
        ("employeeLeaveDateTime", "2999-01-02T00:00:00Z", "2021-03-04T17:00:00Z"),
    ] {
        let file =
            format!("Login,Team,State,{heading}\nann,HR,Ohio,{active}\nbea,Old,Utah,{inactive}");
        let report = desk.people(file, "");
        assert_eq!(report.places("skipped", heading), ["row 3 (bea)"], "{}", report.0);
        assert_eq!(desk.authors().await, ["ann - - [HR]"], "{heading}");
        assert_eq!(
            report.0["notes"].each("/kind").items().iter().filter(|it| **it != "warning").count(),
            1
        );
    }
    let unclear = "Login,Status\ncy,Active\ndi,Code 7";
    desk.doubts(unclear, 1, "row 3 (di): `Status` is `Code 7`").await;
    desk.doubts("Login,State\ncy,Active\ndi,Suspended", 1, "`State` is `Suspended`").await;
    desk.doubts("Login,End date\ncy,spring", 1, "--column end-date=").await;
    desk.doubts("Login,Currently employed\ncy,Yes\ndi,No", 1, "--column status=").await;
    desk.doubts("Login,Contract end\ndi,2020-01-01", 1, "--column end-date=").await;
    desk.doubts("Login,State\ndi,Terminated - voluntary", 1, "--column status=").await;
    desk.doubts("Login,Access\ndi,Viewer", 1, "--column role=").await;
    desk.write("people", "Login,Status\ndi,Active\ndi,Terminated");
    assert!(desk.run("people people").stdout.contains("row 3 says that they are not active"));
    assert_eq!(desk.people(unclear, "--column status=").counts(), "2 users invited");
    // Neither cell makes this row the headings of a second table.
    assert_eq!(desk.people("Login,Kind,Status\ned,User,Active", "").counts(), "1 users invited");
}

#[tokio::test]
async fn a_sheet_gives_what_it_shows() {
    let desk = Desk::new().await;
    let sheet = r#"Login|Team|Role
~ann|Audit|Viewer
bea||
cy|Covered|admin
di||
^ed|HR|
<mergeCells><mergeCell ref="B2:B4"/><mergeCell ref="C2:C4"/></mergeCells>"#;
    let report = desk.people(xlsx(&[("Notes", "~One\n~Two\n~Three"), ("Staff", sheet)]), "");
    assert_eq!(report.places("skipped", "hides"), ["row 2 (ann)"]);
    assert_eq!(report.places("skipped", "struck out"), ["row 6 (ed)"]);
    assert_eq!(
        desk.roster().await,
        ["bea - - [Audit] core.viewer", "cy - - [Audit] core.viewer", "di - - [] core.author"]
    );

    let hidden = xlsx(&[(
        "Staff",
        "Login|Team\nfay|Old\n<cols><col min=\"2\" max=\"2\" hidden=\"true\"/></cols>",
    )]);
    desk.doubts(&hidden, 2, "the column `Team` is hidden").await;
    assert_eq!(desk.people(hidden, "--column groups=").counts(), "1 users invited");
}

#[tokio::test]
async fn only_a_flag_lets_a_file_give_more_than_an_author_has() {
    let desk = Desk::new().await;
    desk.admin.role("a.reader", &["document.read.any"], &[]).await;
    desk.admin.ok(r#"mutation { createRole(key: "a.partner", name: "Partner", implies: ["a.reader"]) { key } }"#).await;
    let group = desk.admin.group("IT", &[]).await;
    desk.admin.ok(Actor::granting_group(&group, "core.admin")).await;
    for (cells, cause) in [
        (",Administrator", "the role `core.admin`"),
        (",moderator", "the role `core.moderator`"),
        (",Partner", "the role `a.partner`"),
        ("it,", "the group `it`"),
    ] {
        let file = format!("Login,Team,Role\nann,,Paralegal\nbea,{cells}\ncy,,Author");
        desk.doubts(file, 1, &format!("row 3 (bea): {cause}")).await;
    }
    let file = "Login,Team,Role\nann,,Administrator\nbea,IT,Partner";
    let report = desk.people(file, "--allow-privileged-roles");
    assert_eq!(report.places("warning", "more than an Author"), ["row 2 (ann)", "row 3 (bea)"]);
    assert_eq!(
        desk.roster().await,
        ["ann - - [] core.admin", "bea - - [IT] a.partner core.author"]
    );
    // What they have already takes no flag.
    assert_eq!(desk.people(file, "").counts(), "2 users already there");
}

#[tokio::test]
async fn another_persons_column_is_not_theirs() {
    let desk = Desk::new().await;
    desk.doubts(
        "Name,Email (manager)\nIvy,boss@example.com",
        2,
        "`Email (manager)` may not be their own",
    )
    .await;
    desk.doubts("Login,Role (requested)\nivy,author", 2, "--column role=").await;
    for file in [
        "Login,Email (manager),Name [supervisor]\nivy,boss@example.com,Bo",
        "Intern,,Manager,\nLogin,Team,Name,Email\njo,,Bo,boss@example.com",
        "Email (personal),Email (work),Groups (comma separated)\nk@example.net,kim@example.com,HR",
    ] {
        desk.people(file, "");
    }
    desk.people("Email(home)\nlu@example.net", "--column email=Email(home)");
    assert_eq!(
        desk.authors().await,
        ["ivy - - []", "jo - - []", "kim kim@example.com - [HR]", "lu lu@example.net - []"]
    );
}

#[tokio::test]
async fn an_address_as_a_login_is_their_email_and_stays_private() {
    let desk = Desk::new().await;
    let entra = "userPrincipalName,displayName,mail\nbea@example.com,Bea,\nc1@example.com,Cy,cy@example.com\n\
        di_example.net#EXT#@t.example,Di,di@example.net\ned_example.net#EXT#@t.example,Ed,";
    assert_eq!(desk.people(entra, "").places("failed", "#EXT#"), ["row 5"]);
    for file in [
        "User Name\nann@example.com",
        "#TYPE Selected.ADUser\n\"SamAccountName\",\"UserPrincipalName\"\n\"fl\",\"fay@example.com\"",
        "User Id,Login,Primary Email\n00u1,Gus@example.com,gus@example.com",
        "version:v1.0\nName [displayName] Required,User name [userPrincipalName] Required\nHal,hal@example.com",
    ] {
        assert_eq!(desk.people(file, "").counts(), "1 users invited", "{file}");
        assert_eq!(desk.people(file, "").counts(), "1 users already there", "{file}");
    }
    assert_eq!(
        desk.authors().await,
        [
            "ann ann@example.com - []",
            "bea bea@example.com Bea []",
            "cy cy@example.com Cy []",
            "di di@example.net Di []",
            "fl fay@example.com - []",
            "gus gus@example.com - []",
            "hal hal@example.com Hal []",
        ]
    );
}

fn in_groups(cells: &[&str]) -> String {
    let row = |(at, cell): (usize, &&str)| format!("\nu{at:02},\"{}\"", cell.replace('"', "\"\""));
    format!("Login,MemberOf{}", cells.iter().enumerate().map(row).collect::<String>())
}

#[tokio::test]
async fn groups_come_as_distinguished_names_and_arrays() {
    let desk = Desk::new().await;
    let [legal, hr] =
        ["CN=Legal,OU=Groups,DC=example,DC=org", "cn=HR, cn=Users, dc=example, dc=org"];
    let cells = [
        ("CN=Legal,OU=Groups,DC=example,DC=org", "Legal"),
        (&format!("{legal};{hr}"), "Legal HR"),
        (&format!("{legal} {hr}"), "Legal HR"),
        (&format!("{legal},{hr}"), "Legal HR"),
        (&format!("{{{legal}, {hr}}}"), "Legal HR"),
        (&format!(r#"["{legal}", "HR"]"#), "Legal HR"),
        (r#"["Legal", "HR"]"#, "Legal HR"),
        ("['Legal', 'HR']", "Legal HR"),
        ("[Legal, HR]", "Legal HR"),
        (r#"[{"value": "g1", "display": "Legal"}]"#, "Legal"),
        ("[]", ""),
        ("CN=Tax,OU=Paris,O=Acme Inc CN=Zoo,OU=Rome,O=Acme Inc", "Tax Zoo"),
        ("uid=ops,l=Paris,st=IDF", "ops"),
        ("CN=Desk+OU=Sales,DC=example,DC=org", "Desk"),
        (r"CN=Sales\, Z\C3\BCrich\; Bern,OU=Groups,DC=example,DC=org", "Sales, Zürich; Bern"),
        (r#"["R, D"]"#, "R, D"),
        ("[EU] Tax [old]", "[EU] Tax [old]"),
    ];
    desk.people(in_groups(&cells.map(|(cell, _)| cell)), "");
    let expected =
        cells.iter().enumerate().map(|(at, (_, groups))| format!("u{at:02} - - [{groups}]"));
    assert_eq!(desk.authors().await, Vec::from_iter(expected));
}

#[tokio::test]
async fn a_garbled_cell_stops_the_import_before_it_changes_anything() {
    let desk = Desk::new().await;
    desk.admin.group("???", &[]).await;
    desk.admin.group("System.Object[]", &[]).await;
    for (cell, cause) in [
        ("System.Object[]", "the name of a type"),
        ("Microsoft.ActiveDirectory.Management.ADPropertyValueCollection", "the name of a type"),
        ("[object Object],[object Object]", "the name of a type"),
        ("auth.Group.None", "the name of a type"),
        ("???", "lost letters"),
        ("HR; Z?rich", "lost letters"),
        ("Z\u{fffd}rich", "lost letters"),
        ("1.23457E+11", "rounded"),
        ("FALSE", "a yes or a no"),
        (r#"["Legal", "H"#, "cut off"),
        ("{Legal, HR, Tax, IT...}", "cut off"),
        ("Sales (EMEA, APAC)", "cannot be read"),
        ("Tax, CN=HR,DC=org", "cannot be read"),
        ("CN=Legal,OU=Paris,DC=org", "two groups are called `Legal`"),
    ] {
        desk.doubts(in_groups(&["CN=Legal,OU=Rome,DC=org", cell]), 1, cause).await;
        assert!(desk.import("people people").places("failed", cause)[0].starts_with("row 3"));
    }
    desk.doubts("Login,Name\nann,Ann\n????,Bo", 1, "row 3: `????`").await;
}

//! docs/tutorial.md, run as it is written. Each line of an `sh` block is a command, and each line of
//! a `text` block after it must be among what those commands print.

use std::path::Path;
use std::process::Command;

use crate::harness::*;

const PAGE: &str = include_str!("../../../docs/tutorial.md");

/// Without what differs from run to run: spacing, ids and times.
fn words(line: &str) -> Vec<&str> {
    let is_id = |word: &str| word.rsplit_once('_').is_some_and(|(_, digits)| digits.len() == 15);
    let is_time = |word: &str| word.starts_with("20") && word.ends_with('Z');
    line.split_whitespace().filter(|word| !is_id(word) && !is_time(word)).collect()
}

#[tokio::test]
async fn the_tutorial_leads_from_an_empty_server_to_a_colleague_finding_a_file() {
    let mut blocks =
        PAGE.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    assert_eq!(blocks.next(), Some(("sh", "corpusgate serve\n")));
    let database = Database::new().await;
    let mut serve = command(&database, &["serve"]);
    let server = Server::spawn(&database, serve.env("CORPUSGATE_DATABASE_URL", &database.url));
    let password = server.greeting.split_once("Password: ").unwrap().1.lines().next().unwrap();
    let password = database.file("typed", password);

    let folder = database.folder.path();
    let programs = Path::new(env!("CARGO_BIN_EXE_corpusgate")).parent().unwrap();
    let shell = |line: &str| {
        let mut shell = Command::new("/bin/sh");
        // Whoever is asked for a password types the same one.
        shell.args(["-c", &format!("exec < '{password}'; {line}")]).current_dir(folder).env_clear();
        shell.env("PATH", format!("{}:/usr/bin:/bin", programs.display()));
        let outcome = run(shell.env("HOME", folder).env("CORPUSGATE_URL", &server.url), "");
        assert_eq!(outcome.code, 0, "{line}\n{outcome:?}");
        outcome.stdout
    };
    let mut printed = String::new();
    for (language, block) in blocks {
        if language == "sh" {
            printed = block.lines().map(shell).collect();
            database.extracted().await;
            continue;
        }
        for expected in block.lines() {
            let is_there = printed.lines().any(|line| words(line) == words(expected));
            assert!(is_there, "{expected}\nis not in\n{printed}");
        }
    }
    let read = |name| std::fs::read(folder.join(name)).unwrap();
    assert_eq!(read("copy.txt"), read("lease.txt"));
}

//! The integration tests: the real router, or the real binary, on a database of each test's own.
//! That is SQLite, or PostgreSQL if `TEST_DATABASE_URL` is set.

#![expect(clippy::unwrap_used, clippy::panic, reason = "that is how a test fails")]

#[macro_use]
mod harness;

mod accounts;
mod asking;
mod audit;
mod authzen;
mod bad_input;
mod cli;
mod cli_content;
mod console;
mod console_leaving;
mod console_library;
mod console_people;
mod console_tasks;
mod console_work;
mod content;
mod defaults;
mod django;
mod ending;
mod explanations;
mod extraction;
mod fairness;
mod faults;
mod files;
mod finding;
mod fixtures;
mod governance;
mod imports;
mod keeping;
mod limits;
mod live;
mod moments;
mod moving;
mod operations;
mod ownership;
mod people;
mod plans;
mod postgres;
mod properties;
mod protocol;
mod remarks;
mod replies;
mod reports;
mod requests;
mod rest;
mod roles;
mod scenarios;
mod schema;
mod search;
mod serial;
mod sharing;
mod starting;
mod statements;
mod tenure;
mod tokens;
mod tutorial;
mod uploads;

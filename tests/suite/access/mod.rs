//! Who has access to what, and changing that.

mod audit;
mod bulk;
mod checks;
mod defaults;
mod ending;
mod explanations;
mod governance;
mod ownership;
mod reports;
mod requests;
mod scenarios;
mod sharing;
mod tenure;

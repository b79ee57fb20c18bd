//! The `corpusgate` command.

fn main() {}

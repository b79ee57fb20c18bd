//! A progress bar on standard error. Unless that is a terminal, nothing is drawn.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar that counts `total` things, such as "files". It is wiped when dropped.
pub fn counting(total: usize, things: &'static str) -> ProgressBar {
    bar(total as u64, things, "{wide_bar} {human_pos} of {human_len} {msg}, {eta} left")
}

pub fn bar(total: u64, message: &'static str, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template);
    ProgressBar::new(total)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(message)
        .with_finish(ProgressFinish::AndClear)
}

//! `corpusgate extract`: the process that reads one file.

use std::io::{self, Read, Write};
use std::process::ExitCode;

use anyhow::ensure;

use super::{Format, office, pdf};
use crate::text::plain_text;

#[derive(clap::Args)]
pub struct Arguments {
    /// An extension such as pdf or docx, or the encoding of plain text
    format: Format,
    /// The processor time that it may use
    #[arg(long, default_value_t = 60)]
    seconds: u64,
}

/// Succeeds if it wrote all of the text.
pub fn run(Arguments { format, seconds }: Arguments) -> ExitCode {
    confine(seconds);
    match extract(format, &mut io::stdout().lock()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn extract(format: Format, output: &mut impl Write) -> anyhow::Result<()> {
    let mut content = Vec::new();
    io::stdin().read_to_end(&mut content)?;
    match format {
        Format::Pdf => pdf::write_text(content, output)?,
        Format::Office(format) => office::write_text(content, format, output)?,
        Format::Plain(declared) => {
            let text = plain_text::decode(&content, declared);
            ensure!(!plain_text::is_binary(&text), "it is not text");
            output.write_all(text.as_bytes())?;
        }
    }
    Ok(output.flush()?)
}

/// Caps its time and memory, lets it open no file or socket, puts it behind the server for the
/// processor, and ends it when the server ends.
#[cfg(unix)]
fn confine(seconds: u64) {
    use std::os::unix::process::parent_id;
    use std::time::Duration;
    use std::{process, thread};

    use rlimit::Resource;

    const MEMORY: u64 = 1 << 30;
    const NICENESS: i32 = 10;

    // Each of these is refused only where the limit is lower already.
    let _ = rustix::process::nice(NICENESS);
    let _ = Resource::CPU.set(seconds, seconds.saturating_add(1));
    for (resource, most) in [(Resource::DATA, MEMORY), (Resource::CORE, 0), (Resource::NOFILE, 0)] {
        let _ = resource.set(most, most);
    }
    let server = parent_id();
    thread::spawn(move || {
        while parent_id() == server {
            thread::sleep(Duration::from_millis(200));
        }
        process::abort();
    });
}

#[cfg(not(unix))]
fn confine(_seconds: u64) {}

//! Standard output and standard error.

use std::io::Write;

use covest_table::printable;

/// Shows notes and warnings.
pub(crate) fn say(notes: &[String], warnings: &[String], is_quiet: bool) {
    if !is_quiet {
        for text in notes.iter() {
            to_stderr("note", text);
        }
        for text in warnings.iter() {
            to_stderr("warning", text);
        }
    }
}

/// Writes to standard output. A reader that has left, such as `head`, is no failure.
pub(crate) fn print(bytes: &[u8]) -> anyhow::Result<()> {
    match std::io::stdout().write_all(bytes) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

pub(crate) fn to_stderr(level: &str, text: &str) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(std::io::stderr(), "{level}: {}", printable(text));
}

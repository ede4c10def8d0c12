//! Where a command's text goes: to the process's own streams, or to a program that has called the command.

use std::io::{ErrorKind, Write};

use scoped_tls_hkt::scoped_thread_local;

use crate::error::{Error, Result};

/// Takes what a command would write.
pub trait Console {
    /// A result, which would go to standard output.
    fn print(&self, text: &str);

    /// A line of progress or a warning, which would go to standard error.
    fn say(&self, line: &str);
}

scoped_thread_local!(pub(super) static CONSOLE: for<'a> &'a (dyn Console + 'a));

/// Writes a result. A reader that has gone, such as `head`, is no failure.
pub(super) fn print(text: &str) -> Result<()> {
    if CONSOLE.is_set() {
        CONSOLE.with(|console| console.print(text));
        return Ok(());
    }
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::failure(format_args!("cannot print the result: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, where a failure has nowhere to be reported.
pub(super) fn say(line: impl std::fmt::Display) {
    if CONSOLE.is_set() {
        CONSOLE.with(|console| console.say(&line.to_string()));
    } else {
        let _ = writeln!(std::io::stderr(), "{line}");
    }
}

//! Standard output, standard error and the exit status.

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use faultrig_source::diagnostic::Diagnostic;

use crate::error::{Error, Status};

/// Writes a line to standard error.
pub(super) fn notify(line: &str) {
    // There is nowhere left to report that standard error has failed.
    let _ = writeln!(anstream::stderr().lock(), "{line}");
}

#[derive(Debug, Default)]
pub(super) struct Console {
    status: Status,
    is_closed: bool,
}

impl Console {
    /// Prints a line. When the reader has gone, the command still finishes and gives its status.
    pub(super) fn print(&mut self, line: &dyn std::fmt::Display) {
        if self.is_closed {
            return;
        }
        if let Err(cause) = writeln!(anstream::stdout().lock(), "{line}") {
            self.is_closed = true;
            if cause.kind() != ErrorKind::BrokenPipe {
                self.fail(&Error::new(
                    Status::Unfinished,
                    Diagnostic::error(format!("cannot write to standard output: {cause}")),
                ));
            }
        }
    }

    pub(super) fn tell(&self, diagnostic: &Diagnostic) {
        let gap = if diagnostic.location.is_some() { "\n" } else { "" };
        notify(&format!("{}{gap}", diagnostic.styled()));
    }

    pub(super) fn fail(&mut self, error: &Error) {
        for diagnostic in &error.diagnostics {
            self.tell(diagnostic);
        }
        self.worsen(error.status);
    }

    pub(super) fn worsen(&mut self, status: Status) {
        self.status = self.status.max(status);
    }

    pub(super) fn exit_code(&self) -> ExitCode {
        self.status.code().into()
    }
}

//! What stops a command, and the exit status that goes with it.

use std::fmt;

use faultrig_source::diagnostic::Diagnostic;

/// How a command ended. Of several scenarios, the one that comes last here gives the status.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    #[default]
    AsExpected,
    NotAsExpected,
    Unfinished,
    BadInput,
}

impl Status {
    pub(crate) fn code(self) -> u8 {
        match self {
            Self::AsExpected => 0,
            Self::NotAsExpected => 1,
            Self::BadInput => 2,
            Self::Unfinished => 3,
        }
    }
}

/// Why a scenario could not be loaded or run to its end. It displays every cause with its place.
#[derive(Clone)]
pub struct Error {
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) status: Status,
}

impl Error {
    pub(crate) fn new(status: Status, diagnostic: Diagnostic) -> Self {
        Self { diagnostics: vec![diagnostic], status }
    }

    pub(crate) fn bad_input(message: impl Into<String>) -> Self {
        Self::new(Status::BadInput, Diagnostic::error(message))
    }

    pub(crate) fn first_message(&self) -> &str {
        let first = self.diagnostics.iter().find(|diagnostic| !diagnostic.is_warning);
        first.map_or("", |diagnostic| &diagnostic.message)
    }

    /// Its causes, and the warnings that came with them, in the order of the text.
    ///
    /// ```
    /// let error = faultrig::Loader::new().load_str("format = 1\nduraton = '1s'", "s.toml").unwrap_err();
    /// let cause = &error.diagnostics()[0];
    /// assert_eq!(cause.help.as_deref(), Some("did you mean `duration`?"));
    /// assert_eq!(cause.location.as_ref().unwrap().line, 2);
    /// ```
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// The exit status of the command line for it: 2 for bad input, 3 if the rig could not finish.
    pub fn exit_status(&self) -> u8 {
        self.status.code()
    }
}

#[doc(hidden)]
impl From<faultrig_traces::error::Error> for Error {
    fn from(error: faultrig_traces::error::Error) -> Self {
        Self::new(Status::BadInput, *error.0)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rendered: Vec<String> = self.diagnostics.iter().map(Diagnostic::to_string).collect();
        f.write_str(&rendered.join("\n\n"))
    }
}

/// The same as `Display`, so that `unwrap` in a user's test shows the places.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

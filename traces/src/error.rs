//! Why a trace cannot be read.

use faultrig_source::diagnostic::Diagnostic;

/// What is wrong with a trace. Its message names the file and the row.
#[derive(Debug)]
pub struct Error(pub Box<Diagnostic>);

impl Error {
    pub(crate) fn new(message: String, help: Option<&str>) -> Self {
        Self(Box::new(Diagnostic::error(message).with_help(help.map(String::from))))
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

//! The texts of a scenario: where they come from, and where in them a problem lies.

use std::path::{Path, PathBuf};

use faultrig_source::diagnostic::{Diagnostic, Location};
use faultrig_source::problem::{Problem, suggest};
use faultrig_source::span::Span;
use faultrig_source::text::read_text;

use super::builtin;

const BUILTIN: &str = "builtin:";

/// Where a text comes from.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    File(PathBuf),
    /// What follows `builtin:`, which is a plant or a path under `scenarios/`.
    Builtin(String),
    /// An option of the command line, by its name.
    Option(&'static str),
}

impl std::fmt::Display for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Builtin(name) => write!(f, "{BUILTIN}{name}"),
            Self::Option(name) => name.fmt(f),
        }
    }
}

fn builtin_path(name: &str) -> &str {
    builtin::PLANTS.iter().find(|(plant, _)| *plant == name).map_or(name, |(_, path)| path)
}

impl Origin {
    pub(crate) fn of(path: &Path) -> Self {
        path.to_str()
            .and_then(|path| path.strip_prefix(BUILTIN))
            .map_or_else(|| Self::File(path.into()), |name| Self::Builtin(name.into()))
    }

    /// The file that a text from here means by `path`.
    pub(crate) fn join(&self, path: &str) -> Self {
        match (self, Self::of(Path::new(path))) {
            // Backslashes count as separators everywhere, so that a file from Windows works.
            (Self::File(own), Self::File(_)) => {
                Self::File(own.with_file_name("").join(path.replace('\\', "/")))
            }
            (Self::Builtin(own), Self::File(_)) => Self::Builtin(format!(
                "{}/{path}",
                builtin_path(own).rsplit_once('/').unwrap_or_default().0
            )),
            (_, named) => named,
        }
    }

    /// The one form of all the ways to name this text.
    pub(crate) fn identity(&self) -> Self {
        match self {
            Self::File(path) => Self::File(path.canonicalize().unwrap_or_else(|_| path.clone())),
            Self::Builtin(name) => Self::Builtin(builtin_path(name).into()),
            Self::Option(_) => self.clone(),
        }
    }

    pub(crate) fn has_extension(&self, wanted: &str) -> bool {
        matches!(self, Self::File(path) if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted)))
    }

    /// Its name without folder and extension.
    pub(crate) fn stem(&self) -> String {
        let path = match self {
            Self::File(path) => path,
            Self::Builtin(name) => Path::new(name),
            Self::Option(name) => Path::new(name),
        };
        path.file_stem().unwrap_or_default().to_string_lossy().into()
    }

    /// The text, or what keeps it from being read.
    pub(crate) fn read(&self) -> Result<String, String> {
        match self {
            Self::File(path) => {
                read_text(path).map_err(|cause| format!("cannot read `{self}`: {cause}"))
            }
            Self::Builtin(name) => {
                let found = builtin::FILES
                    .iter()
                    .find(|(path, _)| *path == builtin_path(name))
                    .map(|(_, text)| (*text).into());
                let help = || {
                    suggest(name, builtin::PLANTS.iter().map(|(plant, _)| *plant))
                        .unwrap_or_default()
                };
                found.ok_or_else(|| format!("unknown built-in plant `{name}`; {}", help()))
            }
            Self::Option(_) => Ok(String::new()),
        }
    }
}

/// Every text that has been read, by the index that a [`Span`] gives.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources(Vec<(Origin, String)>);

impl Sources {
    pub(crate) fn add(&mut self, origin: Origin, text: String) -> u32 {
        self.0.push((origin, text));
        self.0.len() as u32 - 1
    }

    pub(crate) fn origin(&self, source: u32) -> &Origin {
        &self.0[source as usize].0
    }

    pub(crate) fn text(&self, source: u32) -> &str {
        &self.0[source as usize].1
    }

    pub(crate) fn all(&self) -> &[(Origin, String)] {
        &self.0
    }

    pub(crate) fn origins(&self) -> impl Iterator<Item = &Origin> {
        self.0.iter().map(|(origin, _)| origin)
    }

    pub(crate) fn locate(&self, span: Span) -> Location {
        Location::of(self.origin(span.source).to_string(), self.text(span.source), span)
    }

    /// Problems with their lines and columns. Past a screenful or two, the rest are only counted.
    pub(crate) fn diagnose(&self, problems: Vec<Problem>) -> Vec<Diagnostic> {
        const MOST: usize = 100;
        let new = |is_warning, message: String| match is_warning {
            true => Diagnostic::warning(message),
            false => Diagnostic::error(message),
        };
        let mut problems = problems.into_iter();
        let mut diagnostics = Vec::new();
        for Problem { span, message, help, is_warning } in problems.by_ref().take(MOST) {
            diagnostics.push(new(is_warning, message).with_help(help).at(self.locate(span)));
        }
        let more = problems.len();
        if more > 0 {
            let are_warnings = problems.all(|problem| problem.is_warning);
            diagnostics.push(new(are_warnings, format!("and {more} more")));
        }
        diagnostics
    }
}

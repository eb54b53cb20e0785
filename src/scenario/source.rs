//! The texts of a scenario: where they come from, and where in them a problem lies.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use faultrig_sim::config::{Data, Node};
use faultrig_source::diagnostic::{Diagnostic, Location};
use faultrig_source::problem::{Problem, suggest};
use faultrig_source::span::Span;
use faultrig_source::text::{read_bytes, read_text};
use xxhash_rust::xxh3::xxh3_64_with_seed;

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
            Self::File(path) => {
                let whole = path.canonicalize().or_else(|_| std::path::absolute(path));
                Self::File(whole.unwrap_or_else(|_| path.clone()))
            }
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

/// All that has been read for one scenario.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    /// By the index that a [`Span`] gives.
    texts: Vec<(Origin, String)>,
    binaries: Vec<(Origin, Vec<u8>)>,
    /// What is not to be read again, since its files may have been edited meanwhile. By identity.
    known_texts: BTreeMap<Origin, String>,
    known_binaries: BTreeMap<Origin, Vec<u8>>,
}

impl Sources {
    /// Empty ones that give these same files as they were read.
    pub(super) fn as_known(&self) -> Self {
        let texts = self.texts.iter().map(|(origin, text)| (origin.identity(), text.clone()));
        let binaries = self.binaries.iter().map(|(origin, it)| (origin.identity(), it.clone()));
        Self { known_texts: texts.collect(), known_binaries: binaries.collect(), ..Self::default() }
    }

    /// The text of a file, or what keeps it from being read.
    pub(super) fn read(&self, origin: &Origin) -> Result<String, String> {
        self.known_texts.get(&origin.identity()).cloned().map_or_else(|| origin.read(), Ok)
    }

    /// The same for its bytes, which are then among the sources.
    pub(super) fn read_bytes(&mut self, origin: &Origin) -> Result<Vec<u8>, String> {
        let bytes = match (self.known_binaries.get(&origin.identity()), origin) {
            (Some(known), _) => known.clone(),
            (None, Origin::File(path)) => {
                read_bytes(path).map_err(|cause| format!("cannot read `{origin}`: {cause}"))?
            }
            (None, _) => origin.read()?.into_bytes(),
        };
        self.binaries.push((origin.clone(), bytes.clone()));
        Ok(bytes)
    }

    pub(crate) fn add(&mut self, origin: Origin, text: String) -> u32 {
        self.texts.push((origin, text));
        self.texts.len() as u32 - 1
    }

    /// Adds a file in another language, and gives it as a string that stands where its name did.
    pub(super) fn embed(&mut self, origin: Origin, text: String, key_span: Span) -> Node {
        let end = text.len() as u32;
        let span = Span { source: self.add(origin, text.clone()), start: 0, end };
        Node { data: Data::Text(text), span, key_span }
    }

    pub(super) fn is_embedded(&self, node: &Node) -> bool {
        node.span.start == 0 && node.as_text() == Some(self.text(node.span.source))
    }

    pub(crate) fn origin(&self, source: u32) -> &Origin {
        &self.texts[source as usize].0
    }

    pub(crate) fn text(&self, source: u32) -> &str {
        &self.texts[source as usize].1
    }

    pub(crate) fn origins(&self) -> impl Iterator<Item = &Origin> {
        self.texts.iter().map(|(origin, _)| origin)
    }

    /// A hash of them all, wherever they lie.
    pub(super) fn hash(&self, seed: u64) -> u64 {
        let texts = self.texts.iter().map(|(_, text)| text.as_bytes());
        let binaries = self.binaries.iter().map(|(_, bytes)| &bytes[..]);
        texts.chain(binaries).fold(seed, |hash, bytes| xxh3_64_with_seed(bytes, hash))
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

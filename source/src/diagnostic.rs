//! Errors and warnings as they are shown.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde::Serialize;

use crate::span::Span;

/// One error or warning.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
    /// Where it is, if it is in a file.
    #[serde(flatten)]
    pub location: Option<Location>,
    /// Whether the work can go on all the same.
    #[serde(skip)]
    pub is_warning: bool,
}

/// A position in a file.
#[derive(Clone, Debug, Serialize)]
pub struct Location {
    /// The path as it was given, or the name of an option such as `--set`.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
    /// The character within the line, counted from 1.
    pub column: usize,
    /// The whole line.
    #[serde(skip)]
    text: String,
    /// The bytes of it that are meant.
    #[serde(skip)]
    marked: Range<usize>,
}

impl Location {
    /// Where a span of `text` begins. A span of several lines is marked to the end of its first.
    #[doc(hidden)]
    pub fn of(file: String, text: &str, span: Span) -> Self {
        let start = text.floor_char_boundary(span.start as usize);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line = text[line_start..].lines().next().unwrap_or_default();
        let within_line = |byte: usize| line.floor_char_boundary(byte.max(start) - line_start);
        Self {
            file,
            line: 1 + text[..line_start].matches('\n').count(),
            column: 1 + text[line_start..start].chars().count(),
            text: line.into(),
            marked: within_line(start)..within_line(span.end as usize),
        }
    }
}

#[doc(hidden)]
impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, location: None, is_warning: false }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self { is_warning: true, ..Self::error(message) }
    }

    #[must_use]
    pub fn with_help(self, help: Option<String>) -> Self {
        Self { help, ..self }
    }

    #[must_use]
    pub fn at(self, location: Location) -> Self {
        Self { location: Some(location), ..self }
    }

    /// As it displays, with colour codes.
    pub fn styled(&self) -> String {
        self.render(&Renderer::styled())
    }

    fn render(&self, renderer: &Renderer) -> String {
        let level = if self.is_warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(Location { file, line, text, marked, .. }) = &self.location {
            let annotation = AnnotationKind::Primary.span(marked.clone());
            let snippet = Snippet::source(text).line_start(*line).path(file);
            group = group.element(snippet.annotation(annotation));
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(help));
        }
        renderer.render(&[group])
    }
}

/// As the command line prints it, with the line of the file.
impl std::fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.render(&Renderer::plain()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_counts_characters_and_a_mark_ends_with_its_line() {
        let text = "a = 1\ngröße = oops\nb = 2";
        let start = text.find("oops").unwrap() as u32;
        let location = Location::of("f".into(), text, Span { source: 0, start, end: start + 8 });
        assert_eq!((location.line, location.column), (2, 9));
        assert_eq!(&location.text[location.marked], "oops");
    }
}

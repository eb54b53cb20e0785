//! Errors and warnings as they are shown.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde::Serialize;

/// One error or warning, with its place if it has one.
#[derive(Clone, Debug, Serialize)]
pub struct Diagnostic {
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
    #[serde(flatten)]
    pub location: Option<Location>,
    #[serde(skip)]
    pub is_warning: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Location {
    pub file: String,
    pub line: usize,
    pub column: usize,
    /// The whole line, and the bytes of it that are meant.
    #[serde(skip)]
    pub excerpt: (String, Range<usize>),
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, location: None, is_warning: false }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self { is_warning: true, ..Self::error(message) }
    }

    pub fn render(&self, renderer: &Renderer) -> String {
        let level = if self.is_warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(Location { file, line, excerpt: (text, bytes), .. }) = &self.location {
            group = group.element(
                Snippet::source(text)
                    .line_start(*line)
                    .path(file)
                    .annotation(AnnotationKind::Primary.span(bytes.clone())),
            );
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(help));
        }
        renderer.render(&[group])
    }
}

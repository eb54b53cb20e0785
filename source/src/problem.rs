//! Mistakes in what a user wrote, each with its span.

use std::cell::RefCell;

use crate::span::Span;

/// One mistake, or one doubt.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Problem {
    /// Where it is.
    pub span: Span,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    /// Whether the scenario can run all the same.
    pub is_warning: bool,
}

/// Collects problems, so that reading goes on after one and all are reported together.
#[derive(Debug, Default)]
pub struct Problems(RefCell<Vec<Problem>>);

impl Problems {
    /// Records a mistake.
    pub fn error(&self, span: Span, message: impl Into<String>) {
        self.error_with_help(span, message, None);
    }

    /// Records a mistake and its remedy.
    pub fn error_with_help(&self, span: Span, message: impl Into<String>, help: Option<String>) {
        self.0.borrow_mut().push(Problem {
            span,
            message: message.into(),
            help,
            is_warning: false,
        });
    }

    /// Records something that is valid but probably not what was meant.
    pub fn warn(&self, span: Span, message: impl Into<String>) {
        self.0.borrow_mut().push(Problem {
            span,
            message: message.into(),
            help: None,
            is_warning: true,
        });
    }

    /// Records a name that is none of the known ones, with the nearest valid spelling.
    pub fn unknown<'a>(
        &self,
        span: Span,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) {
        // Looking for the nearest spelling reads every known name, too slow for thousands of errors.
        const MOST_WITH_HELP: usize = 100;
        let help = (self.0.borrow().len() < MOST_WITH_HELP).then(|| suggest(name, known)).flatten();
        self.error_with_help(span, format!("unknown {what} `{name}`"), help);
    }

    /// Whether any mistake has been recorded.
    pub fn has_errors(&self) -> bool {
        self.0.borrow().iter().any(|problem| !problem.is_warning)
    }

    /// All problems in the order of the text, each once.
    pub fn into_sorted(self) -> Vec<Problem> {
        let mut problems = self.0.into_inner();
        problems.sort();
        problems.dedup();
        problems
    }
}

/// The known name nearest to `name`, or the list of them when none is near.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    const MOST_LISTED: usize = 24;
    const MOST_COMPARED_CHARS: usize = 200;
    let lower: String = name.to_lowercase().chars().take(MOST_COMPARED_CHARS).collect();
    let known: Vec<&str> = known.into_iter().collect();
    let (distance, nearest) = known
        .iter()
        .map(|&known| (strsim::osa_distance(&lower, &known.to_lowercase()), known))
        .min()?;
    Some(if distance <= 1 + lower.len() / 4 {
        format!("did you mean `{nearest}`?")
    } else if known.len() <= MOST_LISTED {
        format!("expected one of {}", quoted(known))
    } else {
        format!("the nearest is `{nearest}`")
    })
}

/// Names in backticks, separated by commas. A long list is cut short.
pub fn quoted<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const MOST: usize = 24;
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(MOST).map(|name| format!("`{name}`")).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

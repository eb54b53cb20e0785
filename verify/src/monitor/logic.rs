//! `not`, `and` and `or` over several streams.

use super::stream::Truth;

#[derive(Clone, Debug)]
pub(super) enum Logic {
    /// The value of the input with this index.
    Input(usize),
    Not(Box<Logic>),
    All(Vec<Logic>),
    Any(Vec<Logic>),
}

impl Logic {
    pub(super) fn value(&self, input: &impl Fn(usize) -> Truth) -> Truth {
        match self {
            Self::Input(index) => input(*index),
            Self::Not(inner) => !inner.value(input),
            Self::All(terms) => {
                terms.iter().map(|term| term.value(input)).min().unwrap_or(Truth::True)
            }
            Self::Any(terms) => {
                terms.iter().map(|term| term.value(input)).max().unwrap_or(Truth::False)
            }
        }
    }
}

//! A recursive net as it has been checked.

use super::term::Term;
use super::thread::State;

#[derive(Debug, Default)]
pub(super) struct Net {
    /// Each with its name and its capacity.
    pub(super) places: Vec<(String, Option<u32>)>,
    /// The transitions, and then the cut steps.
    pub(super) rules: Vec<Rule>,
    pub(super) initial: State,
}

/// Tokens on an arc: a term with a place.
#[derive(Clone, Debug)]
pub(super) struct Tokens {
    pub(super) place: u32,
    /// None in a place without data.
    pub(super) term: Option<Term>,
    pub(super) count: u32,
}

/// What is asked of the tokens that a pattern matches. No token serves two patterns of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    Consumed,
    Present,
    /// With nothing else in the place.
    Alone,
}

/// A transition or a cut step.
#[derive(Debug, Default)]
pub(super) struct Rule {
    pub(super) name: String,
    pub(super) needs: Vec<(Need, Tokens)>,
    pub(super) absent: Vec<Tokens>,
    /// The places that must hold just so many tokens.
    pub(super) totals: Vec<(u32, u64)>,
    /// The application condition and the guard.
    pub(super) guards: Vec<Term>,
    /// The event input that it waits for.
    pub(super) cause: Option<usize>,
    pub(super) update: Vec<(usize, bool)>,
    /// How many variables it has.
    pub(super) slots: usize,
    pub(super) deed: Deed,
}

#[derive(Debug, Default)]
pub(super) enum Deed {
    Elementary {
        gives: Vec<Tokens>,
        /// Each abstract transition, with the position of the ending among its own.
        preempts: Vec<(usize, usize)>,
    },
    Abstract {
        starts: Vec<Tokens>,
        /// Their terms read the variables of this rule, and after them those of the cut step.
        endings: Vec<Ending>,
        /// The variables that the endings read. A thread keeps no others.
        kept: Vec<usize>,
    },
    #[default]
    Cut,
}

/// The outputs of an abstract transition for one termination index.
#[derive(Debug)]
pub(super) struct Ending {
    pub(super) index: String,
    pub(super) gives: Vec<Tokens>,
    /// Whether it reads a variable of the cut step, which a preemption does not have.
    pub(super) reads_cut: bool,
}

impl Rule {
    pub(super) fn endings(&self) -> &[Ending] {
        if let Deed::Abstract { endings, .. } = &self.deed { endings } else { &[] }
    }
}

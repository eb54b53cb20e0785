//! The value of a subformula over time, on its way from one operator to the next.

use std::collections::VecDeque;

use crate::verdict::Moment;

/// A truth value. The three in the middle arise only when a run is cut short. `and` is the
/// minimum, `or` the maximum, and `not` reverses the order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Truth {
    False,
    /// Something must happen, has no deadline, and has not happened yet.
    Open,
    /// It depends on a window that reaches past the end.
    Unjudged,
    /// Something must never happen, and has not so far.
    Held,
    True,
}

impl From<bool> for Truth {
    fn from(value: bool) -> Self {
        if value { Self::True } else { Self::False }
    }
}

impl std::ops::Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::False => Self::True,
            Self::Open => Self::Held,
            Self::Unjudged => Self::Unjudged,
            Self::Held => Self::Open,
            Self::True => Self::False,
        }
    }
}

/// The part of a signal that has been decided and not yet read.
#[derive(Clone, Debug, Default)]
pub(super) struct Stream {
    /// Each value with the first position that it does not cover.
    pieces: VecDeque<(Moment, Truth)>,
    /// The first position that is not decided.
    known: Moment,
}

impl Stream {
    pub(super) fn known(&self) -> Moment {
        self.known
    }

    pub(super) fn len(&self) -> usize {
        self.pieces.len()
    }

    /// Gives `value` to all undecided positions before `end`.
    pub(super) fn extend(&mut self, end: Moment, value: impl Into<Truth>) {
        if end <= self.known {
            return;
        }
        let value = value.into();
        self.known = end;
        match self.pieces.back_mut() {
            Some(last) if last.1 == value => last.0 = end,
            _ => self.pieces.push_back((end, value)),
        }
    }

    /// The oldest value that has not been forgotten.
    pub(super) fn oldest(&self) -> Option<Truth> {
        self.pieces.front().map(|&(_, value)| value)
    }

    /// Forgets all before `at`, and gives the value there with where it ends, if it is decided.
    pub(super) fn read(&mut self, at: Moment) -> Option<(Moment, Truth)> {
        while self.pieces.front()?.0 <= at {
            self.pieces.pop_front();
        }
        self.pieces.front().copied()
    }

    /// The positions at which unread values end.
    pub(super) fn ends(&self) -> impl Iterator<Item = Moment> + '_ {
        self.pieces.iter().map(|&(end, _)| end)
    }
}

//! The decisions that both protocols share: what to answer, and what the answers add up to.

use faultrig_sim::{Io, Symbol};
use serde::{Deserialize, Serialize};

use super::table::{ModeId, Preference, Table};

/// An answer to a request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Answer {
    Reject,
    /// It can stay in this mode.
    Accept(Symbol),
    /// It can change to any of these, the first for choice.
    Reconfigure(Vec<Symbol>),
}

impl Answer {
    pub(super) fn modes(&self) -> &[Symbol] {
        match self {
            Self::Reject => &[],
            Self::Accept(mode) => std::slice::from_ref(mode),
            Self::Reconfigure(modes) => modes,
        }
    }
}

impl Table {
    /// Whether all the equipment of a mode is up.
    pub(super) fn is_usable(&self, mode: ModeId, io: &Io<'_>) -> bool {
        self.modes[mode].needs.iter().all(|&needed| !io.get(self.equipment[needed]))
    }

    /// The answer, from the mode `current`, to a member that wants to change to `goal`.
    pub(super) fn answer(
        &self,
        current: ModeId,
        asker: usize,
        goal: Symbol,
        io: &mut Io<'_>,
    ) -> Answer {
        let goes_with_goal = |mode: ModeId| {
            self.allowed.iter().any(|row| {
                row[asker].contains(&goal) && row[self.me].contains(&self.modes[mode].symbol)
            })
        };
        let reachable = std::iter::once(current)
            .chain(self.modes[current].changes_to.iter().copied().filter(|&mode| mode != current));
        let mut options: Vec<ModeId> =
            reachable.filter(|&mode| self.is_usable(mode, io) && goes_with_goal(mode)).collect();
        match &self.preference {
            _ if options.is_empty() => return Answer::Reject,
            Preference::Listed(first) => options.sort_by_key(|mode| {
                first.iter().position(|preferred| preferred == mode).unwrap_or(usize::MAX)
            }),
            Preference::Any => {
                let chosen = io.choose(options.len());
                options[..=chosen].rotate_right(1);
            }
        }
        if options[0] == current {
            return Answer::Accept(self.modes[current].symbol);
        }
        Answer::Reconfigure(
            options
                .into_iter()
                .filter(|&mode| mode != current)
                .map(|mode| self.modes[mode].symbol)
                .collect(),
        )
    }

    /// The allowed composition that the answers make, with each member's mode as early in its
    /// answer as those before it permit. The requester's own answer is its goal.
    pub(super) fn combine(&self, answers: &[Answer]) -> Option<Vec<Symbol>> {
        let ranks_in = |row: &super::table::Row| -> Option<Vec<usize>> {
            row.iter()
                .zip(answers)
                .map(|(modes, answer)| answer.modes().iter().position(|mode| modes.contains(mode)))
                .collect()
        };
        let best = self.allowed.iter().filter_map(ranks_in).min()?;
        Some(answers.iter().zip(best).map(|(answer, rank)| answer.modes()[rank]).collect())
    }
}

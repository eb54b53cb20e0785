//! What the kernel notes of each part, and which parts react in the next round.

use crate::model::{ActorId, Model};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Standing {
    /// How many crashes now hold it down.
    pub(super) crashes: u32,
    /// Whether hardware stands in for it.
    is_real: bool,
    is_woken: bool,
    pub(super) has_mail: bool,
    /// Whether its state may have changed since a search last asked.
    pub(super) has_reacted: bool,
}

impl Standing {
    pub(super) fn can_react(self) -> bool {
        self.crashes == 0 && !self.is_real
    }
}

#[derive(Debug)]
pub(crate) struct Roster {
    pub(super) parts: Vec<Standing>,
    woken: Vec<ActorId>,
}

impl Roster {
    pub(super) fn new(model: &Model) -> Self {
        let standing = |is_real| Standing { is_real, ..Standing::default() };
        let parts = model.parts.iter().map(|part| standing(part.is_real)).collect();
        Self { parts, woken: Vec::new() }
    }

    #[inline]
    pub(crate) fn wake(&mut self, part: ActorId) {
        if !std::mem::replace(&mut self.parts[part.index()].is_woken, true) {
            self.woken.push(part);
        }
    }

    #[inline]
    pub(super) fn is_asleep(&self) -> bool {
        self.woken.is_empty()
    }

    /// Takes the part that is woken, if it is the only one, as in most rounds.
    #[inline]
    pub(super) fn take_only(&mut self) -> Option<ActorId> {
        let [only] = self.woken[..] else { return None };
        self.woken.clear();
        self.parts[only.index()].is_woken = false;
        Some(only)
    }

    /// Moves all that are woken into `round`, in the order of their names.
    pub(super) fn take_all(&mut self, round: &mut Vec<ActorId>) {
        round.clear();
        std::mem::swap(round, &mut self.woken);
        round.sort_unstable();
        round.iter().for_each(|part| self.parts[part.index()].is_woken = false);
    }
}

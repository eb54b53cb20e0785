//! What the kernel notes of each part, and which parts react in the next round.

use crate::ids::ActorId;
use crate::model::Model;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PartFlags {
    /// How many crashes now hold it down.
    pub(crate) crashes: u32,
    /// Whether hardware stands in for it.
    is_real: bool,
    is_among_others: bool,
    pub(crate) has_mail: bool,
    /// Whether its state may have changed since a search last asked.
    pub(crate) has_reacted: bool,
}

impl PartFlags {
    /// Whether it can react and has no mail.
    #[inline]
    pub(crate) fn is_ordinary(self) -> bool {
        self.crashes | u32::from(self.is_real | self.has_mail) == 0
    }

    pub(crate) fn can_react(self) -> bool {
        self.crashes == 0 && !self.is_real
    }
}

#[derive(Debug)]
pub(crate) struct ReadySet {
    pub(crate) parts: Vec<PartFlags>,
    /// The first to be woken. In most rounds there is no other.
    first: Option<ActorId>,
    others: Vec<ActorId>,
}

impl ReadySet {
    pub(crate) fn new(model: &Model) -> Self {
        let flags = |is_real| PartFlags { is_real, ..PartFlags::default() };
        let parts = model.parts.iter().map(|part| flags(part.is_real)).collect();
        Self { parts, first: None, others: Vec::new() }
    }

    #[inline]
    pub(crate) fn wake(&mut self, part: ActorId) {
        if *self.first.get_or_insert(part) != part
            && !std::mem::replace(&mut self.parts[part.index()].is_among_others, true)
        {
            self.others.push(part);
        }
    }

    #[inline]
    pub(crate) fn is_asleep(&self) -> bool {
        self.first.is_none()
    }

    /// Takes the part that is woken, if it is the only one.
    #[inline]
    pub(crate) fn take_only(&mut self) -> Option<ActorId> {
        self.first.take_if(|_| self.others.is_empty())
    }

    /// Moves all that are woken into `round`, in the order of their names.
    pub(crate) fn take_all(&mut self, round: &mut Vec<ActorId>) {
        for part in &self.others {
            self.parts[part.index()].is_among_others = false;
        }
        round.clear();
        round.extend(self.first.take());
        round.append(&mut self.others);
        round.sort_unstable();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_round_has_each_woken_part_once_and_in_order() {
        let mut ready =
            ReadySet { parts: vec![PartFlags::default(); 4], first: None, others: Vec::new() };
        let mut round = Vec::new();
        for _ in 0..2 {
            for part in [2, 0, 2, 3, 0] {
                ready.wake(ActorId(part));
            }
            assert_eq!(ready.take_only(), None);
            ready.take_all(&mut round);
            assert_eq!(round, [0, 2, 3].map(ActorId));
            assert!(ready.is_asleep());
        }
    }
}

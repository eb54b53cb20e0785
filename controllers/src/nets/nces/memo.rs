//! Reactions that have been worked out before.
//!
//! A small controller goes round the same few markings for ever. While no place has more than one
//! token and nothing waits, what it does when its conditions change depends on those bits alone.

use std::sync::OnceLock;

use faultrig_sim::footprint::Footprint;
use faultrig_sim::{EventOutput, Output, Symbol};

use super::net::Marked;

/// One thing that a reaction does.
#[derive(Clone, Copy, Debug)]
pub(super) enum Effect {
    /// To the timer of the timed transition at this position.
    Start(u32),
    Cancel(u32),
    /// A place, with this signal, gets so many tokens.
    Mark(u32, Output<u32>, u32),
    Show(Output, bool),
    ShowSymbol(Output<Symbol>, Symbol),
    Fire(EventOutput),
    LoseEvent,
}

/// The cells after the last reaction, and with the conditions as they are now.
pub(super) type Situation = [Marked; 2];

#[derive(Debug)]
pub(super) struct Memo {
    pub(super) situation: Situation,
    pub(super) effects: Box<[Effect]>,
    pub(super) afterwards: Marked,
}

/// All rigs of a model share these. One that finds no room is not kept, which changes no result.
#[derive(Debug)]
pub(super) struct Memos(Box<[OnceLock<Memo>]>);

impl Memos {
    const PROBES: usize = 4;

    pub(super) fn new(transitions: usize) -> Self {
        Self(
            (0..(8 * transitions).min(1_024).next_power_of_two())
                .map(|_| OnceLock::new())
                .collect(),
        )
    }

    #[inline]
    fn slots(&self, [before, now]: Situation) -> impl Iterator<Item = &OnceLock<Memo>> {
        let hash = (before.bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ now.bits())
            .wrapping_mul(0xd6e8_feb8_6659_fd93);
        (0..Self::PROBES)
            .map(move |probe| &self.0[((hash >> 54) as usize + probe) & (self.0.len() - 1)])
    }

    #[inline]
    pub(super) fn find(&self, situation: Situation) -> Option<&Memo> {
        self.slots(situation).map_while(OnceLock::get).find(|known| known.situation == situation)
    }

    /// With the shortcuts themselves, if they are so few that the next is likely among them.
    pub(super) fn footprint(&self, footprint: &mut Footprint) {
        const FEW: usize = 4;
        footprint.add(self);
        let known = || self.0.iter().filter_map(|slot| Some((slot, slot.get()?)));
        if known().nth(FEW).is_none() {
            for (slot, memo) in known() {
                footprint.add(slot);
                footprint.add(&*memo.effects);
            }
        }
    }

    pub(super) fn keep(&self, situation: Situation, effects: &[Effect], afterwards: Marked) {
        if let Some(free) = self.slots(situation).find(|slot| slot.get().is_none()) {
            free.get_or_init(|| Memo { situation, effects: effects.into(), afterwards });
        }
    }
}

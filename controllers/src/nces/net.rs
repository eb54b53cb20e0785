//! A net with its modules flattened and its names resolved.

use faultrig_sim::{DurationRange, EventInput, EventOutput, Input, Output};

/// Places first, then condition inputs: all that a condition arc can read.
pub(super) type Cell = usize;

/// Transitions first, then event inputs: all that an event arc can come from.
pub(super) type Origin = usize;

#[derive(Debug, Default)]
pub(super) struct Net {
    pub(super) places: Vec<Place>,
    pub(super) transitions: Vec<Transition>,
    pub(super) condition_inputs: Vec<Input>,
    pub(super) event_inputs: Vec<EventInput>,
    /// Each is true while one of its places is marked.
    pub(super) condition_outputs: Vec<(Output, Vec<Cell>)>,
    /// Each occurs when one of its transitions fires.
    pub(super) event_outputs: Vec<(EventOutput, Vec<Origin>)>,
    /// The transitions that have an event arc from each origin.
    pub(super) followers: Vec<Vec<usize>>,
    /// The transitions that have an `after`.
    pub(super) timed: Vec<(usize, DurationRange)>,
}

#[derive(Debug)]
pub(super) struct Place {
    pub(super) name: String,
    pub(super) initial: u32,
    pub(super) signal: Output<u32>,
}

#[derive(Debug)]
pub(super) struct Transition {
    pub(super) name: String,
    pub(super) signal: EventOutput,
    pub(super) enabled: Output,
    /// Each place once, with its weight.
    pub(super) takes: Vec<(Cell, u32)>,
    pub(super) gives: Vec<(Cell, u32)>,
    pub(super) guards: Vec<Guard>,
    /// One entry for each event arc. An arc from an output of a module can have several origins.
    pub(super) causes: Vec<Vec<Origin>>,
    pub(super) needs_all_causes: bool,
}

/// A condition arc or an inhibitor arc.
#[derive(Debug)]
pub(super) struct Guard {
    pub(super) cells: Vec<Cell>,
    pub(super) weight: u32,
    pub(super) inhibits: bool,
}

impl Transition {
    pub(super) fn is_spontaneous(&self) -> bool {
        self.causes.is_empty()
    }

    #[inline]
    pub(super) fn fits(&self, tokens: &[u32]) -> bool {
        self.takes.iter().all(|&(place, weight)| tokens[place] >= weight)
    }

    /// Whether its places, conditions and inhibitors allow it, whatever its events and its timer.
    #[inline]
    pub(super) fn is_enabled(&self, cells: &[u32]) -> bool {
        self.fits(cells)
            && self.guards.iter().all(|guard| {
                guard.cells.iter().any(|&cell| cells[cell] >= guard.weight) != guard.inhibits
            })
    }

    /// Whether its event arcs are satisfied.
    pub(super) fn is_caused(&self, occurs: impl Fn(Origin) -> bool) -> bool {
        let is_satisfied = |origins: &Vec<Origin>| origins.iter().any(|&origin| occurs(origin));
        if self.needs_all_causes || self.is_spontaneous() {
            self.causes.iter().all(is_satisfied)
        } else {
            self.causes.iter().any(is_satisfied)
        }
    }
}

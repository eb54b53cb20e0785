//! A net with its modules flattened and its names resolved.

use std::collections::BTreeSet;

use faultrig_sim::model::shape::{GuardShape, NetShape, TransitionShape};
use faultrig_sim::signal::SignalId;
use faultrig_sim::{DurationRange, EventInput, EventOutput, Input, Io, Output, Setup, Symbol};

/// Places first, then condition inputs: all that a condition arc can read.
pub(super) type Cell = usize;

/// Transitions first, then event inputs: all that an event arc can come from.
pub(super) type Origin = usize;

#[derive(Clone, Debug, Default)]
pub(super) struct Net {
    pub(super) places: Vec<Place>,
    pub(super) transitions: Vec<Transition>,
    pub(super) condition_inputs: Vec<Reading>,
    pub(super) event_inputs: Vec<EventInput>,
    /// Each is true while one of its places is marked.
    pub(super) condition_outputs: Vec<(Output, Vec<Cell>)>,
    pub(super) symbol_outputs: Vec<SymbolOutput>,
    /// Each occurs when one of its transitions fires.
    pub(super) event_outputs: Vec<(EventOutput, Vec<Origin>)>,
    /// The transitions that have an event arc from each origin.
    pub(super) followers: Vec<Vec<usize>>,
    /// The transitions that have an `after`.
    pub(super) timed: Vec<(usize, DurationRange)>,
    pub(super) windows: Vec<Window>,
    /// The event inputs that set off reconfigurations, and so are never lost.
    pub(super) triggers: Vec<Origin>,
    /// Whether it has branches, timed arcs or reconfigurations.
    pub(super) is_extended: bool,
}

/// A condition that is no place.
#[derive(Clone, Copy, Debug)]
pub(super) enum Reading {
    Input(Input),
    Is(Input<Symbol>, Symbol),
    /// That a timed arc from this place is open, which its [`Window`] knows.
    Window(Cell),
}

impl Reading {
    #[inline]
    pub(super) fn holds(self, io: &Io<'_>) -> bool {
        match self {
            Self::Input(input) => io.get(input),
            Self::Is(input, symbol) => io.get(input) == symbol,
            Self::Window(_) => false,
        }
    }
}

/// The time since the marking of a place last changed, within which a timed arc is open.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub(super) place: Cell,
    pub(super) range: DurationRange,
    /// That of its [`Reading`].
    pub(super) cell: Cell,
}

/// It shows the first of its symbols that has a marked place.
#[derive(Clone, Debug)]
pub(super) struct SymbolOutput(pub(super) Output<Symbol>, pub(super) Vec<(Symbol, Vec<Cell>)>);

pub(super) fn marked_symbol(
    symbols: &[(Symbol, Vec<Cell>)],
    tokens: impl Fn(Cell) -> u32,
) -> Symbol {
    let found = symbols.iter().find(|(_, places)| places.iter().any(|&place| tokens(place) > 0));
    found.map_or(Symbol::NONE, |&(symbol, _)| symbol)
}

impl Net {
    /// Notes which transitions follow each event.
    pub(super) fn find_followers(&mut self) {
        self.followers = vec![Vec::new(); self.transitions.len() + self.event_inputs.len()];
        for (index, transition) in self.transitions.iter().enumerate() {
            for &origin in transition.causes.iter().flatten() {
                self.followers[origin].push(index);
            }
        }
    }

    /// The condition inputs that inhibit nothing and keep no `after` running.
    pub(super) fn enabling_inputs(&self) -> impl Iterator<Item = Input> {
        let timed = self.timed.iter().flat_map(|&(index, _)| &self.transitions[index].guards);
        let all = self.transitions.iter().flat_map(|transition| &transition.guards);
        let others = all.filter(|guard| guard.inhibits).chain(timed);
        let others: BTreeSet<Cell> = others.flat_map(|guard| &guard.cells).copied().collect();
        (self.places.len()..).zip(&self.condition_inputs).filter_map(move |(cell, reading)| {
            match *reading {
                Reading::Input(input) if !others.contains(&cell) => Some(input),
                _ => None,
            }
        })
    }

    pub(super) fn shape(&self, fires_singly: bool) -> NetShape {
        let cell = |&cell: &Cell| -> SignalId {
            self.places.get(cell).map_or_else(
                || match self.condition_inputs[cell - self.places.len()] {
                    Reading::Input(input) => input.into(),
                    Reading::Is(input, _) => input.into(),
                    Reading::Window(place) => self.places[place].signal.into(),
                },
                |place| place.signal.into(),
            )
        };
        let origin = |&origin: &Origin| -> SignalId {
            self.transitions.get(origin).map_or_else(
                || self.event_inputs[origin - self.transitions.len()].into(),
                |transition| transition.signal.into(),
            )
        };
        let guard = |guard: &Guard| GuardShape {
            sources: guard.cells.iter().map(cell).collect(),
            weight: guard.weight,
            inhibits: guard.inhibits,
        };
        let transition = |transition: &Transition| TransitionShape {
            signal: transition.signal.into(),
            enabled: transition.enabled.into(),
            takes: transition.takes.clone(),
            gives: transition.all_gives().copied().collect(),
            guards: transition.guards.iter().map(guard).collect(),
            causes: transition.causes.iter().flatten().map(origin).collect(),
            after: None,
        };
        let mut transitions: Vec<TransitionShape> =
            self.transitions.iter().map(transition).collect();
        for &(timed, after) in &self.timed {
            transitions[timed].after = Some(after);
        }
        let ports = self.condition_inputs.len()
            + self.event_inputs.len()
            + self.condition_outputs.len()
            + self.symbol_outputs.len()
            + self.event_outputs.len();
        NetShape {
            places: self.places.iter().map(|place| (place.signal.into(), place.initial)).collect(),
            transitions,
            fires_singly,
            is_recursive: false,
            is_extended: self.is_extended,
            has_ports: ports > 0,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Place {
    pub(super) name: String,
    pub(super) initial: u32,
    pub(super) signal: Output<u32>,
}

#[derive(Clone, Debug)]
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
    /// When it fires, one of these is drawn by its probability.
    pub(super) branches: Vec<Branch>,
    pub(super) probabilities: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub(super) signal: EventOutput,
    pub(super) gives: Vec<(Cell, u32)>,
}

/// Which of the first cells are not zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Marked(u64);

impl Marked {
    pub(super) const CELLS: usize = u64::BITS as usize;

    pub(super) fn bits(self) -> u64 {
        self.0
    }

    fn only(cell: Cell) -> Option<u64> {
        1_u64.checked_shl(u32::try_from(cell).ok()?)
    }

    pub(super) fn of(cells: &[u32]) -> Self {
        Self::of_all(cells.iter().take(Self::CELLS).map(|&tokens| tokens > 0))
    }

    #[inline]
    pub(super) fn of_all(cells: impl DoubleEndedIterator<Item = bool>) -> Self {
        Self(cells.rev().fold(0, |bits, is_marked| bits << 1 | u64::from(is_marked)))
    }

    /// The first `cells` of these, and then the others.
    pub(super) fn followed_by(self, cells: usize, others: Self) -> Self {
        Self::only(cells).map_or(self, |next| Self(self.0 & (next - 1) | others.0 << cells))
    }

    pub(super) fn update(&mut self, cell: Cell, tokens: u32) {
        let bit = Self::only(cell).unwrap_or(0);
        self.0 = if tokens > 0 { self.0 | bit } else { self.0 & !bit };
    }
}

/// What a transition asks of the first cells, as masks. Most need no other test.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sieve {
    full: u64,
    empty: u64,
    /// Whether all that passes it enables the transition.
    pub(super) is_exact: bool,
}

impl Sieve {
    pub(super) fn of(transition: &Transition) -> Self {
        let mut sieve = Self { full: 0, empty: 0, is_exact: true };
        let takes = transition
            .takes
            .iter()
            .map(|(cell, weight)| (std::slice::from_ref(cell), *weight, false));
        let guards =
            transition.guards.iter().map(|guard| (&guard.cells[..], guard.weight, guard.inhibits));
        for (cells, weight, inhibits) in takes.chain(guards) {
            let bits = cells.iter().try_fold(0, |bits, &cell| Some(bits | Marked::only(cell)?));
            match (bits, inhibits) {
                (Some(bits), true) if weight == 1 => sieve.empty |= bits,
                (Some(bit), false) if cells.len() == 1 && weight >= 1 => {
                    sieve.full |= bit;
                    sieve.is_exact &= weight == 1;
                }
                _ => sieve.is_exact = false,
            }
        }
        sieve
    }

    #[inline]
    pub(super) fn passes(self, Marked(bits): Marked) -> bool {
        (self.full & !bits) | (self.empty & bits) == 0
    }
}

/// A condition arc or an inhibitor arc.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Guard {
    pub(super) cells: Vec<Cell>,
    pub(super) weight: u32,
    pub(super) inhibits: bool,
}

impl Guard {
    #[inline]
    pub(super) fn holds(&self, cells: &[u32]) -> bool {
        self.cells.iter().any(|&cell| cells[cell] >= self.weight) != self.inhibits
    }
}

impl Transition {
    /// One with no arcs.
    pub(super) fn new(name: &str, signal: EventOutput, setup: &mut Setup<'_, '_>) -> Self {
        Self {
            name: name.into(),
            signal,
            enabled: setup.probe("enabled", name),
            takes: Default::default(),
            gives: Default::default(),
            guards: Default::default(),
            causes: Default::default(),
            needs_all_causes: false,
            branches: Default::default(),
            probabilities: Default::default(),
        }
    }

    /// Its output arcs, with those of every branch.
    pub(super) fn all_gives(&self) -> impl Iterator<Item = &(Cell, u32)> {
        self.gives.iter().chain(self.branches.iter().flat_map(|branch| &branch.gives))
    }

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
        self.fits(cells) && self.guards.iter().all(|guard| guard.holds(cells))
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

//! The model as a timed automaton, which is written down as the search gets to its states.
//!
//! A state here is discrete. Its timers that were started in one step share a clock, which tells
//! how long ago that was. A timer may run out once its clock has reached the start of its range, and
//! must before the clock passes the end.

use std::collections::BTreeMap;
use std::ops::Range;

use faultrig_sim::ids::ActorId;
use faultrig_sim::signal::SignalId;
use faultrig_sim::step::Cause;
use faultrig_sim::{Duration, DurationRange, Timer};

use super::budget::{Budget, Stop};
use super::intern::{Strings, Values};
use super::stepper::Stepper;
use super::zone::{Guard, Zone};

pub(super) type StateId = u32;
pub(super) type LabelId = u32;

/// A timer that runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Running {
    /// None for the horizon, which stops time and never runs out.
    pub(super) timer: Option<(ActorId, Timer)>,
    pub(super) range: DurationRange,
    /// 0 if it takes no time.
    pub(super) clock: usize,
    /// Unless 0, a clock that must have moved before it can run out.
    pub(super) barred_by: usize,
}

/// What can set off the next step.
#[derive(Clone, Debug)]
pub(super) struct Choice {
    pub(super) cause: Cause,
    /// The position of its timer.
    pub(super) running: Option<usize>,
    pub(super) guards: Vec<Guard>,
    /// Whether it is a fault or a request that may never come.
    pub(super) is_optional: bool,
}

impl Choice {
    /// The part of a zone in which it can be taken.
    pub(super) fn allowed(&self, zone: &Zone) -> Option<Zone> {
        let is_possible = self.guards.iter().all(|&guard| zone.meets(guard));
        is_possible.then(|| zone.clone().within(self.guards.iter().copied())).flatten()
    }
}

/// The timers of a state and what can happen there. Many states share one.
#[derive(Debug, Default)]
pub(super) struct Menu {
    pub(super) timers: Vec<Running>,
    pub(super) choices: Vec<Choice>,
    /// For each clock from 1 on, the most that it can show.
    pub(super) limits: Vec<Duration>,
    /// Whether no time can pass.
    pub(super) is_urgent: bool,
    /// Whether it may be that nothing more happens.
    pub(super) can_rest: bool,
}

impl Menu {
    /// The timer that stands for the horizon, if there is one.
    pub(super) fn horizon(&self) -> Option<Running> {
        self.timers.last().copied().filter(|last| last.timer.is_none())
    }

    /// That no timer has to run out now.
    pub(super) fn none_is_due(&self) -> impl Iterator<Item = Guard> {
        let timers = self.timers.iter().filter(|running| running.timer.is_some());
        timers.map(|running| Guard::below(running.clock, running.range.max()))
    }

    /// All that a zone becomes in the time that can pass here: any, or with `is_strict` any but none.
    pub(super) fn wait(&self, zone: &Zone, is_strict: bool) -> Option<Zone> {
        if self.is_urgent {
            return (!is_strict).then(|| zone.clone());
        }
        let limits = (1..).zip(&self.limits).map(|(clock, &limit)| Guard::at_most(clock, limit));
        zone.clone().later(is_strict).within(limits)
    }
}

/// Where a timer that runs after a step comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Source {
    /// The timer at this position before the step.
    Kept(usize),
    /// The one with this number among all that the step started.
    Started(u32),
}

/// What weak fairness and liveness are about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Action {
    Timer(ActorId, Timer),
    Transition(SignalId),
}

/// One of the answers that a step was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Fork {
    pub(super) answer: usize,
    /// The bits of its probability, if it has one.
    pub(super) chance: Option<u64>,
    /// How many timers the step had started by then.
    pub(super) starts: u32,
}

/// What a step asks of the clocks, what it does to them, and how to have the rig take it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Label {
    pub(super) cause: Cause,
    pub(super) is_optional: bool,
    pub(super) guards: Vec<Guard>,
    /// For each clock afterwards, the clock that it was; see [`Zone::renamed`].
    pub(super) clocks: Vec<usize>,
    /// For each timer afterwards.
    pub(super) sources: Vec<Source>,
    /// Timers by their position before, each with whether it is due at the instant of the step.
    pub(super) dues: Vec<(usize, bool)>,
    pub(super) picks: Vec<usize>,
    /// All its answers in order, if one of them has a probability.
    pub(super) forks: Vec<Fork>,
    /// How many timers it started, including those that it stopped again.
    pub(super) starts: u32,
    pub(super) actions: Vec<Action>,
}

impl Label {
    pub(super) fn of(cause: Cause) -> Self {
        let (guards, clocks, sources, dues, picks, forks, actions) = Default::default();
        Self {
            cause,
            is_optional: false,
            guards,
            clocks,
            sources,
            dues,
            picks,
            forks,
            starts: 0,
            actions,
        }
    }

    /// What the step makes of a zone, if it can be taken there. One more clock may come along, as the last.
    pub(super) fn apply(&self, zone: &Zone, more: Option<usize>) -> Option<Zone> {
        let zone = zone.clone().within(self.guards.iter().copied())?;
        Some(more.map_or_else(
            || zone.renamed(&self.clocks),
            |more| zone.renamed(&[&self.clocks[..], &[more]].concat()),
        ))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub(super) to: StateId,
    pub(super) label: LabelId,
    /// The atoms at the step.
    pub(super) valuation: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct State {
    pub(super) menu: u32,
    /// The atoms between steps.
    pub(super) valuation: u32,
    /// Where its entries in `known` begin: one for each choice.
    first: usize,
}

/// What has been seen of the nets.
#[derive(Debug, Default)]
pub(super) struct Sightings {
    /// The most tokens in each place.
    pub(super) bounds: BTreeMap<SignalId, u32>,
    /// Whether each transition has fired.
    pub(super) has_fired: BTreeMap<SignalId, bool>,
}

#[derive(Debug, Default)]
pub(super) struct Tables {
    pub(super) initial: Vec<Move>,
    pub(super) states: Vec<State>,
    pub(super) menus: Vec<Menu>,
    pub(super) labels: Values<Label>,
    /// Only those that can occur.
    pub(super) valuations: Strings,
    pub(super) moves: Vec<Move>,
    /// The moves of a choice, as their number and the first, once they are known for any zone.
    known: Vec<(u32, usize)>,
    pub(super) sightings: Sightings,
    /// Whether some step has known only bounds for how far a movement had got.
    pub(super) is_approximate: bool,
}

impl Tables {
    pub(super) fn menu(&self, state: StateId) -> &Menu {
        &self.menus[self.states[state as usize].menu as usize]
    }

    pub(super) fn add_state(&mut self, menu: u32, valuation: u32) {
        self.states.push(State { menu, valuation, first: self.known.len() });
        self.known.resize(self.known.len() + self.menus[menu as usize].choices.len(), (0, 0));
    }

    /// Notes that the moves from `first` to the last are all that a choice has.
    pub(super) fn remember(&mut self, state: StateId, choice: usize, first: usize) {
        self.known[self.states[state as usize].first + choice] =
            ((self.moves.len() - first) as u32, first);
    }

    fn recall(&self, state: StateId, choice: usize) -> Option<Range<usize>> {
        let (count, first) = self.known[self.states[state as usize].first + choice];
        (count > 0).then_some(first..first + count as usize)
    }

    pub(super) fn bytes(&self) -> usize {
        const MENU_BYTES: usize = 1_500;
        const LABEL_BYTES: usize = 600;
        size_of_val(&self.states[..])
            + size_of_val(&self.moves[..])
            + size_of_val(&self.known[..])
            + self.valuations.bytes()
            + self.menus.len() * MENU_BYTES
            + self.labels.len() * LABEL_BYTES
    }
}

/// Where moves come from that are not yet known.
#[derive(Debug)]
pub(super) enum Supply<'a> {
    Rig(Box<Stepper<'a>>),
    /// Nowhere, as the search that wrote them down has stopped for this reason.
    Ended(Stop),
}

#[derive(Debug)]
pub(super) struct Machine<'a> {
    pub(super) tables: Tables,
    pub(super) supply: Supply<'a>,
}

impl Machine<'_> {
    /// Gives the moves that a choice has when the clocks are within `zone`, which passes its guards.
    pub(super) fn moves(
        &mut self,
        state: StateId,
        choice: usize,
        zone: &Zone,
        budget: &Budget<'_>,
        moves: &mut Vec<Move>,
    ) -> Result<(), Stop> {
        moves.clear();
        match (self.tables.recall(state, choice), &mut self.supply) {
            (Some(known), _) => moves.extend_from_slice(&self.tables.moves[known]),
            (None, Supply::Rig(stepper)) => {
                stepper.step(&mut self.tables, state, choice, zone, budget, moves)?
            }
            (None, Supply::Ended(stop)) => return Err(stop.clone()),
        }
        Ok(())
    }

    pub(super) fn bytes(&self) -> usize {
        self.tables.bytes()
            + if let Supply::Rig(stepper) = &self.supply { stepper.bytes() } else { 0 }
    }
}

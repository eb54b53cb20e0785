//! Net condition/event systems: modular, timed Petri nets with condition arcs and event arcs.

mod conflict;
mod net;
mod read;
mod step;

use std::collections::{BTreeSet, VecDeque};

use faultrig_sim::problem::quoted;
use faultrig_sim::{DurationRange, EventOutput, Io, Part, Setup, Tally, Timer, limits};
use serde::{Deserialize, Serialize};

use self::net::Net;
use self::step::{Firing, Step};

/// Runs, for no time, while a net that is not reactive has a step of its own to take.
const OWN_STEP: Timer = Timer::new(0);

/// The timer of the `after` with this position among the timed transitions.
fn after_timer(position: usize) -> Timer {
    Timer::new(1 + position as u32)
}

pub(crate) struct Nces {
    net: Net,
    firing: Firing,
    spontaneous: Vec<usize>,
    /// For each transition, its position among the timed ones.
    timing: Vec<Option<usize>>,
    lost_events: Tally,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    /// The marking. During a reaction the condition inputs follow it.
    cells: Vec<u32>,
    /// For each timed transition, whether it has been enabled for long enough.
    is_ripe: Vec<bool>,
    #[serde(skip)]
    scratch: Scratch,
}

/// Buffers that hold nothing of importance once a step of the rig is over.
#[derive(Debug, Default)]
struct Scratch {
    step: Step,
    ready: Vec<usize>,
    /// Events for other parts, from successive steps of the net. They go out one step to a round,
    /// so that they arrive in the order in which they happened.
    outgoing: VecDeque<Vec<EventOutput>>,
}

impl Nces {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A net condition/event system. Its ports are its `inputs` and `outputs`; its places and transitions are signals too.");
        let rules = [
            ("reactive", Firing::Reactive),
            ("maximal", Firing::Maximal),
            ("single", Firing::Single),
            ("subsets", Firing::Subsets),
        ];
        let firing = setup.optional("firing", "reactive", "Which spontaneous transitions fire together: `reactive`, `maximal`, `single` or `subsets`.");
        let firing = firing
            .and_then(|entry| entry.one_of("firing rule", &rules))
            .unwrap_or(Firing::Reactive);
        let lost_events = setup.tally("lost_events", "Events that found no enabled transition.");
        setup.can_crash();
        let net = read::read(setup);
        let spontaneous = (0..net.transitions.len())
            .filter(|&index| net.transitions[index].is_spontaneous())
            .collect();
        let mut timing = vec![None; net.transitions.len()];
        net.timed
            .iter()
            .enumerate()
            .for_each(|(position, &(transition, _))| timing[transition] = Some(position));
        Self { net, firing, spontaneous, timing, lost_events }
    }

    #[inline]
    fn is_ready(&self, transition: usize, cells: &[u32], is_ripe: &[bool]) -> bool {
        self.net.transitions[transition].is_enabled(cells)
            && self.timing[transition].is_none_or(|position| is_ripe[position])
    }

    /// Starts and stops the timers to suit the marking, and lists the spontaneous transitions that
    /// may fire.
    fn survey(&self, state: &mut State, io: &mut Io<'_>) {
        for (position, &(transition, after)) in self.net.timed.iter().enumerate() {
            if !self.net.transitions[transition].is_enabled(&state.cells) {
                state.is_ripe[position] = false;
                io.cancel(after_timer(position));
            } else if !state.is_ripe[position] && !io.is_running(after_timer(position)) {
                io.start(after_timer(position), after);
            }
        }
        state.scratch.ready.clear();
        state.scratch.ready.extend(
            self.spontaneous
                .iter()
                .filter(|&&index| self.is_ready(index, &state.cells, &state.is_ripe)),
        );
    }

    /// Takes one step of the net, with the event inputs that arrived more than `served` times.
    fn step(&self, state: &mut State, served: u32, io: &mut Io<'_>) {
        let State { cells, is_ripe, scratch: Scratch { step, ready, outgoing } } = state;
        let net = &self.net;
        step.begin(net, &cells[..net.places.len()]);
        for (index, &input) in net.event_inputs.iter().enumerate() {
            if io.received(input) > served {
                step.include(net.transitions.len() + index);
            }
        }
        step.complete(
            net,
            self.firing,
            ready,
            |transition| self.is_ready(transition, cells, is_ripe),
            io,
        );

        cells[..net.places.len()].copy_from_slice(&step.tokens);
        let mut for_others = Vec::new();
        let mut emit = |event: EventOutput, io: &mut Io<'_>| {
            if io.is_wired(event) { for_others.push(event) } else { io.fire(event) }
        };
        for &origin in &step.origins {
            let (transition, followers) = (net.transitions.get(origin), &net.followers[origin]);
            if (transition.is_none() || !followers.is_empty())
                && !followers.iter().any(|&follower| step.occurs(follower))
            {
                io.add(self.lost_events, 1);
            }
            let Some(transition) = transition else { continue };
            for &(place, weight) in &transition.gives {
                match cells[place].checked_add(weight) {
                    Some(tokens) => cells[place] = tokens,
                    None => io.halt_at_limit(format!(
                        "the place `{}` is past the limit of {} tokens",
                        net.places[place].name,
                        u32::MAX
                    )),
                }
            }
            if let Some(position) = self.timing[origin] {
                is_ripe[position] = false;
            }
            emit(transition.signal, io);
        }
        for (output, _) in net
            .event_outputs
            .iter()
            .filter(|(_, origins)| origins.iter().any(|&origin| step.occurs(origin)))
        {
            emit(*output, io);
        }
        if !for_others.is_empty() {
            outgoing.push_back(for_others);
        }
        self.survey(state, io);
    }

    fn run_until_quiet(&self, state: &mut State, io: &mut Io<'_>) {
        let mut restless = BTreeSet::new();
        for steps in 0..limits::ROUNDS {
            if state.scratch.ready.is_empty() || io.is_halted() {
                return;
            }
            self.step(state, u32::MAX, io);
            if steps >= limits::ROUNDS / 2 {
                restless.extend(
                    state
                        .scratch
                        .step
                        .origins
                        .iter()
                        .map(|&origin| self.net.transitions[origin].name.as_str()),
                );
            }
        }
        io.halt(format!(
            "the net never settles: a zero-delay loop through {} is past the limit of {} steps",
            quoted(restless),
            limits::ROUNDS
        ));
    }

    fn publish(&self, cells: &[u32], io: &mut Io<'_>) {
        for (place, &tokens) in self.net.places.iter().zip(cells) {
            io.set(place.signal, tokens);
        }
        for (output, places) in &self.net.condition_outputs {
            io.set(*output, places.iter().any(|&place| cells[place] > 0));
        }
    }
}

impl Part for Nces {
    type State = State;

    fn initial(&self) -> State {
        let cells = self.net.places.iter().map(|place| place.initial).collect();
        State { cells, is_ripe: vec![false; self.net.timed.len()], scratch: Scratch::default() }
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        state.cells.extend(self.net.condition_inputs.iter().map(|&input| u32::from(io.get(input))));
        let mut is_own_turn = io.expired(OWN_STEP);
        for (position, &(transition, _)) in self.net.timed.iter().enumerate() {
            if io.expired(after_timer(position)) {
                state.is_ripe[position] = true;
                is_own_turn = self.net.transitions[transition].is_spontaneous();
            }
        }
        self.survey(state, io);

        let arrivals =
            self.net.event_inputs.iter().map(|&input| io.received(input)).max().unwrap_or(0);
        let has_work = arrivals > 0 || !state.scratch.ready.is_empty();
        (0..arrivals).for_each(|served| self.step(state, served, io));
        if self.firing != Firing::Reactive {
            if is_own_turn {
                self.step(state, u32::MAX, io);
            }
            if state.scratch.ready.is_empty() {
                io.cancel(OWN_STEP);
            } else if !io.is_running(OWN_STEP) {
                io.start(OWN_STEP, DurationRange::ZERO);
            }
        } else if io.is_initial() && arrivals == 0 && has_work {
            io.wake_at_start();
        } else {
            self.run_until_quiet(state, io);
        }

        if has_work {
            self.publish(&state.cells, io);
        }
        if io.is_probed() {
            self.net.transitions.iter().for_each(|transition| {
                io.set(transition.enabled, transition.is_enabled(&state.cells))
            });
        }
        state.scratch.outgoing.pop_front().into_iter().flatten().for_each(|event| io.fire(event));
        if !state.scratch.outgoing.is_empty() {
            io.again();
        }
        state.cells.truncate(self.net.places.len());
    }
}

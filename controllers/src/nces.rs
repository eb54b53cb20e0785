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
    /// The event inputs that each of the next steps of the net starts from.
    arrivals: VecDeque<Vec<usize>>,
    #[serde(skip)]
    scratch: Scratch,
}

impl State {
    fn has_work(&self) -> bool {
        !self.scratch.ready.is_empty() || !self.arrivals.is_empty()
    }
}

/// Buffers that hold nothing of importance once a step of the rig is over.
#[derive(Debug, Default)]
struct Scratch {
    step: Step,
    ready: Vec<usize>,
    /// The step of the rig in which the net last took one of its own.
    last_stepped: Option<u64>,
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

    /// Takes one step of the net, with the events that have waited longest.
    fn step(&self, state: &mut State, io: &mut Io<'_>) {
        let State {
            cells,
            is_ripe,
            arrivals,
            scratch: Scratch { step, ready, outgoing, last_stepped },
        } = state;
        let net = &self.net;
        *last_stepped = Some(io.step_number());
        step.begin(net, &cells[..net.places.len()]);
        arrivals
            .pop_front()
            .into_iter()
            .flatten()
            .for_each(|input| step.include(net.transitions.len() + input));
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

    /// When one `after` runs out, so do all that end at the same instant, since they may have to
    /// fire together. Tells whether a spontaneous transition is among them.
    fn ripen(&self, state: &mut State, io: &mut Io<'_>) -> bool {
        let mut is_own_turn = false;
        if (0..self.net.timed.len()).any(|position| io.expired(after_timer(position))) {
            for (position, &(transition, _)) in self.net.timed.iter().enumerate() {
                if io.expired(after_timer(position)) || io.is_due(after_timer(position)) {
                    io.cancel(after_timer(position));
                    state.is_ripe[position] = true;
                    is_own_turn |= self.net.transitions[transition].is_spontaneous();
                }
            }
        }
        is_own_turn
    }

    /// Queues the events of this round, and tells whether there were any. An event that has
    /// arrived twice takes two steps.
    fn collect_arrivals(&self, state: &mut State, io: &mut Io<'_>) -> bool {
        let inputs = &self.net.event_inputs;
        let most = inputs.iter().map(|&input| io.received(input)).max().unwrap_or(0);
        if state.arrivals.len() + most as usize >= limits::ROUNDS as usize {
            io.halt_at_limit(format!(
                "more than the limit of {} events wait for the net",
                limits::ROUNDS
            ));
            return false;
        }
        state.arrivals.extend((0..most).map(|served| {
            (0..inputs.len()).filter(|&index| io.received(inputs[index]) > served).collect()
        }));
        most > 0
    }

    fn run_until_quiet(&self, state: &mut State, io: &mut Io<'_>) {
        let mut restless = BTreeSet::new();
        for steps in 0..limits::ROUNDS {
            if !state.has_work() || io.is_halted() {
                return;
            }
            self.step(state, io);
            if steps >= limits::ROUNDS / 2 {
                restless.extend(
                    state.scratch.step.origins.iter().filter_map(|&origin| {
                        Some(self.net.transitions.get(origin)?.name.as_str())
                    }),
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
        State { cells, is_ripe: vec![false; self.net.timed.len()], ..State::default() }
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        state.cells.extend(self.net.condition_inputs.iter().map(|&input| u32::from(io.get(input))));
        let is_own_turn = self.ripen(state, io) || io.expired(OWN_STEP);
        self.survey(state, io);
        let has_arrivals = self.collect_arrivals(state, io);
        let has_work = state.has_work();
        if self.firing != Firing::Reactive {
            if is_own_turn || (has_arrivals && state.scratch.last_stepped != Some(io.step_number()))
            {
                self.step(state, io);
            }
            if !state.has_work() {
                io.cancel(OWN_STEP);
            } else if !io.is_running(OWN_STEP) {
                io.start(OWN_STEP, DurationRange::ZERO);
            }
        } else if io.is_initial() && has_work && !has_arrivals {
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

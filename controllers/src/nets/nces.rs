//! Net condition/event systems: modular, timed Petri nets with condition arcs and event arcs.

mod conflict;
mod memo;
mod module;
mod net;
mod read;
mod reconfigurable;
mod step;
mod structure;
mod window;

use std::collections::{BTreeSet, VecDeque};

use faultrig_sim::footprint::Footprint;
use faultrig_sim::{DurationRange, EventOutput, Io, Part, Setup, Tally, Timer, limits};
use faultrig_source::problem::quoted;
use serde::{Deserialize, Serialize};

use self::memo::{Effect, Memos, Situation};
use self::module::Module;
use self::net::{Marked, Net, Place, Sieve, SymbolOutput, Transition, marked_symbol};
pub(crate) use self::reconfigurable::Reconfigurable;
use self::step::{Firing, Step};
use self::window::Phase;
use super::pnml::{Pnml, PnmlTransition};

/// Runs, for no time, while a net that is not reactive has a step of its own to take.
const OWN_STEP: Timer = Timer::new(0);

/// The timer of the `after` with this position among the timed transitions.
fn after_timer(position: usize) -> Timer {
    Timer::new(1 + position as u32)
}

pub(crate) struct Nces {
    net: Net,
    firing: Firing,
    /// One for each transition.
    sieves: Vec<Sieve>,
    spontaneous: Vec<(usize, Sieve)>,
    /// For each transition, its position among the timed ones.
    timing: Vec<Option<usize>>,
    memos: Memos,
    /// None in a net without events.
    lost_events: Option<Tally>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Clock {
    Idle,
    Running,
    /// Its transition has been enabled for long enough.
    Ripe,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    /// The marking. During a reaction the condition inputs follow it.
    cells: Vec<u32>,
    /// One for each timed transition.
    clocks: Vec<Clock>,
    /// One for each timed arc.
    phases: Vec<Phase>,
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
    marked: Marked,
    /// Whether `marked` is known, and tells the whole state.
    is_simple: bool,
    /// Of this reaction, if it may become a shortcut.
    effects: Option<Vec<Effect>>,
    /// The step of the rig in which the net last took one of its own.
    last_stepped: Option<u64>,
    /// Events for other parts, from successive steps of the net. They go out one step to a round,
    /// so that they arrive in the order in which they happened.
    outgoing: VecDeque<Vec<EventOutput>>,
}

impl Nces {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A net condition/event system. Its ports are its `inputs` and `outputs`; its places and transitions are signals too.");
        let (nces, _) = Self::read(setup);
        nces.declared(setup)
    }

    fn read<'a>(setup: &mut Setup<'_, 'a>) -> (Self, Module<'a>) {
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
        let (net, module) = read::read(setup);
        (Self::of(net, firing, Some(lost_events)), module)
    }

    pub(crate) fn from_pnml(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A place/transition net from a PNML file, which fires one transition in each step. Its places and transitions are signals, by their `id`.");
        let pnml = setup.required("file", "The file.").and_then(Pnml::read);
        if pnml.is_none() {
            setup.excuse_all();
        }
        let Pnml { places, transitions } = pnml.unwrap_or_default();
        let mut net = Net { followers: vec![Vec::new(); transitions.len()], ..Net::default() };
        for (name, initial) in places {
            net.places.push(Place { signal: setup.internal(&name, initial, ""), name, initial });
        }
        for PnmlTransition { id, takes, gives } in transitions {
            let signal = setup.internal_event(&id, "");
            let takes = takes.into_iter().collect();
            let gives = gives.into_iter().collect();
            net.transitions.push(Transition {
                takes,
                gives,
                ..Transition::new(&id, signal, setup)
            });
        }
        Self::of(net, Firing::Single, None).declared(setup)
    }

    fn declared(self, setup: &mut Setup<'_, '_>) -> Self {
        setup.can_crash();
        // It has come to rest, so an input that can only enable has no effect when it goes.
        if self.firing == Firing::Reactive && !self.net.is_extended {
            for input in self.net.enabling_inputs() {
                setup.ignore_falls(input);
            }
        }
        setup.shape(self.net.shape(self.firing == Firing::Single));
        self
    }

    fn of(net: Net, firing: Firing, lost_events: Option<Tally>) -> Self {
        let sieves: Vec<Sieve> = net.transitions.iter().map(Sieve::of).collect();
        let spontaneous = (sieves.iter().copied().enumerate())
            .filter(|&(index, _)| net.transitions[index].is_spontaneous())
            .collect();
        let mut timing = vec![None; net.transitions.len()];
        for (position, &(transition, _)) in net.timed.iter().enumerate() {
            timing[transition] = Some(position);
        }
        Self {
            memos: Memos::new(net.transitions.len()),
            net,
            firing,
            sieves,
            spontaneous,
            timing,
            lost_events,
        }
    }

    #[inline(always)]
    fn is_enabled(&self, transition: usize, cells: &[u32], marked: Marked) -> bool {
        let sieve = self.sieves[transition];
        sieve.passes(marked)
            && (sieve.is_exact || self.net.transitions[transition].is_enabled(cells))
    }

    #[inline]
    fn is_ready(&self, transition: usize, cells: &[u32], marked: Marked, clocks: &[Clock]) -> bool {
        self.is_enabled(transition, cells, marked)
            && self.timing[transition].is_none_or(|position| clocks[position] == Clock::Ripe)
    }

    #[inline(always)]
    fn carry_out(&self, effect: Effect, state: &mut State, io: &mut Io<'_>) {
        match effect {
            Effect::Start(position) => {
                state.clocks[position as usize] = Clock::Running;
                self.start_after(position as usize, io);
            }
            Effect::Cancel(position) => {
                state.clocks[position as usize] = Clock::Idle;
                io.cancel(after_timer(position as usize));
            }
            Effect::Mark(place, signal, tokens) => {
                state.cells[place as usize] = tokens;
                io.set(signal, tokens);
            }
            Effect::Show(output, value) => io.set(output, value),
            Effect::ShowSymbol(output, symbol) => io.set(output, symbol),
            Effect::Fire(event) => io.fire(event),
            Effect::LoseEvent => {
                if let Some(lost) = self.lost_events {
                    io.add(lost, 1);
                }
            }
        }
    }

    #[inline(never)]
    fn start_after(&self, position: usize, io: &mut Io<'_>) {
        io.start(after_timer(position), self.net.timed[position].1);
    }

    fn act(&self, effect: Effect, state: &mut State, io: &mut Io<'_>) {
        if let Some(effects) = &mut state.scratch.effects {
            effects.push(effect);
        }
        self.carry_out(effect, state, io);
    }

    /// Starts and stops the timers to suit the marking, and lists the spontaneous transitions that
    /// may fire.
    fn survey(&self, state: &mut State, io: &mut Io<'_>) {
        let marked = state.scratch.marked;
        for (position, &(transition, _)) in self.net.timed.iter().enumerate() {
            match (self.is_enabled(transition, &state.cells, marked), state.clocks[position]) {
                (false, Clock::Idle) | (true, Clock::Running | Clock::Ripe) => {}
                (false, _) => self.act(Effect::Cancel(position as u32), state, io),
                (true, Clock::Idle) => self.act(Effect::Start(position as u32), state, io),
            }
        }
        state.scratch.ready.clear();
        for &(index, sieve) in &self.spontaneous {
            if sieve.passes(marked) && self.is_ready(index, &state.cells, marked, &state.clocks) {
                state.scratch.ready.push(index);
            }
        }
    }

    /// Takes one step of the net, with the events that have waited longest.
    fn step(&self, state: &mut State, io: &mut Io<'_>) {
        let net = &self.net;
        let mut step = std::mem::take(&mut state.scratch.step);
        let State { cells, clocks, arrivals, scratch, .. } = state;
        scratch.last_stepped = Some(io.step_number());
        step.begin(net, &cells[..net.places.len()]);
        if let Some(inputs) = arrivals.pop_front() {
            for input in inputs {
                step.include(net.transitions.len() + input);
            }
        }
        let is_ready = |transition| self.is_ready(transition, cells, scratch.marked, clocks);
        step.complete(net, self.firing, &scratch.ready, is_ready, io);
        self.fire(&mut step, state, io);
        state.scratch.step = step;
        self.survey(state, io);
    }

    /// Moves the tokens of a step, and tells of it.
    fn fire(&self, step: &mut Step, state: &mut State, io: &mut Io<'_>) {
        let net = &self.net;
        step.give(net, io);
        self.restart_windows(&step.tokens, state, io);
        let mut for_others = Vec::new();
        let mut emit = |event: EventOutput, state: &mut State, io: &mut Io<'_>| {
            if io.is_wired(event) {
                for_others.push(event)
            } else {
                self.act(Effect::Fire(event), state, io)
            }
        };
        for &origin in &step.origins {
            let transition = net.transitions.get(origin);
            let followers = &net.followers[origin];
            if (transition.is_none() || !followers.is_empty())
                && !followers.iter().any(|&follower| step.occurs(follower))
                && !net.triggers.contains(&origin)
            {
                self.act(Effect::LoseEvent, state, io);
            }
            let Some(transition) = transition else { continue };
            for &(place, _) in transition.takes.iter().chain(transition.all_gives()) {
                state.scratch.marked.update(place, step.tokens[place]);
                let signal = net.places[place].signal;
                self.act(Effect::Mark(place as u32, signal, step.tokens[place]), state, io);
            }
            if let Some(position) = self.timing[origin] {
                state.clocks[position] = Clock::Idle;
            }
            emit(transition.signal, state, io);
        }
        for &(transition, branch) in &step.drawn {
            emit(net.transitions[transition].branches[branch].signal, state, io);
        }
        for (output, origins) in &net.event_outputs {
            if origins.iter().any(|&origin| step.occurs(origin)) {
                emit(*output, state, io);
            }
        }
        if !for_others.is_empty() {
            state.scratch.outgoing.push_back(for_others);
        }
        if std::mem::take(&mut step.had_conflict) || !state.scratch.outgoing.is_empty() {
            state.scratch.effects = None;
        }
    }

    /// When one `after` runs out, so do all that end at the same instant, since they may have to
    /// fire together. Tells whether a spontaneous transition is among them.
    fn ripen(&self, state: &mut State, io: &mut Io<'_>) -> bool {
        let mut is_own_turn = false;
        if io.expired_timer().is_some_and(|timer| timer != OWN_STEP) {
            for (position, &(transition, _)) in self.net.timed.iter().enumerate() {
                if io.expired(after_timer(position)) || io.is_due(after_timer(position)) {
                    io.cancel(after_timer(position));
                    state.clocks[position] = Clock::Ripe;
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
        let most = inputs.iter().fold(0, |most, &input| most.max(io.received(input)));
        if most == 0 {
            return false;
        }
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
        true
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

    /// What a shortcut goes by, if this reaction is to nothing but conditions.
    #[inline]
    fn situation(&self, state: &State, io: &Io<'_>) -> Option<Situation> {
        let has_events = || self.net.event_inputs.iter().any(|&input| io.received(input) > 0);
        if !state.scratch.is_simple || io.expired_timer().is_some() || has_events() {
            return None;
        }
        let inputs = Marked::of_all(self.net.condition_inputs.iter().map(|input| input.holds(io)));
        Some([
            state.scratch.marked,
            state.scratch.marked.followed_by(self.net.places.len(), inputs),
        ])
    }

    fn is_simple(&self, state: &State, io: &Io<'_>) -> bool {
        self.firing == Firing::Reactive
            && !self.net.is_extended
            && state.cells.len() <= Marked::CELLS
            && !(io.is_probed() || io.is_initial() || io.is_halted())
            && state.scratch.outgoing.is_empty()
            && state.cells.iter().all(|&tokens| tokens <= 1)
            && !state.clocks.contains(&Clock::Ripe)
    }

    fn show_outputs(&self, state: &mut State, io: &mut Io<'_>) {
        for (output, places) in &self.net.condition_outputs {
            self.act(
                Effect::Show(*output, places.iter().any(|&place| state.cells[place] > 0)),
                state,
                io,
            );
        }
        for SymbolOutput(output, symbols) in &self.net.symbol_outputs {
            self.act(
                Effect::ShowSymbol(*output, marked_symbol(symbols, |place| state.cells[place])),
                state,
                io,
            );
        }
    }

    /// Works a reaction out, and keeps it as a shortcut if it can be one.
    #[inline(never)]
    fn learn(&self, situation: Option<Situation>, state: &mut State, io: &mut Io<'_>) {
        state.scratch.effects = situation.map(|_| Vec::new());
        self.work_out(state, io);
        if let Some((situation, effects)) =
            situation.zip(state.scratch.effects.take()).filter(|_| state.scratch.is_simple)
        {
            self.memos.keep(situation, &effects, state.scratch.marked);
        }
    }

    fn work_out(&self, state: &mut State, io: &mut Io<'_>) {
        state
            .cells
            .extend(self.net.condition_inputs.iter().map(|input| u32::from(input.holds(io))));
        self.tend_windows(state, io);
        state.scratch.marked = Marked::of(&state.cells);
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
        } else if has_work {
            self.run_until_quiet(state, io);
        }

        if has_work {
            self.show_outputs(state, io);
        }
        if io.is_probed() {
            for transition in &self.net.transitions {
                io.set(transition.enabled, transition.is_enabled(&state.cells))
            }
        }
        if let Some(events) = state.scratch.outgoing.pop_front() {
            for event in events {
                io.fire(event);
            }
        }
        if !state.scratch.outgoing.is_empty() {
            io.again();
        }
        state.scratch.is_simple = self.is_simple(state, io);
        state.cells.truncate(self.net.places.len());
    }
}

impl Part for Nces {
    type State = State;

    fn initial(&self) -> State {
        let cells = self.net.places.iter().map(|place| place.initial).collect();
        State {
            cells,
            clocks: vec![Clock::Idle; self.net.timed.len()],
            phases: vec![Phase::Unset; self.net.windows.len()],
            ..State::default()
        }
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        let situation = self.situation(state, io);
        if let Some(memo) = situation.and_then(|situation| self.memos.find(situation)) {
            for &effect in &memo.effects {
                self.carry_out(effect, state, io);
            }
            state.scratch.marked = memo.afterwards;
        } else {
            self.learn(situation, state, io);
        }
    }

    /// That of a reaction that takes a shortcut.
    fn footprint(&self, state: &State, footprint: &mut Footprint) {
        footprint.add(&self.net.places);
        footprint.add(&self.net.event_inputs);
        footprint.add(&self.net.condition_inputs);
        footprint.add(&self.net.condition_inputs[..]);
        footprint.add(&state.scratch.is_simple);
        footprint.add(&state.scratch.marked);
        footprint.add(&state.cells);
        footprint.add(&state.cells[..]);
        self.memos.footprint(footprint);
    }
}

//! Recursive Petri nets: a tree of threads, each with its own marking, with features and with data on the tokens.

mod check;
mod firing;
mod net;
mod ports;
mod read;
mod rule;
mod syntax;
mod term;
mod thread;

use std::collections::BTreeSet;

use faultrig_sim::{DurationRange, Io, Part, Setup, Tally, Timer, limits};
use faultrig_source::problem::quoted;

use self::firing::{Firing, Situation, Trouble};
use self::net::Net;
use self::ports::Ports;
use self::thread::State;

/// Runs, for no time, while a net that is not reactive has a step of its own to take.
const OWN_STEP: Timer = Timer::new(0);

pub(crate) struct RecursiveNet {
    net: Net,
    ports: Ports,
    is_reactive: bool,
    lost_events: Tally,
}

/// A state, with how often each rule has fired on the way to it.
type Outcome = (State, Vec<u32>);

impl RecursiveNet {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A recursive Petri net with features and with data on its tokens. Its ports are its `inputs` and `outputs`; its places, transitions, cut steps and features are signals too.");
        let doc = "`single` takes one firing in each step of the rig. `reactive` fires until the net is quiet.";
        let firing = setup.optional("firing", "single", doc);
        let is_reactive = firing.and_then(|entry| {
            entry.one_of("firing rule", &[("single", false), ("reactive", true)])
        });
        let lost_events = setup.tally("lost_events", "Events that found no enabled transition.");
        setup.can_crash();
        let (net, ports) = read::read(setup);
        setup.shape(ports.shape(&net));
        Self { net, ports, is_reactive: is_reactive.unwrap_or(false), lost_events }
    }

    /// Takes one of the firings, if there is any.
    fn step(
        &self,
        firings: &[Firing],
        state: &mut State,
        inputs: &[i64],
        io: &mut Io<'_>,
    ) -> Result<(), Trouble> {
        let Some(firing) = firings.get(io.choose(firings.len())) else { return Ok(()) };
        *state = Situation { net: &self.net, state, inputs }.after(firing)?;
        self.ports.announce(firing.rule, io);
        if let Some(doubt) = firing.doubt.as_ref() {
            io.warn(|| doubt.clone());
        }
        Ok(())
    }

    /// Every way in which the net can come to rest. Orders of firing that end alike are one.
    fn outcomes(
        &self,
        state: &State,
        inputs: &[i64],
        io: &mut Io<'_>,
    ) -> Result<BTreeSet<Outcome>, Trouble> {
        let mut open = vec![(state.clone(), vec![0; self.net.rules.len()])];
        let mut seen = BTreeSet::new();
        let mut outcomes = BTreeSet::new();
        while let Some((state, counts)) = open.pop() {
            let situation = Situation { net: &self.net, state: &state, inputs };
            let firings = situation.firings(|rule| rule.cause.is_none())?;
            for firing in &firings {
                if let Some(doubt) = &firing.doubt {
                    io.warn(|| doubt.clone());
                }
                let mut next = (situation.after(firing)?, counts.clone());
                next.1[firing.rule] += 1;
                if seen.insert(next.clone()) {
                    open.push(next);
                }
            }
            if seen.len() > limits::CONFLICT_SETS {
                let most = counts.iter().copied().max().unwrap_or(0);
                let busiest =
                    self.net.rules.iter().zip(&counts).filter(|&(_, &count)| count > most / 100);
                return Err(Trouble::Mistake(format!(
                    "the net never settles, or in too many orders: firing {} is past the limit of {} states in one step",
                    quoted(busiest.map(|(rule, _)| rule.name.as_str())),
                    limits::CONFLICT_SETS
                )));
            }
            if firings.is_empty() {
                outcomes.insert((state, counts));
            }
        }
        Ok(outcomes)
    }

    fn settle(&self, state: &mut State, inputs: &[i64], io: &mut Io<'_>) -> Result<(), Trouble> {
        let mut outcomes = Vec::from_iter(self.outcomes(state, inputs, io)?);
        if let [(_, first), (_, second), ..] = &outcomes[..] {
            let fired = (0..first.len()).filter(|&rule| first[rule] + second[rule] > 0);
            self.warn_of_conflict(fired, io);
        }
        let (rest, counts) = outcomes.swap_remove(io.choose(outcomes.len()));
        for (rule, &count) in counts.iter().enumerate() {
            for _ in 0..count {
                self.ports.announce(rule, io);
            }
        }
        *state = rest;
        Ok(())
    }

    fn warn_of_conflict(&self, rules: impl Iterator<Item = usize>, io: &mut Io<'_>) {
        io.warn(|| {
            let names: BTreeSet<&str> = rules.map(|rule| self.net.rules[rule].name.as_str()).collect();
            format!("it has a choice in firing {}, which a real controller would always make the same way", quoted(names))
        });
    }

    fn work(&self, state: &mut State, io: &mut Io<'_>) -> Result<(), Trouble> {
        let inputs = &self.ports.read(io)[..];
        let enabled = |state: &State, cause| {
            Situation { net: &self.net, state, inputs }.firings(|rule| rule.cause == cause)
        };
        let arrivals = self.ports.arrivals(io);
        for &event in &arrivals {
            let firings = enabled(state, Some(event))?;
            io.add(self.lost_events, firings.is_empty().into());
            if self.is_reactive && firings.len() > 1 {
                self.warn_of_conflict(firings.iter().map(|firing| firing.rule), io);
            }
            self.step(&firings, state, inputs, io)?;
            if self.is_reactive {
                self.settle(state, inputs, io)?;
            }
        }
        if io.expired(OWN_STEP) {
            self.step(&enabled(state, None)?, state, inputs, io)?;
        }
        match (self.is_reactive, enabled(state, None)?.is_empty()) {
            (_, true) => io.cancel(OWN_STEP),
            (true, false) if io.is_initial() => io.wake_at_start(),
            (true, false) => self.settle(state, inputs, io)?,
            (false, false) if io.is_running(OWN_STEP) => {}
            (false, false) => io.start(OWN_STEP, DurationRange::ZERO),
        }
        self.ports.show(state, io);
        if io.is_probed() {
            let firings = Situation { net: &self.net, state, inputs }.firings(|_| true)?;
            self.ports.show_enabled(firings.iter().map(|firing| firing.rule), io);
        }
        Ok(())
    }
}

impl Part for RecursiveNet {
    type State = State;

    fn initial(&self) -> State {
        self.net.initial.clone()
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        match self.work(state, io) {
            Ok(()) => {}
            Err(Trouble::Mistake(message)) => io.halt(message),
            Err(Trouble::Limit(message)) => io.halt_at_limit(message),
        }
    }
}

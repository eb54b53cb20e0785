//! Opening a model to the outside: some of its parts are real, and some signals cross over.

use std::collections::BTreeSet;

use crate::ids::ActorId;
use crate::model::{Effect, FaultSpec, Model, Onset};
use crate::signal::{Role, SignalId, Signals};
use crate::time::Time;

/// Where the simulation ends.
#[derive(Clone, Debug, Default)]
pub struct Boundary {
    /// The parts that are not simulated.
    pub real: BTreeSet<ActorId>,
    /// The signals that cross, in either direction.
    pub mapped: BTreeSet<SignalId>,
    /// The faults that the outside brings about. The rig only keeps their time.
    pub injected: BTreeSet<ActorId>,
}

/// What the rig is to do next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Next {
    /// Let its next timer run out.
    Timer,
    /// Take in values, and for events numbers of occurrences.
    Inputs(Time, Vec<(SignalId, i64)>),
    /// End the run at this time.
    End(Time),
}

/// What a fault is aimed at.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    /// A whole part.
    Part(ActorId),
    /// One signal.
    Signal(SignalId),
}

impl FaultSpec {
    /// What it is aimed at, unless it is the outside's to bring about.
    pub fn target(&self) -> Option<Target> {
        match self.effect {
            Effect::Part(part) | Effect::Crash(part) => Some(Target::Part(part)),
            Effect::Tap(signal, _) => Some(Target::Signal(signal)),
            Effect::Outside => None,
        }
    }

    /// The signals that its `when` reads.
    pub fn reads(&self) -> Vec<SignalId> {
        if let Onset::When(condition, _) = &self.onset { condition.signals() } else { Vec::new() }
    }
}

impl Boundary {
    /// Whether the signal belongs to a real part.
    pub fn is_real(&self, model: &Model, signal: SignalId) -> bool {
        model.owner(signal).is_some_and(|part| self.real.contains(&part))
    }

    /// Whether the outside would drive the signal: an output of a real part, or an input of a
    /// simulated one.
    pub fn comes_in(&self, model: &Model, signal: SignalId) -> bool {
        self.is_real(model, signal) != (model.signals[signal].role == Role::Input)
    }
}

impl Model {
    /// The part that a signal belongs to.
    pub fn owner(&self, signal: SignalId) -> Option<ActorId> {
        self.routes[signal.index()].owner
    }

    /// Every part with its name.
    pub fn parts(&self) -> impl Iterator<Item = (ActorId, &str)> + Clone {
        (0..self.parts.len() as u32).map(|index| (ActorId(index), self.actor_name(ActorId(index))))
    }

    /// Each wired input with the signals that its wire reads.
    pub fn wiring(&self) -> impl Iterator<Item = (SignalId, Vec<SignalId>)> {
        self.wires.iter().map(|wire| (wire.target, wire.source.signals()))
    }

    /// The inputs that stimuli fire or set.
    pub fn stimulated(&self) -> impl Iterator<Item = SignalId> {
        self.stimuli.iter().filter(|stimulus| stimulus.at.is_some()).flat_map(|stimulus| {
            stimulus.fires.iter().copied().chain(stimulus.sets.iter().map(|&(input, _)| input))
        })
    }

    /// Each part that sends messages, with its link.
    pub fn talkers(&self) -> &[(ActorId, ActorId)] {
        &self.talkers
    }

    /// The simulated parts that share a spot with a real one. Workpieces cannot cross.
    pub fn neighbours_of(&self, real: &BTreeSet<ActorId>) -> BTreeSet<ActorId> {
        let shared =
            self.spots.iter().filter(|spot| spot.users.iter().any(|user| real.contains(user)));
        shared.flat_map(|spot| &spot.users).copied().filter(|user| !real.contains(user)).collect()
    }

    /// Whether it has been opened to the outside, which can always act: it never deadlocks.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// Why the rig cannot know the value of a signal, if that is so.
    pub fn blind_spot(&self, signal: SignalId) -> Option<&'static str> {
        self.routes[signal.index()].blind_spot
    }

    /// Stops simulating the real parts, and leaves the signals that come in to the outside alone.
    pub fn open(&mut self, boundary: &Boundary) {
        self.is_open = true;
        for part in &boundary.real {
            self.parts[part.index()].is_real = true;
        }
        let incoming: BTreeSet<SignalId> = boundary
            .mapped
            .iter()
            .copied()
            .filter(|&signal| boundary.comes_in(self, signal))
            .collect();
        self.wires.retain(|wire| !incoming.contains(&wire.target));
        self.route_wires();
        for stimulus in &mut self.stimuli {
            stimulus.fires.retain(|input| !incoming.contains(input));
            stimulus.sets.retain(|(input, _)| !incoming.contains(input));
        }
        for actor in &boundary.injected {
            let index = actor.index() - self.parts.len();
            if let Effect::Tap(signal, _) =
                std::mem::replace(&mut self.faults[index].effect, Effect::Outside)
            {
                self.routes[signal.index()].taps.retain(|fault| fault.index() != index);
            }
        }

        let neighbours = self.neighbours_of(&boundary.real);
        for ((id, signal), route) in self.signals.iter().zip(&mut self.routes) {
            route.is_driven_otherwise |= incoming.contains(&id);
            route.blind_spot = match route.owner {
                _ if id == Signals::DEADLOCK => Some("cannot be known of real parts"),
                Some(part) if boundary.real.contains(&part) && !boundary.mapped.contains(&id) => {
                    Some("belongs to a real part and is not mapped")
                }
                Some(part)
                    if neighbours.contains(&part)
                        && matches!(signal.role, Role::Internal | Role::Tally) =>
                {
                    Some("depends on what a real part does to simulated workpieces")
                }
                _ => None,
            };
        }
    }
}

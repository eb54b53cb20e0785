//! A checked scenario with every name resolved: all that rigs of it have in common.

pub mod explore;
pub(crate) mod hash_keys;
pub mod shape;

use std::any::Any;
use std::sync::{Arc, OnceLock};

use faultrig_source::span::Span;

use self::explore::{Explore, FaultKind};
use self::hash_keys::Keys;
use self::shape::NetShape;
use crate::attribute::AttributeCodec;
use crate::expr::Expr;
use crate::ids::{ActorId, FaultId};
use crate::signal::{Role, SignalId, Signals};
use crate::time::{Duration, DurationRange};

pub(crate) struct Actor {
    pub(crate) name: String,
    pub(crate) span: Span,
}

pub(crate) struct PartSpec {
    pub(crate) kind: String,
    /// What a rig spawns the part from. Its type is that of a later layer, `handle::Blueprint`.
    pub(crate) blueprint: Box<dyn Any + Send + Sync>,
    /// The index of its first signal, and one past that of its last.
    pub(crate) signals: (u32, u32),
    /// The signals that a crash clears.
    pub(crate) outputs: Vec<SignalId>,
    pub(crate) fault_kinds: Vec<FaultKind>,
    /// Its structure, if it is a net.
    pub(crate) shape: Option<NetShape>,
    /// Whether some formula reads one of its probes.
    pub(crate) is_probed: bool,
    /// Whether hardware stands in for it, so that it never reacts.
    pub(crate) is_real: bool,
}

/// What a change of one signal sets off.
#[derive(Clone, Debug, Default)]
pub(crate) struct Route {
    pub(crate) is_event: bool,
    /// Whether its value can influence what happens next, and so belongs to the state.
    pub(crate) steers: bool,
    pub(crate) is_watched: bool,
    /// Whether it is an input that its own part supplies, or that hardware drives.
    pub(crate) is_driven_otherwise: bool,
    pub(crate) blind_spot: Option<&'static str>,
    pub(crate) owner: Option<ActorId>,
    /// The part whose input it is.
    pub(crate) reader: Option<ActorId>,
    /// Whether its reader need not be woken when it turns false.
    pub(crate) ignores_falls: bool,
    /// The signal faults that it passes through, in order.
    pub(crate) taps: Vec<FaultId>,
    /// The inputs wired straight to it.
    pub(crate) copies: Vec<SignalId>,
    /// The indices of the computed wires that read it.
    pub(crate) wires: Vec<u32>,
}

#[derive(Debug)]
pub(crate) struct Wire {
    pub(crate) target: SignalId,
    pub(crate) source: Expr,
}

/// A fault as the scenario describes it.
#[derive(Debug)]
pub struct FaultSpec {
    /// Its name.
    pub name: String,
    /// Its kind and target, for people: `dr1 down`.
    pub description: String,
    /// The signal `active(name)`.
    pub active: SignalId,
    /// When it starts.
    pub onset: Onset,
    /// How long it lasts, if not for good.
    pub lasts: Option<DurationRange>,
    /// Whether and when it comes again.
    pub recurrence: Recurrence,
    pub(crate) effect: Effect,
}

/// How a fault comes more than once.
#[derive(Debug, Default)]
pub struct Recurrence {
    /// The most times that a search or `repeat` begins it, if the scenario says.
    pub times: Option<u32>,
    /// From one beginning to the next, once it has begun.
    pub repeat: Option<DurationRange>,
    /// From each time in a list `at` to the next.
    pub intervals: Vec<Duration>,
}

impl FaultSpec {
    /// How often a search may begin it. One with `repeat` comes again by itself.
    pub fn most_injections(&self) -> usize {
        match self.recurrence {
            Recurrence { times: Some(times), repeat: None, .. } => times as usize,
            _ => 1,
        }
    }

    /// Whether a search can have it begin more than once in a run.
    pub fn recurs(&self) -> bool {
        self.most_injections() > 1 || self.recurrence.repeat.is_some()
    }
}

/// When a fault starts.
#[derive(Debug)]
pub enum Onset {
    /// Never by itself.
    Dormant,
    /// At a time within the range.
    At(DurationRange),
    /// A delay after the first step at which the condition holds.
    When(Expr, DurationRange),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Effect {
    /// The part sees the fault and acts it out.
    Part(ActorId),
    Crash(ActorId),
    Tap(SignalId, Tap),
    /// Hardware or an operator brings it about.
    Outside,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Tap {
    Stuck(i64),
    Inverted,
    Delayed(DurationRange),
    Chatter(DurationRange),
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Stimulus {
    /// None for a request, which comes only when a search says so.
    pub(crate) at: Option<DurationRange>,
    pub(crate) every: Option<DurationRange>,
    pub(crate) fires: Vec<SignalId>,
    pub(crate) sets: Vec<(SignalId, i64)>,
}

#[derive(Debug, Default)]
pub(crate) struct SpotSpec {
    pub(crate) name: String,
    /// The signal that counts its pieces, once the spot's owner has declared it.
    pub(crate) count: Option<SignalId>,
    /// The parts that a change wakes.
    pub(crate) users: Vec<ActorId>,
}

/// Which group an actor belongs to, and its index there.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Who {
    Part,
    Fault(FaultId),
    Stimulus(usize),
}

/// What some commands need of every part, and a kind may lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ability {
    /// Its state can be saved, restored and compared.
    Saving,
    /// Its states can be searched, which takes saving too.
    Exploring,
}

/// A checked scenario, ready to be run any number of times.
#[derive(Default)]
pub struct Model {
    pub(crate) signals: Signals,
    pub(crate) routes: Vec<Route>,
    pub(crate) actors: Vec<Actor>,
    pub(crate) parts: Vec<PartSpec>,
    pub(crate) faults: Vec<FaultSpec>,
    /// The faults that have a `when`.
    pub(crate) conditional_faults: Vec<FaultId>,
    pub(crate) stimuli: Vec<Stimulus>,
    /// Every wire comes after the wires that drive what it reads.
    pub(crate) wires: Vec<Wire>,
    pub(crate) spots: Vec<SpotSpec>,
    /// What parts may record on workpieces.
    pub(crate) attributes: Vec<AttributeCodec>,
    pub(crate) talkers: Vec<(ActorId, ActorId)>,
    /// The parts that bring in workpieces, each with how many unless they never run out.
    pub(crate) supplies: Vec<(ActorId, Option<u64>)>,
    /// The parts that scan, each with the signal that tells when it is at rest.
    pub(crate) scanners: Vec<(ActorId, SignalId)>,
    /// The parts that leave out some of what can happen, each with what and how to have it.
    pub(crate) omissions: Vec<(ActorId, String)>,
    /// What parts cannot do, each with why.
    pub(crate) inabilities: Vec<(ActorId, Ability, String)>,
    pub(crate) explore: Option<Explore>,
    pub(crate) is_open: bool,
    /// Made for the first run whose trace is hashed.
    pub(crate) hash_keys: OnceLock<Arc<Keys>>,
}

impl Model {
    /// The signals and symbols.
    pub fn signals(&self) -> &Signals {
        &self.signals
    }

    /// Every actor with its name: that of a part, `fault.NAME` or `stimulus.TARGET`.
    pub fn actors(&self) -> impl Iterator<Item = (ActorId, &str)> {
        (0..).map(ActorId).zip(self.actors.iter().map(|actor| actor.name.as_str()))
    }

    /// The name of an actor.
    pub fn actor_name(&self, actor: ActorId) -> &str {
        &self.actors[actor.index()].name
    }

    /// The `kind` of a part.
    pub fn kind(&self, part: ActorId) -> &str {
        &self.parts[part.index()].kind
    }

    /// Each spot by the signal that counts its pieces, with the parts that use it.
    pub fn spots(&self) -> impl Iterator<Item = (SignalId, &[ActorId])> {
        self.spots.iter().filter_map(|spot| Some((spot.count?, &spot.users[..])))
    }

    /// Where an actor was declared.
    pub fn actor_span(&self, actor: ActorId) -> Span {
        self.actors[actor.index()].span
    }

    /// Whether the actor is a part.
    #[inline]
    pub fn is_part(&self, actor: ActorId) -> bool {
        actor.index() < self.parts.len()
    }

    /// Whether the actor is a stimulus or a request.
    #[inline]
    pub fn is_stimulus(&self, actor: ActorId) -> bool {
        actor.index() >= self.parts.len() + self.faults.len()
    }

    /// What the actor fires and sets, if it is a stimulus.
    pub fn describe_stimulus(&self, actor: ActorId) -> Option<String> {
        let Who::Stimulus(index) = self.who(actor) else { return None };
        let signals = &self.signals;
        let stimulus = &self.stimuli[index];
        let fired = stimulus.fires.iter().map(|&input| signals[input].name.clone());
        let set = stimulus.sets.iter().map(|&(input, value)| {
            format!("{} = {}", signals[input].name, signals.value(input, value))
        });
        Some(fired.chain(set).collect::<Vec<_>>().join(", "))
    }

    /// Every fault, by name, with the actor that times it.
    pub fn faults(&self) -> impl Iterator<Item = (ActorId, &FaultSpec)> {
        (self.parts.len() as u32..).map(ActorId).zip(&self.faults)
    }

    /// Notes that a formula reads the signal, so that it is computed even if it is a probe.
    pub fn watch(&mut self, signal: SignalId) {
        let route = &mut self.routes[signal.index()];
        route.is_watched = true;
        if let (Role::Probe, Some(owner)) = (self.signals[signal].role, route.owner)
            && let Some(part) = self.parts.get_mut(owner.index()).filter(|part| !part.is_probed)
        {
            part.is_probed = true;
            let own = &mut self.routes[part.signals.0 as usize..part.signals.1 as usize];
            for route in own.iter_mut() {
                route.ignores_falls = false;
            }
        }
    }

    /// Whether the signal has a meaningful value: the rig can know it, and it is no probe that
    /// nobody reads.
    pub fn is_computed(&self, signal: SignalId) -> bool {
        let route = &self.routes[signal.index()];
        route.blind_spot.is_none() && (self.signals[signal].role != Role::Probe || route.is_watched)
    }

    /// Whether the signal is a count that only goes up and steers nothing, so that it is no part of
    /// the state.
    pub fn is_statistic(&self, signal: SignalId) -> bool {
        !self.routes[signal.index()].steers && self.signals[signal].role != Role::Probe
    }

    /// Whether some part scans, as a PLC does.
    pub fn has_scanners(&self) -> bool {
        !self.scanners.is_empty()
    }

    /// Each part that brings in workpieces, with how many unless it never runs out.
    pub fn supplies(&self) -> impl Iterator<Item = (&str, Option<u64>)> {
        self.supplies.iter().map(|&(part, pieces)| (self.actor_name(part), pieces))
    }

    /// Each part that leaves out some of what can happen, with the rest of a sentence that says what.
    pub fn omissions(&self) -> impl Iterator<Item = (&str, &str)> {
        self.omissions.iter().map(|(part, omission)| (self.actor_name(*part), omission.as_str()))
    }

    /// The first part that lacks an ability, with what it lacks and why.
    pub fn part_without(&self, needed: Ability) -> Option<&(ActorId, Ability, String)> {
        self.inabilities.iter().find(|(_, lacking, _)| *lacking <= needed)
    }

    pub(crate) fn fault_actor(&self, fault: FaultId) -> ActorId {
        ActorId(self.parts.len() as u32 + fault.0)
    }

    pub(crate) fn who(&self, actor: ActorId) -> Who {
        match actor.index().checked_sub(self.parts.len()) {
            None => Who::Part,
            Some(index) if index < self.faults.len() => Who::Fault(FaultId(index as u32)),
            Some(index) => Who::Stimulus(index - self.faults.len()),
        }
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.actors().map(|(_, name)| name)).finish()
    }
}

//! What can have an effect on a signal.
//!
//! It goes by the structure of the model alone, so it may name too many and never too few: each
//! input of a part is taken to reach all of that part's other signals.

use std::collections::{BTreeMap, BTreeSet};

use crate::boundary::Target;
use crate::ids::ActorId;
use crate::model::{Effect, Model, Tap};
use crate::signal::{Role, SignalId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Node {
    Signal(SignalId),
    Part(ActorId),
    /// The spot with this index.
    Spot(usize),
}

/// What some signals can have an effect on within the simulation. Nothing passes through a real part.
#[derive(Debug)]
pub struct Influence {
    /// All of it, and they themselves.
    pub affected: Vec<SignalId>,
    /// The signals that go on showing a value of theirs when it is over: all that they affect
    /// through a part, a fault that they set off, or a delay.
    pub remembering: Vec<SignalId>,
}

impl Model {
    /// The influence of each group of signals.
    pub fn influence_of(&self, groups: &[Vec<SignalId>]) -> Vec<Influence> {
        let effects = self.direct_effects();
        let of_group = |group: &Vec<SignalId>| {
            let affected = reachable(&effects, group);
            let remembering = reachable(&effects, &self.with_memory(group, &affected));
            Influence { affected, remembering }
        };
        groups.iter().map(of_group).collect()
    }

    /// Those of the signals that a group affects which have a memory of their own.
    fn with_memory(&self, group: &[SignalId], affected: &[SignalId]) -> Vec<SignalId> {
        let is_affected = |id: &SignalId| affected.binary_search(id).is_ok();
        let is_event = |id: &SignalId| self.routes[id.index()].is_event;
        let mut with_memory = Vec::new();
        for &id in affected {
            let is_of_a_part = self.signals[id].role != Role::Input && !group.contains(&id);
            let is_delayed = self.routes[id.index()].taps.iter().any(|fault| {
                matches!(self.faults[fault.index()].effect, Effect::Tap(_, Tap::Delayed(_)))
            });
            if is_of_a_part || is_delayed {
                with_memory.push(id);
            }
        }
        // A wire makes a value of an event only by counting it.
        for (input, sources) in self.wiring() {
            if !is_event(&input) && sources.iter().any(|id| is_affected(id) && is_event(id)) {
                with_memory.push(input);
            }
        }
        with_memory
    }

    /// These signals, and all that their wires read, directly or through other wires.
    pub fn wired_to(&self, inputs: impl IntoIterator<Item = SignalId>) -> BTreeSet<SignalId> {
        let mut read: BTreeSet<SignalId> = inputs.into_iter().collect();
        // Each wire comes after those that drive what it reads, so one pass backwards is enough.
        for wire in self.wires.iter().rev() {
            if read.contains(&wire.target) {
                read.extend(wire.source.signals());
            }
        }
        read
    }

    /// The inputs that no wire, stimulus, request or fault can drive, and that the rig can know.
    pub fn undriven_inputs(&self) -> impl Iterator<Item = SignalId> {
        let mut driven: BTreeSet<SignalId> = self.wires.iter().map(|wire| wire.target).collect();
        let has_requests = self.explore.as_ref().is_some_and(|explore| explore.max_requests > 0);
        for stimulus in self.stimuli.iter().filter(|it| it.at.is_some() || has_requests) {
            driven.extend(&stimulus.fires);
            driven.extend(stimulus.sets.iter().map(|&(input, _)| input));
        }
        for fault in &self.faults {
            match fault.effect {
                Effect::Tap(signal, Tap::Stuck(value)) if value == self.signals[signal].initial => {
                }
                Effect::Tap(signal, Tap::Stuck(_) | Tap::Inverted | Tap::Chatter(_)) => {
                    _ = driven.insert(signal)
                }
                _ => {}
            }
        }
        let inputs = self.signals.iter().filter(|(_, signal)| signal.role == Role::Input);
        inputs.map(|(id, _)| id).filter(move |id| {
            let route = &self.routes[id.index()];
            !driven.contains(id) && !route.is_driven_otherwise && route.blind_spot.is_none()
        })
    }

    fn direct_effects(&self) -> BTreeMap<Node, Vec<Node>> {
        let mut effects = BTreeMap::<Node, Vec<Node>>::new();
        let mut add = |from: Node, to: Node| {
            let is_real =
                |node| matches!(node, Node::Part(part) if self.parts[part.index()].is_real);
            if !is_real(from) && !is_real(to) {
                effects.entry(from).or_default().push(to);
            }
        };
        for (id, signal) in self.signals.iter() {
            match (self.owner(id), signal.role) {
                (None, _) => {}
                (Some(part), Role::Input) => add(Node::Signal(id), Node::Part(part)),
                (Some(part), _) => add(Node::Part(part), Node::Signal(id)),
            }
        }
        for (input, sources) in self.wiring() {
            for source in sources {
                add(Node::Signal(source), Node::Signal(input));
            }
        }
        for (index, spot) in self.spots.iter().enumerate() {
            for &user in &spot.users {
                add(Node::Part(user), Node::Spot(index));
                add(Node::Spot(index), Node::Part(user));
            }
        }
        for &(part, link) in &self.talkers {
            add(Node::Part(part), Node::Part(link));
            add(Node::Part(link), Node::Part(part));
        }
        for fault in &self.faults {
            let active = Node::Signal(fault.active);
            for awaited in fault.reads() {
                add(Node::Signal(awaited), active);
            }
            match fault.target() {
                Some(Target::Part(part)) => add(active, Node::Part(part)),
                Some(Target::Signal(signal)) => add(active, Node::Signal(signal)),
                None => {}
            }
        }
        effects
    }
}

fn reachable(effects: &BTreeMap<Node, Vec<Node>>, from: &[SignalId]) -> Vec<SignalId> {
    let mut waiting: Vec<Node> = from.iter().copied().map(Node::Signal).collect();
    let mut reached: BTreeSet<Node> = waiting.iter().copied().collect();
    while let Some(node) = waiting.pop() {
        for &next in effects.get(&node).into_iter().flatten() {
            if reached.insert(next) {
                waiting.push(next);
            }
        }
    }
    let signals = reached.into_iter().filter_map(|node| match node {
        Node::Signal(id) => Some(id),
        Node::Part(_) | Node::Spot(_) => None,
    });
    signals.collect()
}

//! Which signals a signal can have an effect on.
//!
//! It goes by the structure of the model alone, so it may name too many and never too few: each
//! input of a part is taken to reach all of that part's other signals.

use std::collections::{BTreeMap, BTreeSet};

use crate::boundary::Target;
use crate::model::{ActorId, Model};
use crate::signal::{Role, SignalId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Node {
    Signal(SignalId),
    Part(ActorId),
    /// The spot with this index.
    Spot(usize),
}

impl Model {
    /// For each group of signals, all that they can have an effect on within the simulation,
    /// themselves included. Nothing passes through a real part.
    pub fn affected_by(&self, groups: &[Vec<SignalId>]) -> Vec<Vec<SignalId>> {
        let effects = self.direct_effects();
        groups.iter().map(|group| reachable(&effects, group)).collect()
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

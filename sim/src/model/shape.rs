//! The structure of a part that is a net, for drawing it, exporting it and searching it quickly.

use super::Model;
use crate::ids::ActorId;
use crate::signal::SignalId;
use crate::time::DurationRange;

/// A net, with its modules flattened.
#[derive(Clone, Debug, Default)]
pub struct NetShape {
    /// The signal of each place, with its initial tokens.
    pub places: Vec<(SignalId, u32)>,
    /// In the order in which a choice numbers them.
    pub transitions: Vec<TransitionShape>,
    /// Whether a step of the rig is one spontaneous transition, with those that it forces.
    pub fires_singly: bool,
    /// Whether it has threads and data, of which the shape tells nothing.
    pub is_recursive: bool,
    /// Whether it has branches, timed arcs or reconfigurations. The shape then has every arc, but
    /// not when each counts.
    pub is_extended: bool,
    /// Whether it has inputs or outputs.
    pub has_ports: bool,
}

/// A transition with its arcs.
#[derive(Clone, Debug)]
pub struct TransitionShape {
    /// The event of its firing.
    pub signal: SignalId,
    /// The signal `enabled(...)`.
    pub enabled: SignalId,
    /// Each place once, by its position, with the weight.
    pub takes: Vec<(usize, u32)>,
    /// The same for what it puts out.
    pub gives: Vec<(usize, u32)>,
    /// Its condition arcs and inhibitor arcs.
    pub guards: Vec<GuardShape>,
    /// The transitions and event inputs that its event arcs come from.
    pub causes: Vec<SignalId>,
    /// For how long it must have been enabled.
    pub after: Option<DurationRange>,
}

/// A condition arc or an inhibitor arc.
#[derive(Clone, Debug)]
pub struct GuardShape {
    /// Places or condition inputs, of which any one will do.
    pub sources: Vec<SignalId>,
    /// The tokens that it looks for.
    pub weight: u32,
    /// Whether they must be absent.
    pub inhibits: bool,
}

impl NetShape {
    /// Whether it is a place/transition net and no more.
    pub fn is_plain(&self) -> bool {
        let is_plain = |transition: &TransitionShape| {
            transition.guards.is_empty()
                && transition.causes.is_empty()
                && transition.after.is_none()
        };
        self.fires_singly
            && !self.is_extended
            && !self.has_ports
            && self.transitions.iter().all(is_plain)
    }
}

impl Model {
    /// The parts that are nets.
    pub fn nets(&self) -> impl Iterator<Item = (ActorId, &NetShape)> {
        self.parts()
            .zip(&self.parts)
            .filter_map(|((actor, _), part)| Some((actor, part.shape.as_ref()?)))
    }

    /// The net, if there is no other part, no fault and no stimulus.
    pub fn lone_net(&self) -> Option<(ActorId, &NetShape)> {
        self.nets().next().filter(|_| self.actors.len() == 1)
    }
}

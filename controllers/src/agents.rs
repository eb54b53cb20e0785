//! Agents that negotiate changes of mode, among themselves or through a coordinator.

mod agent;
mod coordination;

use faultrig_sim::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add("agent", agent::Agent::new);
    registry.add("coordinator", coordination::Coordinator::new);
}

//! The kinds of controller. This crate serves the `faultrig` crate, which is the stable interface.

mod agent;
mod coordination;
mod nces;
mod pnml;
mod recursive;
pub mod xml;

use faultrig_sim::Registry;

/// Adds every kind of controller.
pub fn register(registry: &mut Registry) {
    registry.add("agent", agent::Agent::new);
    registry.add("coordinator", coordination::Coordinator::new);
    registry.add("nces", nces::Nces::new);
    registry.add("pnml", nces::Nces::from_pnml);
    registry.add("recursive-net", recursive::RecursiveNet::new);
}

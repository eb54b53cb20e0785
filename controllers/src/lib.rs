//! The kinds of controller. This crate serves the `faultrig` crate, which is the stable interface.

mod agent;
mod chance;
mod chart;
mod coordination;
mod iec61499;
mod nces;
mod plc;
mod pnml;
mod recursive;
mod rfb;
mod st;

use faultrig_sim::Registry;

pub use self::rfb::to_gr_tnces;

/// Adds every kind of controller.
pub fn register(registry: &mut Registry) {
    registry.add("agent", agent::Agent::new);
    registry.add("coordinator", coordination::Coordinator::new);
    registry.add("gr-tnces", nces::Reconfigurable::new);
    registry.add("iec61499", iec61499::FunctionBlocks::new);
    registry.add("nces", nces::Nces::new);
    registry.add("pnml", nces::Nces::from_pnml);
    registry.add("recursive-net", recursive::RecursiveNet::new);
    registry.add("rfb", rfb::Rfb::new);
    registry.add("st", plc::Plc::new);
}

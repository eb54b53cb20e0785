//! The kinds of controller. This crate serves the `faultrig` crate, which is the stable interface.
//!
//! Each of `nets`, `agents`, `blocks` and `plc` adapts a language to a `Part`. `st` is the
//! Structured Text that the last two run.

mod agents;
mod blocks;
mod chance;
mod nets;
mod plc;
mod st;

use faultrig_sim::Registry;

pub use self::blocks::to_gr_tnces;

/// Adds every kind of controller.
pub fn register(registry: &mut Registry) {
    agents::register(registry);
    blocks::register(registry);
    nets::register(registry);
    registry.add("st", plc::Plc::new);
}

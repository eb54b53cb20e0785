//! The plant devices. This crate serves the `faultrig` crate, which is the stable interface.
//!
//! Every device that moves is made of the same few things: an `Axis` for each movement, its
//! `Health`, and the spots on which it finds and leaves workpieces.

mod axis;
mod health;
mod stations;
mod workpiece;

use faultrig_sim::Registry;

/// Adds every kind of device.
pub fn register(registry: &mut Registry) {
    stations::register(registry);
}

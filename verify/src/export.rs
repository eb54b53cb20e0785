//! A model in the formats of other tools.

mod dot;
mod pnml;
mod prism;

pub use self::dot::{nets_to_dot, states_to_dot, wiring_to_dot};
pub use self::pnml::to_pnml;
pub use self::prism::to_prism;

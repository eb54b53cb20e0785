//! A model in the formats of other tools.

mod dot;
mod pnml;
mod prism;

use faultrig_sim::model::Model;
use faultrig_sim::signal::SignalId;

pub use self::dot::{nets_to_dot, states_to_dot, wiring_to_dot};
pub use self::pnml::to_pnml;
pub use self::prism::to_prism;

/// The name of a signal within its part.
fn short_name(model: &Model, id: SignalId) -> &str {
    let name = &model.signals()[id].name;
    model.owner(id).and_then(|part| name.get(model.actor_name(part).len() + 1..)).unwrap_or(name)
}

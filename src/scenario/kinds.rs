//! The built-in kinds of part.

use faultrig_sim::Registry;

/// Every built-in kind of part.
pub fn registry() -> Registry {
    let mut registry = Registry::kernel();
    faultrig_plant_models::register(&mut registry);
    faultrig_controllers::register(&mut registry);
    registry
}

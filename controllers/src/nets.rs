//! Petri nets: net condition/event systems, their reconfigurable form, PNML, and recursive nets.

mod nces;
mod pnml;
mod recursive;

use faultrig_sim::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add("gr-tnces", nces::Reconfigurable::new);
    registry.add("nces", nces::Nces::new);
    registry.add("pnml", nces::Nces::from_pnml);
    registry.add("recursive-net", recursive::RecursiveNet::new);
}

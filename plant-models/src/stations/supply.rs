//! The stock of a device that brings workpieces into the plant.

use faultrig_sim::Setup;

/// The parameter `pieces`: None for a supply that never ends.
pub(crate) fn read(setup: &mut Setup<'_, '_>) -> Option<u64> {
    let pieces =
        match setup.optional("pieces", "endless", "How many pieces it has in all, or `endless`.") {
            Some(entry) if entry.node().as_text().is_some() => {
                entry.one_of("supply", &[("endless", None)]).flatten()
            }
            entry => entry.and_then(|entry| entry.integer(0, i64::MAX)).map(|pieces| pieces as u64),
        };
    setup.supplies(pieces);
    pieces
}

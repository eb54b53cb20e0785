//! Function blocks: IEC 61499 applications, and reconfigurable blocks.

mod chart;
mod iec61499;
mod rfb;

use faultrig_sim::Registry;

pub use self::rfb::to_gr_tnces;

pub(crate) fn register(registry: &mut Registry) {
    registry.add("iec61499", iec61499::FunctionBlocks::new);
    registry.add("rfb", rfb::Rfb::new);
}

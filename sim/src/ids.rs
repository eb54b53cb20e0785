//! The indices by which a model's actors and faults are known once their names are resolved.

use serde::{Deserialize, Serialize};

/// Whatever owns timers and makes choices: the parts, then the faults, then the stimuli, each
/// group in the order of its names, and last the requests.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct ActorId(pub(crate) u32);

impl ActorId {
    /// Its position among the actors.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The index of a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FaultId(pub(crate) u32);

impl FaultId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

//! The interface of a part.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::footprint::Footprint;
use crate::io::Io;

/// A device, a controller or a link.
///
/// The value itself holds what never changes: parameters and ports. All that does change is in
/// [`Part::State`], so the kernel can save, restore and compare it.
pub trait Part: Send + Sync + 'static {
    /// What the part remembers. States that behave alike should serialize alike, so keep hash
    /// maps and statistics out of it. It is stored without field names: serde's `flatten`,
    /// `untagged` and `skip_serializing_if` do not work here.
    type State: Serialize + DeserializeOwned + Send + Sync + 'static;

    /// The state at the start of a run, and after a crash.
    fn initial(&self) -> Self::State;

    /// Called once at time 0, and then whenever an input changes, an event or a message arrives,
    /// a timer runs out, or a fault on the part starts or ends.
    fn react(&self, state: &mut Self::State, io: &mut Io<'_>);

    /// Lists the memory that a usual reaction reads.
    #[doc(hidden)]
    fn footprint(&self, state: &Self::State, footprint: &mut Footprint) {
        footprint.add(self);
        footprint.add(state);
    }
}

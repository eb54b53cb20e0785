//! The kernel of faultrig. It knows no kind of device.
//!
//! # The contract
//!
//! These rules let one model be simulated, searched, verified and run against hardware.
//!
//! 1. **Parts.** Devices, controllers and links are entities of one `bevy_ecs` world. Their
//!    parameters, state and active faults are components. Workpieces are entities of a
//!    second world, with their attributes and history as components. Parts meet only at typed ports: signals,
//!    events, messages, and the spots where workpieces sit. Names become indices at load.
//! 2. **Time** is a whole number of nanoseconds. The kernel owns the queue of timers and goes
//!    straight to the entity concerned.
//! 3. **A step** is one timer running out and all that follows from it, in rounds. What a part
//!    writes in a round is seen by others in the next, so the order of declaration decides nothing.
//!    A step that does not settle is an error.
//! 4. **One source of choice.** Durations, alternatives, contests and the order of timers all
//!    come from a [`Chooser`](choice::Chooser). No part has a generator or a clock.
//! 5. **State is data.** A [`Snapshot`](codec::Snapshot) can be restored, hashed and compared. A
//!    part cannot learn the absolute time, only the [`Progress`] of a timer that it stops.
//!    Statistics are kept apart from the state.
//! 6. **Determinism.** Parts are numbered in the order of their names. Nothing iterates over a
//!    hash map, a query or entity ids.
//! 7. **Faults sit between parts.** Signal faults and crashes need no code in a part.
//!
//! # Stability
//!
//! The items at the root of this crate are what a kind of part is written with; the `faultrig`
//! crate re-exports them. The public modules serve the other faultrig crates and may change.

#[doc(hidden)]
pub mod boundary;
#[doc(hidden)]
pub mod build;
#[doc(hidden)]
pub mod choice;
#[doc(hidden)]
pub mod codec;
#[doc(hidden)]
pub mod config;
#[doc(hidden)]
pub mod datasheet;
#[doc(hidden)]
pub mod evidence;
#[doc(hidden)]
pub mod expr;
#[doc(hidden)]
pub mod footprint;
#[doc(hidden)]
pub mod histogram;
#[doc(hidden)]
pub mod ids;
#[doc(hidden)]
pub mod influence;
#[doc(hidden)]
pub mod limits;
#[doc(hidden)]
pub mod material;
#[doc(hidden)]
pub mod message;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod rig;
#[doc(hidden)]
pub mod signal;
#[doc(hidden)]
pub mod signal_set;
#[doc(hidden)]
pub mod step;
#[doc(hidden)]
pub mod trace;

mod attribute;
mod handle;
mod io;
mod kernel;
mod link;
mod part;
mod port;
mod progress;
mod time;

pub use attribute::{Attribute, AttributeValue};
pub use build::registry::Registry;
pub use build::setup::Setup;
pub use config::{Entry, Fields};
pub use io::Io;
pub use material::{Spot, Workpiece};
pub use message::{Peer, Received};
pub use part::Part;
pub use port::{EventInput, EventOutput, Fault, Input, Output, SignalValue, Tally, Timer};
pub use progress::Progress;
pub use signal::Symbol;
pub use time::{BadDuration, Duration, DurationRange, Time};

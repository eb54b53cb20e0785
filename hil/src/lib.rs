//! Hardware in the loop. This crate serves the `faultrig` crate, which is the stable interface.
//!
//! A [`Bench`] says which signals cross to hardware and where. A [`Session`] gives each link a
//! thread, exchanges values with it over bounded channels, and paces the simulation.

mod address;
mod bench;
mod format;
mod host;
mod image;
mod lags;
mod line;
mod modbus;
mod pacer;
mod poller;
mod serial;
mod session;
mod status;

pub use bench::{Bench, starting_bench};
pub use session::{Closed, LinkReport, Probed, Session, probe};
pub use status::Trouble;

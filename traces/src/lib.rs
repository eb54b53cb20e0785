//! Traces in JSON Lines, VCD and CSV. This crate serves the `faultrig` crate, which is the stable
//! interface.
//!
//! [`write`](mod@write) turns the steps of a run into a file, and [`read`] turns a file from any
//! tool into steps again. What both must agree on is in [`format`](mod@format).

pub mod error;
pub mod format;
pub mod read;
pub mod write;

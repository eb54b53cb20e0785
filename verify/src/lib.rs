//! The property language of faultrig, and the monitors that judge it.
//!
//! This crate serves the `faultrig` crate, which is the stable interface.

mod formula;
mod language;
mod monitor;
mod verdict;

pub use formula::{Extreme, Formula, Query, Window};
pub use language::{compile_expression, compile_formula};
pub use monitor::Monitors;
pub use verdict::{Failure, Judgement, Moment, Verdict};

//! The property language of faultrig, the monitors that judge it on a run, and the search that
//! judges it on all.
//!
//! This crate serves the `faultrig` crate, which is the stable interface.

mod doubt;
pub mod export;
mod formula;
mod language;
mod lasso;
mod monitor;
mod space;
mod verdict;

pub use doubt::Doubts;
pub use formula::{Extreme, Formula, Query, Window};
pub use language::{compile_expression, compile_formula};
pub use lasso::Lasso;
pub use monitor::Monitors;
pub use space::{
    Census, Follower, HorizonGaps, Options, Pulse, Shown, StateGraph, Trace, Unfinished,
    Verification, state_graph, verify,
};
pub use verdict::{Failure, Judgement, Moment, Verdict};

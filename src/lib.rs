//! A deterministic testbed that injects faults into a simulated plant and its controllers.
//!
//! ```
//! use faultrig::{Loader, Verdict};
//!
//! let scenario = Loader::new().inject("dr1-Down@20s").load("builtin:festo-enas")?;
//! let outcome = scenario.run(7)?;
//! assert_eq!(outcome.verdict("composition-is-allowed"), Some(Verdict::Pass));
//! assert_eq!(outcome.value("festo.mode").unwrap(), "Light2");
//! # Ok::<(), faultrig::Error>(())
//! ```
//!
//! A [`Campaign`] searches many runs for one that fails, and a [`Verifier`] all of them.
//!
//! To add a kind of part, implement [`Part`], add it to the [`registry`], and give that to
//! [`Loader::registry`] or to [`main`].
//!
//! What this documentation shows is stable from release to release. Hidden items are not.

mod campaign;
mod check;
mod cli;
mod error;
mod hardware;
mod outcome;
mod output;
mod replay;
mod report;
mod robot;
mod run;
mod scenario;
mod schema;
mod verification;
mod wording;

pub use campaign::{Campaign, CampaignOutcome};
pub use cli::main;
pub use error::Error;
pub use faultrig_sim::{
    Attribute, BadDuration, Duration, DurationRange, Entry, EventInput, EventOutput, Fault, Fields,
    Input, Io, Output, Part, Peer, Progress, Received, Registry, Setup, SignalValue, Spot, Symbol,
    Tally, Time, Timer, Workpiece,
};
pub use faultrig_source::diagnostic::{Diagnostic, Location};
pub use faultrig_verify::Verdict;
pub use outcome::Outcome;
pub use outcome::gap::{Gap, GapKind};
pub use scenario::kinds::registry;
pub use scenario::{Loader, Scenario};
pub use verification::{Verifier, VerifierOutcome};

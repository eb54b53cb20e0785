#![doc = include_str!("front_page.md")]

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
    Attribute, AttributeValue, BadDuration, Duration, DurationRange, Entry, EventInput,
    EventOutput, Fault, Fields, Input, Io, Output, Part, Peer, Progress, Received, Registry, Setup,
    SignalValue, Spot, Symbol, Tally, Time, Timer, Workpiece,
};
pub use faultrig_source::diagnostic::{Diagnostic, Location};
pub use faultrig_verify::Verdict;
pub use outcome::Outcome;
pub use outcome::finding::Violation;
pub use outcome::gap::{Gap, GapKind};
pub use run::Simulation;
pub use scenario::kinds::registry;
pub use scenario::{Loader, Scenario};
pub use verification::{Verifier, VerifierOutcome};

//! What a run against hardware has seen of the real signals, and when.
//!
//! The rig knows a real signal only at the moments when it reads it or is told it. This is the
//! account of those moments, in simulated time. It names its signals, so that it can be stored in
//! a recording and in a trace.

use serde::{Deserialize, Serialize};

use crate::time::{Duration, Time};

/// A stretch of a run in which changes may have crossed a link late.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Lag {
    /// Where the stretch begins.
    #[serde(rename = "from_ns")]
    pub from: Time,
    /// Where it ends.
    #[serde(rename = "to_ns")]
    pub to: Time,
    /// The most by which a change in it was late.
    #[serde(rename = "by_ns")]
    pub by: Duration,
}

/// Whether a lag is far beyond the usual one of its link, and not just jitter.
pub fn is_stall(lag: Duration, usual: Duration) -> bool {
    const JITTER_NS: u64 = 50_000_000;
    let usual_ns = usual.as_nanos();
    lag.as_nanos() > usual_ns.saturating_mul(3).max(usual_ns.saturating_add(JITTER_NS))
}

/// A stretch in which an input could have had any value. It includes both of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Unknown {
    /// The first instant.
    #[serde(rename = "from_ns")]
    pub from: Time,
    /// The last instant.
    #[serde(rename = "to_ns")]
    pub to: Time,
}

/// Signals that crossed a link at the same moments.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Crossing {
    /// Their names.
    pub signals: Vec<String>,
    /// How late their changes may have been.
    pub lags: Vec<Lag>,
    /// When they were unknown: an input to the rig, or a change of an output to the peer.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unknown: Vec<Unknown>,
    /// The signals whose values depend on them, and they themselves.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub affects: Vec<String>,
    /// Those among them that depend on their past values too, through a part or a fault.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub remembered_by: Vec<String>,
    /// Of outputs, the signals that their wires read.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<String>,
}

/// All the crossings of one run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Evidence {
    /// What came in.
    pub inputs: Vec<Crossing>,
    /// What went out.
    pub outputs: Vec<Crossing>,
}

impl Evidence {
    /// The most by which the time between two changes may be off anywhere in the run: a change may
    /// reach the peer late, and the peer's answer may reach the rig late.
    pub fn worst_uncertainty(&self) -> Duration {
        let worst_ns = |crossings: &[Crossing]| {
            let lags = crossings.iter().flat_map(|crossing| &crossing.lags);
            lags.map(|lag| lag.by.as_nanos()).max().unwrap_or(0)
        };
        Duration::from_nanos(worst_ns(&self.inputs).saturating_add(worst_ns(&self.outputs)))
    }
}

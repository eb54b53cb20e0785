//! The formats, and what faultrig's own traces say of themselves in each.

use faultrig_sim::model::Model;
use serde::{Deserialize, Serialize};

/// The version of the trace format.
pub const FORMAT: u32 = 1;

/// A way to store a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// JSON Lines, which also has the messages and the workpieces
    Jsonl,
    /// A value change dump, for GTKWave
    Vcd,
    /// A column for each signal
    Csv,
}

impl Format {
    /// Each with the extension of its files.
    pub const ALL: [(Self, &str); 3] =
        [(Self::Jsonl, "jsonl"), (Self::Vcd, "vcd"), (Self::Csv, "csv")];
}

/// Which of the scans that changed nothing a trace has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum IdleScans {
    /// Every one.
    All,
    /// Those at the instant of another step. The rest matter only to `next`.
    BesideSteps,
}

/// What a reader must know of a trace, besides its signals, to judge it as its run was judged.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Preface {
    /// If the model has a part that scans.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub idle_scans: Option<IdleScans>,
    /// The reals of single precision.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub single: Vec<String>,
}

impl Preface {
    /// For a trace of this model.
    pub fn of(model: &Model, idle_scans: IdleScans) -> Self {
        let signals = model.signals().iter();
        let single = signals.filter(|&(id, signal)| signal.is_single && model.is_computed(id));
        Self {
            idle_scans: model.has_scanners().then_some(idle_scans),
            single: single.map(|(_, signal)| signal.name.clone()).collect(),
        }
    }
}

/// How the name of a signal ends that only a part which scans has.
pub const AT_REST: &str = ".at-rest";

//! What a command has found, as plain data. `report` turns it into text, JSON and pages.

pub(crate) mod budget;
pub(crate) mod finding;
pub(crate) mod gap;
pub(crate) mod latency;
pub(crate) mod packed_trace;
pub(crate) mod story;
pub(crate) mod witness;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use faultrig_hil::Closed;
use faultrig_sim::Time;
use faultrig_sim::evidence::Evidence;
use faultrig_sim::trace::{Ending, TraceHash};
use faultrig_source::diagnostic::Diagnostic;
use faultrig_verify::Verdict;

use self::budget::Budget;
use self::finding::{Finding, Violation, find};
use self::gap::{Gap, Gaps};
use self::latency::Latencies;
use self::story::Story;
use crate::scenario::Scenario;

/// The result of a run. It displays as the summary that the command line prints.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) scenario: Scenario,
    pub(crate) seed: u64,
    pub(crate) end: Time,
    pub(crate) ending: Ending,
    pub(crate) steps: u64,
    pub(crate) trace_hash: TraceHash,
    /// The bare value of every signal at the end.
    pub(crate) values: Vec<i64>,
    /// How many messages of each type were sent.
    pub(crate) messages: BTreeMap<String, u64>,
    pub(crate) story: Story,
    /// One for each property of the scenario.
    pub(crate) findings: Vec<Finding>,
    pub(crate) gaps: Gaps,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) latencies: Latencies,
    /// Of a run against hardware, or of its recording.
    pub(crate) evidence: Option<Evidence>,
    pub(crate) hardware: Option<HardwareReport>,
    pub(crate) trace: Option<PathBuf>,
}

/// What a hardware run adds to its outcome.
#[derive(Clone, Debug)]
pub(crate) struct HardwareReport {
    pub(crate) closed: Closed,
    pub(crate) budgets: Vec<Budget>,
    pub(crate) recording: Option<PathBuf>,
}

impl Outcome {
    /// The verdict of the property of this name.
    pub fn verdict(&self, property: &str) -> Option<Verdict> {
        find(&self.findings, property).map(Finding::verdict)
    }

    /// The value of a signal at the end of the run; of an event, how often it occurred.
    pub fn value(&self, signal: &str) -> Option<serde_json::Value> {
        self.scenario.value_among(&self.values, signal)
    }

    /// When the property of this name was violated, if it was.
    pub fn violation(&self, property: &str) -> Option<Violation> {
        find(&self.findings, property)?.violation()
    }

    /// What its verdicts do not cover, but for what the scenario accepts.
    pub fn gaps(&self) -> &[Gap] {
        &self.gaps.open
    }

    /// The file with what came in from hardware.
    pub(crate) fn recording(&self) -> Option<&Path> {
        self.hardware.as_ref()?.recording.as_deref()
    }

    pub(crate) fn has_failure(&self) -> bool {
        self.findings.iter().any(|finding| finding.judgement.failure.is_some())
    }

    /// Notes the file that reproduces the failures.
    pub(crate) fn set_replay(&mut self, path: &Path) {
        for finding in
            self.findings.iter_mut().filter(|finding| finding.judgement.failure.is_some())
        {
            finding.replay = Some(path.into());
        }
    }
}

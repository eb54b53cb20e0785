//! What a command has found out about one property.

use std::path::PathBuf;

use faultrig_sim::Time;
use faultrig_verify::{Judgement, Verdict};
use serde::{Deserialize, Serialize};

use crate::scenario::Property;

/// One signal of a formula, as the formula reads it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reading {
    pub(crate) signal: String,
    pub(crate) when_triggered: serde_json::Value,
    pub(crate) when_violated: serde_json::Value,
    /// Whether it had just changed when the obligation arose.
    pub(crate) is_trigger: bool,
}

/// When a property was violated.
///
/// ```
/// let text = "format = 1
///     plant.door = { kind = 'cylinder', stroke = '3s' }
///     stimulus = [{ at = '1s', set = { 'door.extend' = true } }]
///     property.opens.assert = 'always (rose(door.extend) -> eventually[0s, 2s] door.at_end)'";
/// let outcome = faultrig::Loader::new().load_str(text, "door.toml")?.run(0)?;
/// let violation = outcome.violation("opens").unwrap();
/// assert_eq!(violation.triggered.to_string(), "1s");
/// assert_eq!(violation.at.to_string(), "3s");
/// # Ok::<(), faultrig::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// When the obligation arose that was broken.
    pub triggered: Time,
    /// The first time at which no future could have kept it.
    pub at: Time,
}

/// A probability, as far as it is known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub(crate) value: Option<f64>,
    pub(crate) interval: [f64; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub(crate) name: String,
    /// The formula as it was written, on one line.
    pub(crate) formula: String,
    pub(crate) expect: Option<Verdict>,
    /// Whether `untested` is a failure, unless it is expected.
    pub(crate) is_strict: bool,
    pub(crate) judgement: Judgement,
    /// The signals of its formula, if it failed.
    pub(crate) readings: Vec<Reading>,
    pub(crate) estimate: Option<Estimate>,
    /// A few words to go beside the verdict.
    pub(crate) remark: Option<String>,
    /// The faults and requests that a search has added to bring it about.
    pub(crate) injections: Vec<String>,
    pub(crate) replay: Option<PathBuf>,
    /// A run that proves it, or that leads to a state which refutes it.
    pub(crate) witness: Option<PathBuf>,
}

impl Finding {
    pub(crate) fn new(property: &Property, judgement: Judgement) -> Self {
        Self::named(&property.name, &property.text, property.expect, judgement)
    }

    pub(crate) fn named(
        name: &str,
        formula: &str,
        expect: Option<Verdict>,
        judgement: Judgement,
    ) -> Self {
        Self {
            name: name.into(),
            formula: formula.into(),
            expect,
            is_strict: false,
            judgement,
            readings: Vec::new(),
            estimate: None,
            remark: None,
            injections: Vec::new(),
            replay: None,
            witness: None,
        }
    }

    pub(crate) fn verdict(&self) -> Verdict {
        self.judgement.verdict
    }

    pub(crate) fn violation(&self) -> Option<Violation> {
        let failure = self.judgement.failure?;
        Some(Violation { triggered: failure.triggered.time(), at: failure.at.time() })
    }

    /// Whether the verdict counts as success.
    pub(crate) fn is_as_expected(&self) -> bool {
        match self.expect {
            Some(expected) => self.verdict() == expected,
            None => self.verdict() == Verdict::Pass || (self.is_doubtful() && !self.is_strict),
        }
    }

    /// Whether it is untested, and nobody has said what it should be.
    pub(crate) fn is_doubtful(&self) -> bool {
        self.verdict() == Verdict::Untested && self.expect.is_none()
    }
}

/// The finding for the property of this name.
pub(crate) fn find<'a>(findings: &'a [Finding], name: &str) -> Option<&'a Finding> {
    findings.iter().find(|finding| finding.name == name)
}

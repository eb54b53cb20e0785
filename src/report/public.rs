//! The methods of the public outcomes that rest on their reports.

use super::Report;
use crate::campaign::CampaignOutcome;
use crate::outcome::Outcome;
use crate::verification::VerifierOutcome;

impl Outcome {
    /// Whether every property has the verdict that the scenario expects.
    pub fn ok(&self) -> bool {
        self.is_ok()
    }

    /// The object that `--json` prints.
    pub fn to_json(&self) -> serde_json::Value {
        self.json()
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        anstream::adapter::strip_str(&self.summary()).fmt(f)
    }
}

impl CampaignOutcome {
    /// Whether every run was made and went to its end, and every property has the verdict that the
    /// scenario expects.
    pub fn ok(&self) -> bool {
        self.is_ok()
    }

    /// The object that `--json` prints.
    pub fn to_json(&self) -> serde_json::Value {
        self.json()
    }
}

impl std::fmt::Display for CampaignOutcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        anstream::adapter::strip_str(&self.summary()).fmt(f)
    }
}

impl VerifierOutcome {
    /// Whether every search got to its end, and every property has the verdict that the scenario expects.
    pub fn ok(&self) -> bool {
        self.is_ok()
    }

    /// The object that `--json` prints.
    pub fn to_json(&self) -> serde_json::Value {
        self.json()
    }
}

impl std::fmt::Display for VerifierOutcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        anstream::adapter::strip_str(&self.summary()).fmt(f)
    }
}

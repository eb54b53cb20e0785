//! What can be said of a property.

use faultrig_sim::Time;
use serde::{Deserialize, Serialize};

/// The outcome for one property, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Judged, and never violated.
    Pass,
    /// Never triggered, never judged, or of a kind that the command cannot judge.
    Untested,
    /// An obligation with no deadline was still open at the end, or a limit was reached.
    Inconclusive,
    /// Violated.
    Fail,
}

impl Verdict {
    /// Its name, as in a scenario file.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Untested => "untested",
            Self::Inconclusive => "inconclusive",
            Self::Fail => "fail",
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// A position in a run.
///
/// An instant holds one position for each of its steps, or a single one if it has none. After
/// them comes the open stretch up to the next nanosecond. Steps and windows are whole nanoseconds,
/// so no formula changes its value within such a stretch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Moment {
    pub(crate) ns: u64,
    pub(crate) step: u32,
}

impl Moment {
    pub(crate) const STRETCH: u32 = u32::MAX;
    pub(crate) const START: Self = Self::at(0);
    pub(crate) const NEVER: Self = Self::at(u64::MAX);

    /// The first position of an instant.
    pub(crate) const fn at(ns: u64) -> Self {
        Self { ns, step: 0 }
    }

    /// The stretch just after an instant.
    pub(crate) const fn after(ns: u64) -> Self {
        Self { ns, step: Self::STRETCH }
    }

    pub(crate) const fn is_stretch(self) -> bool {
        self.step == Self::STRETCH
    }

    /// The position of a step at `time`, given that of the step before it, if there was one.
    pub fn of_step(previous: Option<Self>, time: Time) -> Self {
        match previous {
            Some(previous) if previous.ns == time.as_nanos() => {
                Self { step: previous.step + 1, ..previous }
            }
            _ => Self::at(time.as_nanos()),
        }
    }

    /// Its instant, or the one just before it.
    pub const fn time(self) -> Time {
        Time::from_nanos(self.ns)
    }
}

/// How a property was violated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Failure {
    /// The first position at which the violation was certain.
    pub at: Moment,
    /// Where the broken obligation arose.
    pub triggered: Moment,
    /// Whether it is certain only because nothing more can happen.
    pub is_for_ever: bool,
    /// Or else because the run repeats for ever what it has done since this time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repeats_from: Option<Time>,
}

/// A verdict with its grounds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Judgement {
    /// The verdict.
    pub verdict: Verdict,
    /// When the verdict is `fail`, and one run shows that.
    pub failure: Option<Failure>,
    /// Why it is no `pass`, if there is no failure to tell.
    pub reason: Option<String>,
    /// How many obligations the end of the run left unjudged.
    pub cut_short: u64,
}

impl Judgement {
    /// `pass`, with nothing left unjudged.
    pub const PASS: Self =
        Self { verdict: Verdict::Pass, failure: None, reason: None, cut_short: 0 };

    /// A verdict that no failure in a run explains, and why.
    pub fn with_reason(verdict: Verdict, reason: impl Into<String>) -> Self {
        Self { verdict, failure: None, reason: Some(reason.into()), cut_short: 0 }
    }
}

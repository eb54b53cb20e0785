//! Results for people and for programs.

pub(crate) mod campaign;
mod check;
pub(crate) mod datasheet;
pub(crate) mod json;
pub(crate) mod junit;
pub(crate) mod page;
mod public;
pub(crate) mod run;
pub(crate) mod text;
mod timing;
mod verification;

use faultrig_source::diagnostic::Diagnostic;

use self::page::Exhibits;
use crate::error::Error;
use crate::outcome::budget::Budget;
use crate::outcome::finding::Finding;
use crate::outcome::gap::Gaps;
use crate::scenario::Loader;

/// The result of a command that judges a scenario.
pub(crate) trait Report {
    /// The path as it was given.
    fn scenario(&self) -> String;
    fn findings(&self) -> &[Finding];
    fn findings_mut(&mut self) -> &mut [Finding];
    fn gaps(&self) -> &Gaps;
    fn gaps_mut(&mut self) -> &mut Gaps;
    fn warnings(&self) -> Vec<Diagnostic>;
    /// Why it is not all that was asked for.
    fn errors(&self) -> Vec<Error>;
    fn json(&self) -> serde_json::Value;
    /// With colour codes.
    fn summary(&self) -> String;

    /// What the HTML report shows beside the verdicts. The loader is for replays.
    fn exhibits(&self, loader: &Loader) -> Exhibits<'_>;

    fn budgets(&self) -> &[Budget] {
        &[]
    }

    fn is_ok(&self) -> bool {
        self.findings().iter().all(Finding::is_as_expected)
            && self.budgets().iter().all(Budget::is_kept)
            && !self.gaps().is_failure()
            && self.errors().is_empty()
    }
}

//! What every command that judges does with its results.

use faultrig_verify::Verdict;

use super::Reporting;
use super::console::Console;
use crate::error::{Diagnostic, Error, Status};
use crate::output::{OutFiles, OutFolder, prepare_file, write_whole};
use crate::report::json;
use crate::report::junit::Junit;
use crate::run::{Finding, Outcome};
use crate::scenario::Scenario;

pub(super) struct Reporter<'a> {
    options: &'a Reporting,
    pub(super) console: &'a mut Console,
    out: Option<OutFolder>,
    junit: Junit,
}

impl<'a> Reporter<'a> {
    /// Refuses, before any work is done, a place that cannot be written.
    pub(super) fn new(options: &'a Reporting, console: &'a mut Console) -> Result<Self, Error> {
        let out = options.out.as_deref().map(OutFolder::prepare).transpose()?;
        options.junit.as_deref().map(prepare_file).transpose()?;
        Ok(Self { options, console, out, junit: Junit::new() })
    }

    pub(super) fn files_for(&mut self, scenario: &Scenario) -> Option<OutFiles> {
        self.out.as_mut().map(|out| out.files_for(&scenario.origin.stem()))
    }

    /// Takes note of the verdicts of one scenario, and warns of what they leave open.
    pub(super) fn judged(&mut self, outcome: &Outcome) {
        let path = outcome.scenario.origin.to_string();
        let warn = |text: &str| self.console.tell(&Diagnostic::warning(format!("{path}: {text}")));
        outcome.scenario.warnings.iter().for_each(|warning| self.console.tell(warning));
        outcome.warnings.iter().for_each(|warning| warn(&warning.message));
        if outcome.findings.is_empty() {
            warn("there is no property, so nothing was judged");
        }
        for (property, Finding { judgement, .. }) in outcome.properties() {
            if judgement.verdict == Verdict::Untested && property.expect.is_none() {
                warn(&format!(
                    "`{}` is untested: {}",
                    property.name,
                    judgement.reason.as_deref().unwrap_or_default()
                ));
            }
        }
        if !outcome.ok() {
            self.console.worsen(Status::NotAsExpected);
        }
        outcome.troubles().for_each(|trouble| self.console.fail(&trouble.clone().into()));
        self.junit.add_outcome(&path, outcome);
    }

    /// Reports a scenario that could not be loaded or finished.
    pub(super) fn failed(&mut self, path: &str, error: &Error) {
        self.console.fail(error);
        self.junit.add_error(path, error);
        if self.options.json {
            self.console.print(&json::error(path, error));
        }
    }

    pub(super) fn finish(self) -> Result<(), Error> {
        self.options
            .junit
            .as_ref()
            .map_or(Ok(()), |path| write_whole(path, self.junit.to_xml().as_bytes()))
    }
}

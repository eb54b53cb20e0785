//! What every command that judges does with its results.

use std::path::PathBuf;

use faultrig_source::diagnostic::Diagnostic;

use super::Reporting;
use super::console::Console;
use crate::error::{Error, Status};
use crate::output::{OutFiles, OutFolder, prepare_file, write_whole};
use crate::report::junit::Junit;
use crate::report::text::plain;
use crate::report::{Report, json, page};
use crate::scenario::{Loader, Origin};

pub(super) struct Reporter<'a> {
    options: &'a Reporting,
    pub(super) console: &'a mut Console,
    /// For the replays that a report shows.
    loader: Loader,
    out: OutFolder,
    junit: Junit,
}

impl<'a> Reporter<'a> {
    /// Refuses, before any work is done, a place that cannot be written.
    pub(super) fn new(
        options: &'a Reporting,
        loader: &Loader,
        console: &'a mut Console,
    ) -> Result<Self, Error> {
        let out = options.out.as_deref().map_or(Ok(OutFolder::by_default()), OutFolder::prepare)?;
        options.junit.as_deref().map(prepare_file).transpose()?;
        Ok(Self { options, console, loader: loader.unchanged(), out, junit: Junit::new() })
    }

    /// Refuses even the default folder if it cannot be written.
    pub(super) fn require_folder(&self) -> Result<(), Error> {
        self.out.check()
    }

    pub(super) fn files_for(&mut self, scenario: &Origin) -> OutFiles {
        self.out.files_for(&scenario.stem())
    }

    /// Takes note of the verdicts of one scenario, and warns of what they leave open.
    /// With `--out`, it writes the report and gives its path.
    pub(super) fn note(&mut self, report: &mut impl Report, files: &OutFiles) -> Option<PathBuf> {
        for finding in report.findings_mut().iter_mut() {
            finding.is_strict = self.options.strict;
        }
        report.gaps_mut().are_denied = self.options.deny_gaps;
        let path = report.scenario();
        for warning in &report.warnings() {
            self.console.tell(warning);
        }
        let warn = |text: &str| self.console.tell(&Diagnostic::warning(format!("{path}: {text}")));
        if report.findings().is_empty() {
            warn("there is no property, so nothing was judged");
        }
        for finding in report.findings().iter().filter(|finding| finding.is_doubtful()) {
            let reason = finding.judgement.reason.as_deref().unwrap_or_default();
            warn(&format!("`{}` is untested: {reason}", finding.name));
        }
        if !report.is_ok() {
            self.console.worsen(Status::NotAsExpected);
        }
        for error in &report.errors() {
            self.console.fail(error);
        }
        self.junit.add_report(report);
        let path = files.is_asked_for().then(|| files.path("report.html"))?;
        let written = write_whole(&path, page::page(report, &self.loader).as_bytes());
        written.map_err(|error| self.console.fail(&error)).ok().map(|()| path)
    }

    /// Takes note of the verdicts, and prints them.
    pub(super) fn show(&mut self, report: &mut impl Report, files: &OutFiles) {
        let page = self.note(report, files).map(|path| path.to_string_lossy().into_owned());
        if self.options.json {
            let mut object = report.json();
            if let Some(page) = page {
                object["report"] = page.into();
            }
            self.console.print(&object);
        } else {
            self.console.print(&report.summary());
            if let Some(page) = &page {
                self.console.print(&format!("report: {}", plain(page)));
            }
        }
    }

    /// The verdicts may have taken hours, so they are shown even if their files could not be written.
    pub(super) fn show_written(
        &mut self,
        report: &mut impl Report,
        files: &OutFiles,
        written: Result<(), Error>,
    ) {
        self.show(report, files);
        written.unwrap_or_else(|error| self.console.fail(&error));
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

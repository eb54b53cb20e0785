//! JUnit XML: a suite for each scenario and a case for each property.

use faultrig_verify::Verdict;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::text;
use crate::error::Error;
use crate::run::Finding;
use crate::scenario::Property;

#[derive(Debug)]
pub(crate) struct Junit(Report);

/// XML has no way to write these two. The writer removes the control characters itself.
fn legal(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

impl Junit {
    pub(crate) fn new() -> Self {
        Self(Report::new("faultrig"))
    }

    pub(crate) fn add_findings<'a>(
        &mut self,
        scenario: &str,
        findings: impl Iterator<Item = (&'a Property, &'a Finding)>,
        is_strict: bool,
    ) {
        let cases = findings.map(|(property, finding)| {
            let verdict = finding.judgement.verdict;
            let mut status = match (property.accepts(verdict, is_strict), verdict, property.expect)
            {
                (false, ..) => TestCaseStatus::non_success(NonSuccessKind::Failure),
                (true, Verdict::Untested, None) => TestCaseStatus::skipped(),
                (true, ..) => TestCaseStatus::success(),
            };
            let details = text::details(property, finding).join("\n");
            status
                .set_type(verdict.name())
                .set_message(legal(&text::verdict_in_words(property, finding)))
                .set_description(legal(&details));
            (property.name.as_str(), status)
        });
        self.add_suite(scenario, cases);
    }

    pub(crate) fn add_error(&mut self, scenario: &str, error: &Error) {
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
        let first = error
            .diagnostics
            .iter()
            .find(|diagnostic| !diagnostic.is_warning)
            .map_or("", |diagnostic| &diagnostic.message);
        status.set_message(legal(first)).set_description(legal(&error.to_string()));
        self.add_suite(scenario, std::iter::once(("scenario", status)));
    }

    fn add_suite<'a>(
        &mut self,
        scenario: &str,
        cases: impl Iterator<Item = (&'a str, TestCaseStatus)>,
    ) {
        let mut suite = TestSuite::new(legal(scenario));
        for (name, status) in cases {
            let mut case = TestCase::new(legal(name), status);
            case.set_classname(legal(scenario));
            suite.add_test_case(case);
        }
        self.0.add_test_suite(suite);
    }

    pub(crate) fn to_xml(&self) -> String {
        self.0.to_string().expect("writing to a string cannot fail")
    }
}

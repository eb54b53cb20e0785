//! JUnit XML: a suite for each scenario and a case for each property.

use faultrig_verify::Verdict;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::text;
use crate::error::Error;
use crate::run::Outcome;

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

    pub(crate) fn add_outcome(&mut self, scenario: &str, outcome: &Outcome) {
        let properties = outcome.properties().map(|(property, finding)| {
            let verdict = finding.judgement.verdict;
            let mut status =
                match (property.accepts(verdict, outcome.is_strict), verdict, property.expect) {
                    (false, ..) => TestCaseStatus::non_success(NonSuccessKind::Failure),
                    (true, Verdict::Untested, None) => TestCaseStatus::skipped(),
                    (true, ..) => TestCaseStatus::success(),
                };
            let (words, details) = (
                text::verdict_in_words(property, finding),
                text::details(property, finding).join("\n"),
            );
            status
                .set_type(verdict.name())
                .set_message(legal(&words))
                .set_description(legal(&details));
            let mut case = TestCase::new(legal(&property.name), status);
            case.set_system_out(legal(&(words + &text::cut_short(finding))));
            case
        });
        let budgets = outcome.budgets().map(|budget| {
            let name = format!("budget {} {}", budget.latency, budget.figure);
            if budget.is_kept() {
                TestCase::new(legal(&name), TestCaseStatus::success())
            } else {
                unsuccessful(&name, NonSuccessKind::Failure, &budget.to_string(), "")
            }
        });
        let troubles = outcome
            .troubles()
            .map(|trouble| unsuccessful("hardware", NonSuccessKind::Error, &trouble.message, ""));
        self.add_suite(scenario, properties.chain(budgets).chain(troubles));
    }

    pub(crate) fn add_error(&mut self, scenario: &str, error: &Error) {
        let first = error
            .diagnostics
            .iter()
            .find(|diagnostic| !diagnostic.is_warning)
            .map_or("", |diagnostic| &diagnostic.message);
        self.add_suite(
            scenario,
            std::iter::once(unsuccessful(
                "scenario",
                NonSuccessKind::Error,
                first,
                &error.to_string(),
            )),
        );
    }

    fn add_suite(&mut self, scenario: &str, cases: impl Iterator<Item = TestCase>) {
        let mut suite = TestSuite::new(legal(scenario));
        for mut case in cases {
            case.set_classname(legal(scenario));
            suite.add_test_case(case);
        }
        self.0.add_test_suite(suite);
    }

    pub(crate) fn to_xml(&self) -> String {
        self.0.to_string().expect("writing to a string cannot fail")
    }
}

fn unsuccessful(name: &str, kind: NonSuccessKind, message: &str, description: &str) -> TestCase {
    let mut status = TestCaseStatus::non_success(kind);
    status.set_message(legal(message)).set_description(legal(description));
    TestCase::new(legal(name), status)
}

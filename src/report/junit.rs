//! JUnit XML: a suite for each scenario and a case for each property and budget.
//!
//! Gaps are in the suite's output. They are cases only if they are denied, so that a gap which
//! changes no exit status changes no count of tests either.

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::text;
use crate::error::Error;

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

    pub(crate) fn add_report(&mut self, report: &impl super::Report) {
        let properties = report.findings().iter().map(|finding| {
            let mut status = match finding.is_as_expected() {
                false => TestCaseStatus::non_success(NonSuccessKind::Failure),
                true if finding.is_doubtful() => TestCaseStatus::skipped(),
                true => TestCaseStatus::success(),
            };
            let words = text::verdict_in_words(finding);
            let details = text::details(finding).join("\n");
            status
                .set_type(finding.verdict().name())
                .set_message(legal(&words))
                .set_description(legal(&details));
            let mut case = TestCase::new(legal(&finding.name), status);
            case.set_system_out(legal(&(words + &text::remarks(finding))));
            case
        });
        let budgets = report.budgets().iter().map(|budget| {
            let name = format!("budget {} {}", budget.latency, budget.figure);
            if budget.is_kept() {
                TestCase::new(legal(&name), TestCaseStatus::success())
            } else {
                unsuccessful(&name, NonSuccessKind::Failure, &budget.to_string(), "")
            }
        });
        let gaps = report.gaps();
        let denied = gaps.open.iter().filter(|_| gaps.are_denied).map(|gap| {
            let mut status = TestCaseStatus::non_success(NonSuccessKind::Failure);
            status.set_type("gap").set_message(legal(&gap.message));
            let names = text::listed(&gap.names, gap.names.len() as u64, 3);
            TestCase::new(legal(&format!("gap {} {names}", gap.kind)), status)
        });
        let errors = report.errors().into_iter().map(|error| error_case("rig", &error));
        let cases = properties.chain(budgets).chain(denied).chain(errors);
        let mut suite = suite(&report.scenario(), cases);
        if !gaps.open.is_empty() {
            let lines = gaps.open.iter().map(|gap| format!("gap {}: {}\n", gap.kind, gap.message));
            suite.set_system_out(legal(&lines.collect::<String>()));
        }
        self.0.add_test_suite(suite);
    }

    pub(crate) fn add_error(&mut self, scenario: &str, error: &Error) {
        self.0.add_test_suite(suite(scenario, std::iter::once(error_case("scenario", error))));
    }

    pub(crate) fn to_xml(&self) -> String {
        self.0.to_string().expect("writing to a string cannot fail")
    }
}

fn suite(scenario: &str, cases: impl Iterator<Item = TestCase>) -> TestSuite {
    let mut suite = TestSuite::new(legal(scenario));
    for mut case in cases {
        case.set_classname(legal(scenario));
        suite.add_test_case(case);
    }
    suite
}

fn error_case(name: &str, error: &Error) -> TestCase {
    unsuccessful(name, NonSuccessKind::Error, error.first_message(), &error.to_string())
}

fn unsuccessful(name: &str, kind: NonSuccessKind, message: &str, description: &str) -> TestCase {
    let mut status = TestCaseStatus::non_success(kind);
    status.set_message(legal(message)).set_description(legal(description));
    TestCase::new(legal(name), status)
}

//! The summary and the JSON object of a check.

use faultrig_source::diagnostic::Diagnostic;
use serde_json::{Value, json};

use super::Report;
use super::json::object;
use super::page::Exhibits;
use super::text::{self, BOLD, DIM, plain};
use crate::check::Checked;
use crate::error::Error;
use crate::outcome::finding::Finding;
use crate::outcome::gap::Gaps;
use crate::scenario::{Loader, Origin};
use crate::wording::counted;

impl Report for Checked {
    fn scenario(&self) -> String {
        self.trace.to_string_lossy().into()
    }

    fn findings(&self) -> &[Finding] {
        &self.findings
    }

    fn findings_mut(&mut self) -> &mut [Finding] {
        &mut self.findings
    }

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    fn gaps_mut(&mut self) -> &mut Gaps {
        &mut self.gaps
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        self.warnings.clone()
    }

    fn errors(&self) -> Vec<Error> {
        Vec::new()
    }

    fn json(&self) -> Value {
        let own =
            json!({ "end_ns": self.end.as_nanos(), "ended_by": self.ending, "steps": self.steps });
        let mut object = object(self, &Origin::of(&self.trace).stem(), own);
        for (property, row) in
            object["properties"].as_array_mut().into_iter().flatten().zip(&self.rows)
        {
            if let Some(row) = *row {
                property["row"] = row.into();
            }
        }
        object
    }

    fn summary(&self) -> String {
        let title = format!(
            "{BOLD}{}{BOLD:#}\n{DIM}against {}: {} in {}{DIM:#}",
            plain(&self.scenario()),
            plain(&self.properties.to_string_lossy()),
            counted(self.steps, "step"),
            self.end
        );
        text::page(
            title,
            [text::verdicts(&self.findings), text::gaps(&self.gaps)],
            text::conclusion(self),
        )
    }

    fn exhibits(&self, _: &Loader) -> Exhibits<'_> {
        Exhibits::of_one_run(self.packed.clone(), &self.findings, None)
    }
}

//! The `[property]` tables.

use faultrig_sim::Entry;
use faultrig_sim::signal::Signals;
use faultrig_verify::{Formula, Verdict, compile_formula};

#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub(crate) name: String,
    /// The formula as it was written, on one line.
    pub(crate) text: String,
    pub(crate) written: Formula,
    /// What a run judges. That is `written`, unless a replay follows one path of a branching property.
    pub(crate) formula: Formula,
    /// Whether a verification assumes weak fairness.
    pub(crate) is_fair: bool,
    pub(crate) expect: Option<Verdict>,
}

impl Property {
    pub(crate) fn read(name: &str, entry: Entry<'_>, signals: &Signals) -> Option<Self> {
        let mut fields = entry.fields();
        let verdicts = [Verdict::Pass, Verdict::Fail, Verdict::Untested, Verdict::Inconclusive]
            .map(|verdict| (verdict.name(), verdict));
        let expect = fields.optional("expect").and_then(|entry| entry.one_of("verdict", &verdicts));
        let is_fair = fields.optional("fair").and_then(Entry::boolean).unwrap_or(false);
        let assert = fields.required("assert")?;
        let formula = compile_formula(assert, signals)?;
        if formula.reads_only_the_start() {
            let message = "a signal outside every temporal operator counts at time 0 only; if more is meant, write `always (...)`";
            assert.problems().warn(assert.node().span, message);
        }
        let text = assert.text()?.split_whitespace().collect::<Vec<_>>().join(" ");
        Some(Self { name: name.into(), text, written: formula.clone(), formula, is_fair, expect })
    }
}

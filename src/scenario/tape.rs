//! The `[recording]` table: what hardware gave in one run, for `run` to give again.

mod evidence;

use faultrig_sim::boundary::Boundary;
use faultrig_sim::evidence::{Crossing, Evidence, Lag};
use faultrig_sim::model::Model;
use faultrig_sim::signal::{SignalId, Type};
use faultrig_sim::{Duration, Entry, Time};

pub(crate) use self::evidence::add_effects;

/// Bare values, and for events numbers of occurrences.
pub(crate) type Inputs = Vec<(SignalId, i64)>;

/// How far the exchange with hardware can be trusted.
#[derive(Clone, Debug, Default)]
pub(crate) struct TimingUncertainty {
    /// When each signal was known. A recording that lacks this goes by `uncertainty` alone.
    pub(crate) evidence: Option<Evidence>,
    /// The most simulated time by which it may have been off.
    pub(crate) uncertainty: Duration,
    /// Why the run did not go as planned.
    pub(crate) unfinished: Option<String>,
}

impl TimingUncertainty {
    /// Its evidence, or else one that has every signal late by the `uncertainty` throughout.
    pub(crate) fn into_evidence(self, model: &Model, end: Time) -> Evidence {
        self.evidence.unwrap_or_else(|| {
            let everything = Crossing {
                lags: vec![Lag { from: Time::ZERO, to: end, by: self.uncertainty }],
                affects: model.signals().iter().map(|(_, signal)| signal.name.clone()).collect(),
                ..Crossing::default()
            };
            Evidence { inputs: vec![everything], outputs: Vec::new() }
        })
    }
}

/// All that came in. A scenario without hardware has an empty one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tape {
    pub(crate) boundary: Boundary,
    pub(crate) initial: Inputs,
    pub(crate) inputs: Vec<(Time, Inputs)>,
    pub(crate) timing: TimingUncertainty,
    /// Whether it is from before contests were choices, so that the first by name must win them.
    pub(crate) has_contests_by_name: bool,
}

impl Tape {
    /// Reads the table, and opens the model as it was on the bench.
    pub(crate) fn read(entry: Entry<'_>, model: &mut Model) -> Self {
        let mut fields = entry.fields();
        let signals = model.signals();
        let parts: Vec<_> = model.parts().map(|(part, name)| (name, part)).collect();
        let faults: Vec<_> =
            model.faults().map(|(actor, fault)| (fault.name.as_str(), actor)).collect();
        let boundary = Boundary {
            real: fields
                .items("real")
                .into_iter()
                .filter_map(|item| item.one_of("part", &parts))
                .collect(),
            mapped: fields
                .items("mapped")
                .into_iter()
                .filter_map(|item| signals.resolve(item.text()?, item.node().span, item.problems()))
                .collect(),
            injected: fields
                .items("injected")
                .into_iter()
                .filter_map(|item| item.one_of("fault", &faults))
                .collect(),
        };
        let input = |(name, given): (&str, Entry<'_>)| {
            let id = signals.resolve(name, given.node().key_span, given.problems())?;
            if !boundary.mapped.contains(&id) || !boundary.comes_in(model, id) {
                given.reject_key(format!("`{name}` is not among the signals that come in"));
            }
            Some((
                id,
                if signals[id].ty == Type::Event {
                    given.integer(1, i32::MAX.into())?
                } else {
                    signals.constant(id, given)?
                },
            ))
        };
        let initial = fields.entries("initial").into_iter().filter_map(input).collect();
        let mut inputs: Vec<(Time, Inputs)> = Vec::new();
        for item in fields.items("inputs") {
            let mut fields = item.fields();
            let at =
                Time::ZERO + fields.required("at").and_then(Entry::duration).unwrap_or_default();
            if inputs.last().is_some_and(|(earlier, _)| at < *earlier) {
                item.reject("time runs backwards here");
            }
            inputs.push((at, fields.entries("values").into_iter().filter_map(input).collect()));
        }
        let mut timing = TimingUncertainty {
            evidence: fields.optional("evidence").map(|entry| evidence::read(entry, signals)),
            uncertainty: fields
                .optional("uncertainty")
                .and_then(Entry::duration)
                .unwrap_or_default(),
            unfinished: fields.optional("unfinished").and_then(Entry::text).map(str::to_owned),
        };
        // A model with errors may lack parts, and will not run.
        if !entry.problems().has_errors() {
            model.open(&boundary);
            if let Some(evidence) = &mut timing.evidence {
                add_effects(evidence, model);
            }
        }
        Self { boundary, initial, inputs, has_contests_by_name: timing.evidence.is_none(), timing }
    }
}

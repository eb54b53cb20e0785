//! The `[recording]` table: what hardware gave in one run, for `run` to give again.

mod evidence;
mod overflow;

use faultrig_hil::Next;
use faultrig_sim::boundary::Boundary;
use faultrig_sim::evidence::{Crossing, Evidence, Lag};
use faultrig_sim::model::Model;
use faultrig_sim::signal::{SignalId, Type};
use faultrig_sim::step::Step;
use faultrig_sim::{Duration, Entry, Time};
use toml_edit::{InlineTable, Item, Table, value};

pub(crate) use self::evidence::add_effects;
pub(crate) use self::overflow::Overflow;
use self::overflow::Rereader;
use crate::error::Error;
use crate::replay::{constant, wrapped};
use crate::run::Outside;

/// Bare values, and for events numbers of occurrences.
pub(crate) type Inputs = Vec<(SignalId, i64)>;

/// How far the exchange with hardware can be trusted.
#[derive(Clone, Debug, Default)]
pub(crate) struct Doubt {
    /// When each signal was known. A recording that lacks this goes by `uncertainty` alone.
    pub(crate) evidence: Option<Evidence>,
    /// The most simulated time by which it may have been off.
    pub(crate) uncertainty: Duration,
    /// Why the run did not go as planned.
    pub(crate) unfinished: Option<String>,
}

impl Doubt {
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
    pub(crate) doubt: Doubt,
    /// Whether it is from before contests were choices, so that the first by name must win them.
    pub(crate) has_contests_by_name: bool,
}

impl Tape {
    /// Reads the table, and opens the model as it was on the bench.
    pub(crate) fn read(entry: Entry<'_>, model: &mut Model) -> Self {
        let (mut fields, signals) = (entry.fields(), model.signals());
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
        let mut doubt = Doubt {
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
            if let Some(evidence) = &mut doubt.evidence {
                add_effects(evidence, model);
            }
        }
        Self { boundary, initial, inputs, has_contests_by_name: doubt.evidence.is_none(), doubt }
    }

    pub(crate) fn to_toml(&self, model: &Model) -> Item {
        let signals = model.signals();
        let values = |inputs: &Inputs| -> InlineTable {
            inputs
                .iter()
                .map(|&(id, bare)| (&signals[id].name, constant(model, id, bare)))
                .collect()
        };
        let Boundary { real, mapped, injected } = &self.boundary;
        let mut table = Table::new();
        table["real"] =
            wrapped(real.iter().map(|&part| model.actor_name(part).into()).collect(), 6);
        table["mapped"] =
            wrapped(mapped.iter().map(|&id| signals[id].name.as_str().into()).collect(), 4);
        table["injected"] = wrapped(
            model
                .faults()
                .filter(|(actor, _)| injected.contains(actor))
                .map(|(_, fault)| fault.name.as_str().into())
                .collect(),
            6,
        );
        table["uncertainty"] = value(self.doubt.uncertainty.to_string());
        table.extend(self.doubt.unfinished.iter().map(|why| ("unfinished", value(why))));
        table["initial"] = value(values(&self.initial));
        let input = |(at, inputs): &(Time, Inputs)| {
            InlineTable::from_iter([
                ("at", toml_edit::Value::from(at.to_string())),
                ("values", values(inputs).into()),
            ])
            .into()
        };
        table["inputs"] = wrapped(self.inputs.iter().map(input).collect(), 1);
        if let Some(evidence) = &self.doubt.evidence {
            table["evidence"] = evidence::to_toml(evidence);
        }
        Item::Table(table)
    }

    pub(crate) fn play(&self) -> Playback<'_> {
        Playback { tape: self, played: 0, overflow: None }
    }

    /// The same, and then what did not fit on the tape.
    pub(crate) fn play_on<'a>(&'a self, overflow: &'a mut Overflow) -> Result<Playback<'a>, Error> {
        Ok(Playback { overflow: Some(overflow.reread(&self.boundary.mapped)?), ..self.play() })
    }
}

/// Gives the inputs of a tape again. As on the bench, a timer that is due at the same time goes first.
#[derive(Debug)]
pub(crate) struct Playback<'a> {
    tape: &'a Tape,
    played: usize,
    overflow: Option<Rereader<'a>>,
}

impl Playback<'_> {
    fn peek(&self) -> Option<&(Time, Inputs)> {
        self.tape.inputs.get(self.played).or_else(|| self.overflow.as_ref()?.peek())
    }

    fn move_on(&mut self) {
        match &mut self.overflow {
            Some(overflow) if self.played == self.tape.inputs.len() => overflow.move_on(),
            _ => self.played += 1,
        }
    }
}

impl Outside for Playback<'_> {
    fn first_inputs(&mut self) -> Result<Inputs, Error> {
        Ok(self.tape.initial.clone())
    }

    #[inline]
    fn next(&mut self, step: &Step<'_>, timer: Option<Time>, end: Option<Time>) -> Next {
        let is_in_time = |time: Time| end.is_none_or(|end| time <= end);
        match self.peek() {
            Some((time, inputs)) if is_in_time(*time) && timer.is_none_or(|due| due > *time) => {
                let next = Next::Inputs(*time, inputs.clone());
                self.move_on();
                next
            }
            _ if timer.is_some_and(is_in_time) => Next::Timer,
            _ => Next::End(end.unwrap_or(step.time)),
        }
    }

    fn finish(&mut self, _: Time) -> Result<Doubt, Error> {
        self.overflow.take().map(Rereader::finish).transpose()?;
        Ok(self.tape.doubt.clone())
    }

    fn again(&mut self) -> Result<Playback<'_>, Error> {
        Ok(self.tape.play())
    }
}

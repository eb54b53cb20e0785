//! The few things in a run that its summary tells: faults, stimuli, modes, messages, mishaps.

use std::collections::{BTreeSet, VecDeque};

use faultrig_sim::Time;
use faultrig_sim::ids::ActorId;
use faultrig_sim::message::Fate;
use faultrig_sim::model::Model;
use faultrig_sim::signal::{Role, SignalId, Type};
use faultrig_sim::signal_set::SignalSet;
use faultrig_sim::step::{Cause, Step};

const FIRST_LINES: usize = 14;
const LAST_LINES: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) time: Time,
    pub(crate) topic: &'static str,
    pub(crate) text: String,
}

/// The first lines and the last, however long the run.
#[derive(Clone, Debug)]
pub(crate) struct Story {
    pub(crate) first: Vec<Line>,
    pub(crate) left_out: u64,
    pub(crate) last: VecDeque<Line>,
    /// The faults that have begun.
    pub(crate) begun: BTreeSet<ActorId>,
    told: SignalSet,
}

impl Story {
    pub(crate) fn new(model: &Model) -> Self {
        let headlines = (model.signals().iter())
            .filter(|(_, signal)| signal.is_headline && signal.role != Role::Tally);
        let faults = model.faults().map(|(_, fault)| fault.active);
        let told = headlines.map(|(id, _)| id).chain(faults).collect();
        Self { first: Vec::new(), left_out: 0, last: VecDeque::new(), begun: BTreeSet::new(), told }
    }

    fn tell(&mut self, time: Time, topic: &'static str, text: String) {
        let line = Line { time, topic, text };
        if self.first.len() < FIRST_LINES {
            return self.first.push(line);
        }
        self.last.push_back(line);
        if self.last.len() > LAST_LINES {
            self.last.pop_front();
            self.left_out += 1;
        }
    }

    #[inline]
    pub(crate) fn observe(&mut self, model: &Model, step: &Step<'_>) {
        if !step.traffic.is_empty()
            || matches!(step.cause, Cause::Timer(actor, _) if !model.is_part(actor))
            || self.told.contains_any(step.changes)
        {
            self.tell_of(model, step);
        }
    }

    #[cold]
    fn tell_of(&mut self, model: &Model, step: &Step<'_>) {
        if let Cause::Timer(actor, _) = step.cause {
            if let Some(text) = model.describe_stimulus(actor) {
                self.tell(step.time, "stimulus", text);
            } else if !model.is_part(actor) {
                self.begun.insert(actor);
            }
        }
        for &id in step.changes {
            if self.told.contains(id) {
                let (topic, text) = describe(model, step, id);
                self.tell(step.time, topic, text);
            }
        }
        for (fate, message) in step.traffic.iter().filter(|(fate, _)| *fate != Fate::Delivered) {
            let text = format!(
                "{} -> {}: {}",
                model.actor_name(message.from),
                model.actor_name(message.to),
                message.text(model)
            );
            self.tell(step.time, if *fate == Fate::Lost { "lost" } else { "message" }, text);
        }
    }
}

fn describe(model: &Model, step: &Step<'_>, id: SignalId) -> (&'static str, String) {
    let signals = model.signals();
    let now = step.view.now[id.index()];
    let before = step.view.before[id.index()];
    let name = &signals[id].name;
    match (model.faults().find(|(_, fault)| fault.active == id), signals[id].ty) {
        (Some((_, fault)), _) if now != 0 => {
            ("fault", format!("{} ({})", fault.name, fault.description))
        }
        (Some((_, fault)), _) => ("repair", fault.name.clone()),
        (None, Type::Event) => ("event", name.clone()),
        (None, Type::Symbol) => {
            ("mode", format!("{name}: {} -> {}", signals.value(id, before), signals.value(id, now)))
        }
        (None, _) => ("signal", format!("{name} = {}", signals.value(id, now))),
    }
}

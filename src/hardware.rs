//! A scenario on a bench, run in real time.

mod live;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use faultrig_hil::{Bench, LinkReport, Session, Trouble};
use faultrig_sim::{Fields, limits};
use faultrig_source::diagnostic::Diagnostic;
use faultrig_verify::compile_expression;

use self::live::Live;
use crate::error::{Error, Status};
use crate::outcome::budget::Budget;
use crate::outcome::gap::{GapKind, Gaps};
use crate::outcome::latency::{PIECE_CYCLE, RECONFIGURATION, Stopwatch};
use crate::outcome::{HardwareReport, Outcome};
use crate::output::OutFiles;
use crate::replay::write_recording;
use crate::scenario::tape::Tape;
use crate::scenario::{Scenario, read_file};

const CYCLE_LATENESS: &str = "cycle-lateness";

fn round_trip(link: &str) -> String {
    format!("round-trip.{link}")
}

impl From<Trouble> for Error {
    fn from(trouble: Trouble) -> Self {
        Self::new(
            if trouble.is_bad_input { Status::BadInput } else { Status::Unfinished },
            Diagnostic::error(trouble.message),
        )
    }
}

/// A scenario whose model has been opened to a bench.
#[derive(Debug)]
pub(crate) struct Mounted {
    pub(crate) scenario: Scenario,
    pub(crate) bench: Bench,
    speed: f64,
    reactions: Vec<Stopwatch>,
    budgets: Vec<Budget>,
}

impl Mounted {
    /// Reads a bench file for a scenario that has just been loaded.
    pub(crate) fn new(mut scenario: Scenario, bench: &Path, speed: f64) -> Result<Self, Error> {
        scenario.require_closed()?;
        let ((bench, reactions, budgets), warnings) = read_file(bench, |root| {
            let model = Arc::get_mut(&mut scenario.model)
                .expect("nothing shares a model that has just been loaded");
            let bench = Bench::read(root, model);
            model.open(&bench.boundary);
            let reactions = read_reactions(root, model, speed);
            let timed = scenario
                .properties
                .iter()
                .filter_map(|property| Stopwatch::of(model, property))
                .chain(reactions.iter().cloned());
            let mut known: Vec<String> = timed
                .map(|stopwatch| stopwatch.name)
                .chain(bench.link_names().map(round_trip))
                .collect();
            known.extend([CYCLE_LATENESS, RECONFIGURATION, PIECE_CYCLE].map(String::from));
            let budgets = root
                .entries("budget")
                .into_iter()
                .flat_map(|(name, entry)| Budget::read(name, entry, &known))
                .collect();
            (bench, reactions, budgets)
        })?;
        scenario.warnings.extend(warnings);
        Ok(Self { scenario, bench, speed, reactions, budgets })
    }

    /// Runs until the scenario's `duration`, a lost link, or `is_interrupted`.
    pub(crate) fn run(
        &self,
        seed: u64,
        files: &OutFiles,
        is_interrupted: Arc<AtomicBool>,
        notify: &dyn Fn(String),
    ) -> Result<Outcome, Error> {
        let session = Session::open(&self.bench, self.speed, is_interrupted)?;
        for (link, address) in session.servers() {
            notify(format!("link `{link}` waits for its first request on {address}"))
        }
        let tape = Tape { boundary: self.bench.boundary.clone(), ..Tape::default() };
        let mut live = Live::new(&self.scenario, seed, session, tape, notify);
        let traced = Some(files).filter(|files| files.is_asked_for());
        let mut outcome = self.scenario.judge_into(seed, &mut live, &self.reactions, traced)?;

        let closed = live.closed.take().expect("a run that has an outcome has finished");
        outcome.latencies.insert(CYCLE_LATENESS.into(), closed.lateness.clone());
        outcome.latencies.extend(
            closed.links.iter().map(|link| (round_trip(&link.name), link.round_trip.clone())),
        );
        outcome.latencies.retain(|_, histogram| histogram.count() > 0);
        outcome.warnings.extend(closed.links.iter().flat_map(warnings).map(Diagnostic::warning));
        for link in &closed.links {
            add_gaps(link, &mut outcome.gaps);
        }
        let mut recording = None;
        if live.is_recorded() {
            outcome.scenario.duration = Some(outcome.end - faultrig_sim::Time::ZERO);
            outcome.scenario.tape = Arc::new(live.tape);
            outcome.explain_failures()?;
            recording = Some(files.path("recording.toml"));
        } else {
            outcome.warnings.push(Diagnostic::warning(format!(
                "more than the limit of {} values came in, so there is no recording",
                limits::RECORDED_VALUES
            )));
        }
        if let Some(path) = &recording {
            write_recording(path, &outcome.scenario, seed)?;
            outcome.set_replay(path);
        }
        let budgets =
            self.budgets.iter().map(|budget| budget.measure(&outcome.latencies)).collect();
        outcome.hardware = Some(HardwareReport { closed, budgets, recording });
        outcome.write_latencies(files)?;
        Ok(outcome)
    }
}

fn read_reactions(
    root: &mut Fields<'_>,
    model: &mut faultrig_sim::model::Model,
    speed: f64,
) -> Vec<Stopwatch> {
    let read = |(name, entry): (&str, faultrig_sim::Entry<'_>)| {
        let mut fields = entry.fields();
        let [from, to] = ["from", "to"].map(|key| {
            let entry = fields.required(key)?;
            let condition = compile_expression(entry, model.signals(), None)?;
            for signal in condition.signals() {
                model.watch(signal);
                model.blind_spot(signal).inspect(|why| {
                    entry.reject(format!("`{}` {why}", model.signals()[signal].name))
                });
            }
            Some(condition)
        });
        Some(Stopwatch::new(format!("reaction.{name}"), from?, to?, speed))
    };
    root.entries("reaction").into_iter().filter_map(read).collect()
}

fn add_gaps(link: &LinkReport, gaps: &mut Gaps) {
    gaps.add(GapKind::InputNotDriven, &link.never_written, |names| {
        format!("the peer never wrote {names}; check the addresses in the map")
    });
    gaps.add(GapKind::ChangeNotRead, link.missed.iter().map(|(signal, _)| signal), |names| {
        format!(
            "the peer never read some changes of {names}; have it poll them, and faster or with `hold = true`"
        )
    });
    gaps.add(GapKind::ChangeNotRead, &link.shared, |names| {
        format!("more than one connection read {names}, so the PLC may have missed a change or its safe value; let only the PLC connect, with `clients` or `max_connections`")
    });
    gaps.add(GapKind::CounterReset, link.resets.iter().map(|(signal, _)| signal), |names| {
        format!("a jump of {names} was taken as a reset, so events may be missing; if it counts so fast, raise its `max_rate`")
    });
}

fn warnings(link: &LinkReport) -> Vec<String> {
    let name = &link.name;
    let mut warnings = Vec::new();
    if let Some(last) = &link.last_error {
        warnings.push(format!("link `{name}` had errors: {}; last, {last}", link.errors));
    }
    if !link.missed.is_empty() {
        let missed = link.missed.iter().map(|(signal, count)| format!("{count} of `{signal}`"));
        warnings.push(format!(
            "link `{name}`: changes that the peer never read: {}; check that it polls their addresses, and that the link has `hold = true`",
            missed.collect::<Vec<_>>().join(", ")
        ));
    }
    for signal in &link.never_written {
        warnings.push(format!("link `{name}`: the peer never wrote `{signal}`; check its address"));
    }
    for (signal, count) in &link.resets {
        warnings.push(format!(
            "link `{name}`: jumps of the counter `{signal}` that were taken as resets, and not as events: {count}; if it really counts so fast, raise its `max_rate`"
        ));
    }
    for signal in &link.torn {
        warnings.push(format!(
            "link `{name}`: the peer asked for a piece of `{signal}`, which takes two registers; have it read or write both in one request"
        ));
    }
    warnings
}

//! One run of a scenario, from its seed to its verdicts.

mod drive;
mod evidence;
mod judges;
mod story;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use faultrig_hil::Trouble;
use faultrig_sim::Time;
use faultrig_sim::message::Fate;
use faultrig_sim::model::Onset;
use faultrig_sim::rig::{Cause, Step};
use faultrig_sim::trace::{Ending, TraceHash, TraceWriter};
use faultrig_verify::{Judgement, Moment, Verdict};

pub(crate) use self::drive::Outside;
use self::drive::{Finished, drive};
pub(crate) use self::evidence::Reading;
use self::evidence::Witness;
use self::judges::Judges;
pub(crate) use self::story::{Line, Story};
use crate::error::{Diagnostic, Error};
use crate::hardware::{Budget, HardwareReport};
use crate::latency::{Latencies, Stopwatch, Timekeeper, interval_log};
use crate::output::{OutFiles, Stream, write_whole};
use crate::replay::{Choices, Player, Recorder, write_replay};
use crate::scenario::{Property, Scenario};

/// What became of one property.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub(crate) judgement: Judgement,
    /// The signals of its formula, if it failed.
    pub(crate) readings: Vec<Reading>,
    pub(crate) replay: Option<PathBuf>,
}

/// The result of a run. It displays as the summary that the command line prints.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) scenario: Scenario,
    pub(crate) seed: u64,
    pub(crate) is_strict: bool,
    pub(crate) end: Time,
    pub(crate) ending: Ending,
    pub(crate) steps: u64,
    pub(crate) trace_hash: TraceHash,
    /// The bare value of every signal at the end.
    pub(crate) values: Vec<i64>,
    /// How many messages of each type were sent.
    pub(crate) messages: BTreeMap<String, u64>,
    pub(crate) story: Story,
    /// One for each property of the scenario.
    pub(crate) findings: Vec<Finding>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) latencies: Latencies,
    pub(crate) hardware: Option<HardwareReport>,
    pub(crate) trace: Option<PathBuf>,
}

impl Outcome {
    /// Whether every property has the verdict that the scenario expects.
    pub fn ok(&self) -> bool {
        self.properties()
            .all(|(property, finding)| property.accepts(finding.judgement.verdict, self.is_strict))
            && self.budgets().all(Budget::is_kept)
            && self.troubles().next().is_none()
    }

    /// The verdict of the property of this name.
    pub fn verdict(&self, property: &str) -> Option<Verdict> {
        self.properties()
            .find(|(known, _)| known.name == property)
            .map(|(_, finding)| finding.judgement.verdict)
    }

    /// The value of a signal at the end of the run; of an event, how often it occurred.
    pub fn value(&self, signal: &str) -> Option<serde_json::Value> {
        let model = &self.scenario.model;
        let id = model.signals().find(signal).filter(|&id| model.is_computed(id))?;
        serde_json::to_value(model.signals().value(id, self.values[id.index()])).ok()
    }

    /// The object that `--json` prints.
    pub fn to_json(&self) -> serde_json::Value {
        crate::report::json::outcome(self)
    }

    pub(crate) fn properties(&self) -> impl Iterator<Item = (&Property, &Finding)> {
        self.scenario.properties.iter().zip(&self.findings)
    }

    pub(crate) fn budgets(&self) -> impl Iterator<Item = &Budget> {
        self.hardware.iter().flat_map(|hardware| &hardware.budgets)
    }

    /// Why a hardware run did not go as planned.
    pub(crate) fn troubles(&self) -> impl Iterator<Item = &Trouble> {
        self.hardware.iter().flat_map(|hardware| &hardware.closed.troubles)
    }

    fn has_failure(&self) -> bool {
        self.findings.iter().any(|finding| finding.judgement.failure.is_some())
    }

    /// Notes the file that reproduces the failures.
    pub(crate) fn set_replay(&mut self, path: &Path) {
        self.findings
            .iter_mut()
            .filter(|finding| finding.judgement.failure.is_some())
            .for_each(|finding| finding.replay = Some(path.into()));
    }

    pub(crate) fn write_latencies(&self, files: Option<&OutFiles>) -> Result<(), Error> {
        let files = files.filter(|_| !self.latencies.is_empty());
        files.map_or(Ok(()), |files| {
            write_whole(
                &files.path("latency.hlog"),
                &interval_log(&self.latencies, self.end - Time::ZERO),
            )
        })
    }

    /// Runs again to learn what the signals were at each failure, and what was chosen.
    pub(crate) fn explain_failures(&mut self) -> Result<Option<Choices>, Error> {
        if !self.has_failure() {
            return Ok(None);
        }
        let (scenario, model) = (&self.scenario, &*self.scenario.model);
        let witness = |(property, finding): (&Property, &Finding)| {
            Some(Witness::new(model, &property.formula, finding.judgement.failure?))
        };
        let mut witnesses: Vec<Option<Witness>> = self.properties().map(witness).collect();
        let (mut recorder, mut previous) = (Recorder::new(Player::new(scenario, self.seed)), None);
        drive(scenario, &mut recorder, &mut scenario.tape.play(), |step, recorder| {
            let now = *previous.insert(Moment::of_step(previous, step.time));
            witnesses.iter_mut().flatten().for_each(|witness| witness.observe(model, step, now));
            recorder.note_step(step);
            Ok(())
        })?;
        for (finding, witness) in self.findings.iter_mut().zip(witnesses) {
            finding.readings = witness.map(|witness| witness.readings).unwrap_or_default();
        }
        Ok(recorder.finish(model))
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        anstream::adapter::strip_str(&crate::report::text::summary(self)).fmt(f)
    }
}

impl Scenario {
    /// Simulates the scenario with a seed, and judges its properties.
    pub fn run(&self, seed: u64) -> Result<Outcome, Error> {
        self.run_into(seed, None)
    }

    /// The same, and with `files` writes the trace, the latencies and, after a failure, a replay.
    pub(crate) fn run_into(&self, seed: u64, files: Option<&OutFiles>) -> Result<Outcome, Error> {
        let mut outcome = self.judge_into(seed, &mut self.tape.play(), &[], files)?;
        let choices = outcome.explain_failures()?;
        if let Some(path) =
            files.filter(|_| outcome.has_failure()).map(|files| files.path("replay.toml"))
        {
            write_replay(&path, self, seed, choices.as_ref())?;
            outcome.set_replay(&path);
        }
        outcome.write_latencies(files)?;
        Ok(outcome)
    }

    /// Runs and judges, and with `files` streams the trace.
    pub(crate) fn judge_into(
        &self,
        seed: u64,
        outside: &mut impl Outside,
        stopwatches: &[Stopwatch],
        files: Option<&OutFiles>,
    ) -> Result<Outcome, Error> {
        let Some(files) = files else { return self.judge(seed, outside, stopwatches, |_| Ok(())) };
        let (stream, file) = Stream::create(files, "trace", "jsonl")?;
        let mut writer =
            TraceWriter::new(file, &self.model).map_err(|cause| stream.error(&cause))?;
        let mut latest = Time::ZERO;
        let outcome = self.judge(seed, outside, stopwatches, |step| {
            latest = step.time;
            writer.step(&self.model, step).map_err(|cause| stream.error(&cause))
        });
        let (end, ending) = outcome
            .as_ref()
            .map_or((latest, Ending::Error), |outcome| (outcome.end, outcome.ending));
        writer.end(end, ending).map_err(|cause| stream.error(&cause))?;
        drop(writer);
        let trace = Some(stream.complete()?);
        Ok(Outcome { trace, ..outcome? })
    }

    fn judge(
        &self,
        seed: u64,
        outside: &mut impl Outside,
        stopwatches: &[Stopwatch],
        mut visit: impl FnMut(&Step<'_>) -> Result<(), Error>,
    ) -> Result<Outcome, Error> {
        let model = &*self.model;
        let (mut judges, mut timekeeper) = (
            Judges::new(model, &self.properties),
            Timekeeper::new(model, &self.properties, stopwatches),
        );
        let (mut trace_hash, mut story, mut sent) =
            (TraceHash::default(), Story::new(model), BTreeMap::new());
        let (mut player, mut has_acted) =
            (Player::new(self, seed), vec![false; model.actors().count()]);
        let Finished { rig, end, ending } = drive(self, &mut player, outside, |step, _| {
            judges.observe(step);
            timekeeper.observe(model, step);
            trace_hash.add(model, step);
            story.observe(model, step);
            for (_, message) in step.traffic.iter().filter(|(fate, _)| *fate == Fate::Sent) {
                *sent.entry(message.kind).or_insert(0) += 1;
            }
            if let Cause::Timer(actor, _) = step.cause {
                has_acted[actor.index()] = true;
            }
            visit(step)
        })?;
        let doubt = outside.finish();
        let ending = if doubt.unfinished.is_some() { Ending::Error } else { ending };

        let of_parts =
            rig.warnings().map(|(part, text)| format!("`{}`: {text}", model.actor_name(part)));
        let misfit = player.misfit.map(|actor| {
            format!(
                "the replay's choices no longer fit `{}`, so the seed has answered instead",
                model.actor_name(actor)
            )
        });
        let missed = model.faults().filter(|(actor, fault)| {
            !has_acted[actor.index()] && !matches!(fault.onset, Onset::Dormant)
        });
        let missed = missed.map(|(_, fault)| {
            format!("the fault `{}` had not begun when the run ended at {end}", fault.name)
        });
        let last = rig.last_step();
        Ok(Outcome {
            scenario: self.clone(),
            seed,
            is_strict: false,
            end,
            ending,
            steps: last.number,
            trace_hash,
            values: last.view.now.to_vec(),
            messages: sent
                .into_iter()
                .map(|(kind, count)| (model.signals().symbol_name(kind).into(), count))
                .collect(),
            story,
            findings: judges
                .finish(end, ending, &doubt)
                .into_iter()
                .map(|judgement| Finding { judgement, readings: Vec::new(), replay: None })
                .collect(),
            warnings: of_parts.chain(misfit).chain(missed).map(Diagnostic::warning).collect(),
            latencies: timekeeper.finish(),
            hardware: None,
            trace: None,
        })
    }
}

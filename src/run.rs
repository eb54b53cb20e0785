//! One run of a scenario, from its seed to its verdicts.

mod drive;
mod judges;
pub(crate) mod outside;
pub(crate) mod overflow;
mod simulation;
mod traces;
mod uncertainty;

use std::collections::BTreeMap;

use faultrig_sim::Time;
use faultrig_sim::message::Fate;
use faultrig_sim::model::Onset;
use faultrig_sim::step::Step;
use faultrig_sim::trace::{Ending, TraceHasher};
use faultrig_source::diagnostic::Diagnostic;
use faultrig_traces::format::IdleScans;

use self::drive::{Finished, drive};
use self::judges::Judges;
use self::outside::Outside;
pub use self::simulation::Simulation;
use self::traces::Traces;
use self::uncertainty::Measured;
use crate::error::Error;
use crate::outcome::Outcome;
use crate::outcome::finding::Finding;
use crate::outcome::gap::{Gaps, WindowWatch};
use crate::outcome::latency::{Stopwatch, Timekeeper, write_latencies};
use crate::outcome::story::Story;
use crate::outcome::witness::FailureWatch;
use crate::output::OutFiles;
use crate::replay::{Choices, Player, Recorder, write_replay};
use crate::scenario::Scenario;

impl Outcome {
    pub(crate) fn write_latencies(&self, files: &OutFiles) -> Result<(), Error> {
        write_latencies(&self.latencies, self.end - Time::ZERO, files)
    }

    /// Runs again to learn what the signals were at each failure, and what was chosen.
    pub(crate) fn explain_failures(&mut self) -> Result<Option<Choices>, Error> {
        if !self.has_failure() {
            return Ok(None);
        }
        let scenario = &self.scenario;
        let model = &*self.scenario.model;
        let mut watch = FailureWatch::new(model.signals(), &scenario.properties, &self.findings);
        let mut recorder = Recorder::new(Player::new(scenario, self.seed));
        drive(scenario, &mut recorder, &mut scenario.tape.play(), |step, recorder| {
            watch.observe(model.signals(), step);
            recorder.note_step(step);
            Ok(())
        })?;
        watch.add_readings(&mut self.findings);
        Ok(recorder.finish(model))
    }
}

impl Scenario {
    /// Simulates the scenario with a seed, and judges its properties.
    pub fn run(&self, seed: u64) -> Result<Outcome, Error> {
        self.run_into(seed, None)
    }

    /// Runs again, only to show `visit` every step. Gives the time at which it ends.
    pub(crate) fn rerun(&self, seed: u64, mut visit: impl FnMut(&Step<'_>)) -> Result<Time, Error> {
        let finished =
            drive(self, &mut Player::new(self, seed), &mut self.tape.play(), |step, _| {
                visit(step);
                Ok(())
            });
        finished.map(|finished| finished.end)
    }

    /// The same as `run`, and with `files` writes the trace, the latencies and, after a failure, a replay.
    pub(crate) fn run_into(&self, seed: u64, files: Option<&OutFiles>) -> Result<Outcome, Error> {
        let mut outcome = self.judge_into(seed, &mut self.tape.play(), &[], files)?;
        let choices = outcome.explain_failures()?;
        if let Some(path) =
            files.filter(|_| outcome.has_failure()).map(|files| files.path("replay.toml"))
        {
            let failed = outcome.findings.iter().filter(|it| it.judgement.failure.is_some());
            let failed = failed.map(|finding| finding.name.clone()).collect();
            write_replay(&path, self, seed, choices.as_ref(), failed)?;
            outcome.set_replay(&path);
        }
        files.map(|files| outcome.write_latencies(files)).transpose()?;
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
        let idle_scans = if self.has_next() { IdleScans::All } else { IdleScans::BesideSteps };
        let mut traces = Traces::create(files, &self.model, idle_scans)?;
        let mut latest = Time::ZERO;
        let mut is_whole = true;
        let outcome = self.judge(seed, outside, stopwatches, |step| {
            latest = step.time;
            traces.step(&self.model, step).inspect_err(|_| is_whole = false)
        });
        let (end, ending) = outcome
            .as_ref()
            .map_or((latest, Ending::Error), |outcome| (outcome.end, outcome.ending));
        let evidence = outcome.as_ref().ok().and_then(|outcome| outcome.evidence.as_ref());
        let trace = if is_whole { traces.end(end, ending, evidence)? } else { None };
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
        let loop_from = self.script.as_ref().and_then(|script| script.loop_from);
        let mut judges = Judges::new(model, &self.properties, loop_from);
        let mut timekeeper = Timekeeper::new(model, &self.properties, stopwatches);
        let mut hasher = TraceHasher::new(model);
        let mut story = Story::new(model);
        let mut sent = BTreeMap::new();
        let mut windows = WindowWatch::new(&self.properties);
        let mut player = Player::new(self, seed);
        let Finished { rig, end, ending } = drive(self, &mut player, outside, |step, _| {
            judges.observe(step);
            windows.observe(step);
            timekeeper.observe(model, step);
            hasher.add(model, step);
            story.observe(model, step);
            for (_, message) in step.traffic.iter().filter(|(fate, _)| *fate == Fate::Sent) {
                *sent.entry(message.kind).or_insert(0) += 1;
            }
            visit(step)
        })?;
        let timing = outside.finish(end)?;
        let ending = if timing.unfinished.is_some() { Ending::Error } else { ending };
        let mut judgements = judges.finish(end, ending);
        if model.is_open() {
            let measured = Measured { scenario: self, seed, end, ending, timing: &timing };
            judgements = measured.settle(judgements, outside)?;
        }

        let of_parts =
            rig.warnings().map(|(part, text)| format!("`{}`: {text}", model.actor_name(part)));
        let misfit = player.misfit.map(|actor| {
            format!(
                "the replay's choices no longer fit `{}`, so they were made anew",
                model.actor_name(actor)
            )
        });
        let missed = model.faults().filter(|(actor, fault)| {
            !story.begun.contains(actor) && !matches!(fault.onset, Onset::Dormant)
        });
        let missed: Vec<&str> = missed.map(|(_, fault)| fault.name.as_str()).collect();
        let findings: Vec<Finding> = self
            .properties
            .iter()
            .zip(judgements)
            .map(|(property, it)| Finding::new(property, it))
            .collect();
        let mut gaps = Gaps::of_scenario(self);
        gaps.add_never_begun(missed.iter().copied());
        gaps.add_of_one_run(&self.properties, &findings, &windows.finish(end, ending));
        let missed = missed
            .iter()
            .map(|name| format!("the fault `{name}` had not begun when the run ended at {end}"));
        let unlooped = loop_from.filter(|_| ending != Ending::Loop).map(|from| format!("the state after step {from} does not recur, so the replay is judged without its loop"));
        let last = rig.last_step();
        Ok(Outcome {
            scenario: self.clone(),
            seed,
            end,
            ending,
            steps: last.number,
            trace_hash: hasher.finish(),
            values: last.view.now.to_vec(),
            messages: sent
                .into_iter()
                .map(|(kind, count)| (model.signals().symbol_name(kind).into(), count))
                .collect(),
            story,
            findings,
            gaps,
            warnings: of_parts
                .chain(misfit)
                .chain(missed)
                .chain(unlooped)
                .map(Diagnostic::warning)
                .collect(),
            latencies: timekeeper.finish(),
            evidence: model.is_open().then(|| timing.into_evidence(model, end)),
            hardware: None,
            trace: None,
        })
    }
}

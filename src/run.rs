//! One run of a scenario, from its seed to its verdicts.

mod doubt;
mod drive;
mod evidence;
mod judges;
mod story;
mod traces;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use faultrig_sim::Time;
use faultrig_sim::evidence::Evidence;
use faultrig_sim::message::Fate;
use faultrig_sim::model::Onset;
use faultrig_sim::step::Step;
use faultrig_sim::trace::{Ending, TraceHash, TraceHasher};
use faultrig_source::diagnostic::Diagnostic;
use faultrig_traces::format::IdleScans;
use faultrig_verify::Verdict;

use self::doubt::Measured;
pub(crate) use self::drive::Outside;
use self::drive::{Finished, drive};
pub(crate) use self::evidence::{Reading, Witnesses};
use self::judges::Judges;
pub(crate) use self::story::{Line, Story};
use self::traces::Traces;
use crate::error::Error;
use crate::finding::{Finding, find};
use crate::gap::{Gap, Gaps, WindowWatch};
use crate::hardware::HardwareReport;
use crate::latency::{Latencies, Stopwatch, Timekeeper, write_latencies};
use crate::output::OutFiles;
use crate::replay::{Choices, Player, Recorder, write_replay};
use crate::report::Report;
use crate::scenario::Scenario;

/// The result of a run. It displays as the summary that the command line prints.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) scenario: Scenario,
    pub(crate) seed: u64,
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
    pub(crate) gaps: Gaps,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) latencies: Latencies,
    /// Of a run against hardware, or of its recording.
    evidence: Option<Evidence>,
    pub(crate) hardware: Option<HardwareReport>,
    pub(crate) trace: Option<PathBuf>,
}

impl Outcome {
    /// Whether every property has the verdict that the scenario expects.
    pub fn ok(&self) -> bool {
        self.is_ok()
    }

    /// The verdict of the property of this name.
    pub fn verdict(&self, property: &str) -> Option<Verdict> {
        find(&self.findings, property).map(Finding::verdict)
    }

    /// The value of a signal at the end of the run; of an event, how often it occurred.
    pub fn value(&self, signal: &str) -> Option<serde_json::Value> {
        let model = &self.scenario.model;
        let id = model.signals().find(signal).filter(|&id| model.is_computed(id))?;
        serde_json::to_value(model.signals().value(id, self.values[id.index()])).ok()
    }

    /// What its verdicts do not cover, but for what the scenario accepts.
    pub fn gaps(&self) -> &[Gap] {
        &self.gaps.open
    }

    /// The object that `--json` prints.
    pub fn to_json(&self) -> serde_json::Value {
        self.json()
    }

    /// The file with what came in from hardware.
    pub(crate) fn recording(&self) -> Option<&Path> {
        self.hardware.as_ref()?.recording.as_deref()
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

    pub(crate) fn write_latencies(&self, files: &OutFiles) -> Result<(), Error> {
        write_latencies(&self.latencies, self.end - Time::ZERO, files)
    }

    /// Runs again to learn what the signals were at each failure, and what was chosen.
    pub(crate) fn explain_failures(&mut self) -> Result<Option<Choices>, Error> {
        if !self.has_failure() {
            return Ok(None);
        }
        let (scenario, model) = (&self.scenario, &*self.scenario.model);
        let mut witnesses = Witnesses::new(model.signals(), &scenario.properties, &self.findings);
        let mut recorder = Recorder::new(Player::new(scenario, self.seed));
        drive(scenario, &mut recorder, &mut scenario.tape.play(), |step, recorder| {
            witnesses.observe(model.signals(), step);
            recorder.note_step(step);
            Ok(())
        })?;
        witnesses.testify(&mut self.findings);
        Ok(recorder.finish(model))
    }
}

impl std::fmt::Display for Outcome {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        anstream::adapter::strip_str(&self.summary()).fmt(f)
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
        let (mut judges, mut timekeeper) = (
            Judges::new(model, &self.properties, loop_from),
            Timekeeper::new(model, &self.properties, stopwatches),
        );
        let (mut hasher, mut story, mut sent) =
            (TraceHasher::new(model), Story::new(model), BTreeMap::new());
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
        let doubt = outside.finish(end)?;
        let ending = if doubt.unfinished.is_some() { Ending::Error } else { ending };
        let mut judgements = judges.finish(end, ending);
        if model.is_open() {
            let measured = Measured { scenario: self, seed, end, ending, doubt: &doubt };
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
            evidence: model.is_open().then(|| doubt.into_evidence(model, end)),
            hardware: None,
            trace: None,
        })
    }
}

//! One run of a scenario, from its seed to its verdicts.

mod drive;
mod evidence;
mod story;

use std::collections::BTreeMap;
use std::path::PathBuf;

use faultrig_sim::Time;
use faultrig_sim::message::Fate;
use faultrig_sim::rig::Step;
use faultrig_sim::trace::{Ending, TraceHash, TraceWriter};
use faultrig_verify::{Judgement, Moment, Monitors, Verdict};

use self::drive::{Finished, drive};
pub(crate) use self::evidence::Reading;
use self::evidence::Witness;
pub(crate) use self::story::{Line, Story};
use crate::error::{Diagnostic, Error};
use crate::output::{OutFiles, Stream};
use crate::replay::{Player, Recorder, Recording, write_replay};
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
    pub(crate) trace: Option<PathBuf>,
}

impl Outcome {
    /// Whether every property has the verdict that the scenario expects.
    pub fn ok(&self) -> bool {
        self.properties()
            .all(|(property, finding)| property.accepts(finding.judgement.verdict, self.is_strict))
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

    /// Runs again to learn what the signals were at each failure, and what was chosen.
    fn explain_failures(&mut self) -> Result<Option<Recording>, Error> {
        let (scenario, model) = (&self.scenario, &*self.scenario.model);
        let witness = |(property, finding): (&Property, &Finding)| {
            Some(Witness::new(model, &property.formula, finding.judgement.failure?))
        };
        let mut witnesses: Vec<Option<Witness>> = self.properties().map(witness).collect();
        let (mut recorder, mut previous) = (Recorder::new(Player::new(scenario, self.seed)), None);
        drive(scenario, &mut recorder, |step, recorder| {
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

    /// The same, and with `files` writes the trace and, after a failure, a replay.
    pub(crate) fn run_into(&self, seed: u64, files: Option<&OutFiles>) -> Result<Outcome, Error> {
        let mut outcome = match files {
            Some(files) => self.judge_with_trace(seed, files)?,
            None => self.judge(seed, |_| Ok(()))?,
        };
        if outcome.findings.iter().any(|finding| finding.judgement.failure.is_some()) {
            let recording = outcome.explain_failures()?;
            if let Some(path) = files.map(|files| files.path("replay.toml")) {
                write_replay(&path, self, seed, recording.as_ref())?;
                let failed = outcome
                    .findings
                    .iter_mut()
                    .filter(|finding| finding.judgement.failure.is_some());
                failed.for_each(|finding| finding.replay = Some(path.clone()));
            }
        }
        Ok(outcome)
    }

    fn judge_with_trace(&self, seed: u64, files: &OutFiles) -> Result<Outcome, Error> {
        let (stream, file) = Stream::create(files, "trace", "jsonl")?;
        let mut writer =
            TraceWriter::new(file, &self.model).map_err(|cause| stream.error(&cause))?;
        let mut latest = Time::ZERO;
        let outcome = self.judge(seed, |step| {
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
        mut visit: impl FnMut(&Step<'_>) -> Result<(), Error>,
    ) -> Result<Outcome, Error> {
        let model = &*self.model;
        let mut monitors = Monitors::new(
            self.properties.iter().map(|property| &property.formula),
            model.signals().count(),
        );
        let (mut trace_hash, mut story, mut sent) =
            (TraceHash::default(), Story::new(model), BTreeMap::new());
        let mut player = Player::new(self, seed);
        let Finished { rig, end, ending } = drive(self, &mut player, |step, _| {
            monitors.observe(step.time, step.view, step.changes);
            trace_hash.add(model, step);
            story.observe(model, step);
            for (_, message) in step.traffic.iter().filter(|(fate, _)| *fate == Fate::Sent) {
                *sent.entry(message.kind).or_insert(0) += 1;
            }
            visit(step)
        })?;

        let mut warnings: Vec<Diagnostic> = rig
            .warnings()
            .map(|(part, text)| {
                Diagnostic::warning(format!("`{}`: {text}", model.actor_name(part)))
            })
            .collect();
        warnings.extend(player.misfit.map(|actor| {
            Diagnostic::warning(format!(
                "the replay's choices no longer fit `{}`, so the seed has answered instead",
                model.actor_name(actor)
            ))
        }));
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
            findings: monitors
                .finish(end, ending)
                .into_iter()
                .map(|judgement| Finding { judgement, readings: Vec::new(), replay: None })
                .collect(),
            warnings,
            trace: None,
        })
    }
}

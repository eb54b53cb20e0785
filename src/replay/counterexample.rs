//! From a run that a search has found to a short replay that is known to show the same.

use faultrig_sim::choice::Chooser;
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::Model;
use faultrig_sim::model::explore::Injection;
use faultrig_sim::trace::Ending;
use faultrig_sim::{Duration, Time};
use faultrig_verify::{Judgement, Trace, Verdict};

use super::trial::{Oracle, Symptom, Trials};
use super::{Choices, Player, Recorder, ReplayFile, round};
use crate::error::Error;
use crate::outcome::finding::{Finding, Reading};
use crate::scenario::Scenario;
use crate::scenario::script::{Answer, Rest, Script};

/// A run of a scenario with something added.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found<'a> {
    /// The scenario as the user gave it.
    pub(crate) scenario: &'a Scenario,
    /// The one that was searched, which may have more dormant faults.
    pub(crate) searched: &'a Scenario,
    pub(crate) injections: &'a [Injection],
    pub(crate) duration: Duration,
    pub(crate) symptom: Symptom,
}

/// A replay, with what `run` makes of it.
#[derive(Clone, Debug)]
pub(crate) struct Counterexample {
    pub(crate) file: ReplayFile,
    /// What it adds to the scenario, in words.
    pub(crate) injections: Vec<String>,
    /// Of the property, or else why the rig could not go on.
    pub(crate) result: Result<(Judgement, Vec<Reading>), Error>,
}

impl Counterexample {
    /// The example for a run of a campaign, unless its replay does not have the symptom.
    pub(crate) fn of_run(found: Found<'_>, player: Player) -> Option<Self> {
        let seed = player.seed();
        let properties = found.property().into_iter().collect();
        let script =
            Script { rest: player.rest(), draws_contests: true, properties, ..Script::default() };
        let (choices, ending) =
            record(found.searched, found.injections, player, (found.duration, None));
        let mut file = found.file(choices.as_ref());
        let Some(choices) = choices else {
            file.set_seed(seed);
            file.set_script(&found.searched.model, &script);
            return found.confirm(file, ending);
        };
        file.set_script(
            &found.searched.model,
            &Script { properties: script.properties, ..choices.script },
        );
        found.simplify(file, ending)
    }

    /// The same for a path that a verification has found.
    pub(crate) fn of_trace(scenario: &Scenario, trace: &Trace, symptom: Symptom) -> Option<Self> {
        let Trace { ref injections, duration, steps, loop_from, .. } = *trace;
        let found = Found { scenario, searched: scenario, injections, duration, symptom };
        let steps = steps.filter(|_| symptom != Symptom::Halt);
        let (choices, ending) =
            record(scenario, injections, trace.follower.clone(), (duration, steps));
        let property = if let Symptom::Verdict(property, _) = symptom {
            Some(&scenario.properties[property])
        } else {
            None
        };
        let follows = property
            .filter(|property| property.written.has_quantifier())
            .map(|property| property.name.clone());
        let properties = found.property().into_iter().collect();
        let mut file = found.file(choices.as_ref());
        file.set_script(
            &scenario.model,
            &Script {
                rest: Rest::Shortest,
                properties,
                steps,
                loop_from,
                follows,
                ..choices?.script
            },
        );
        // Other choices would give another number of steps.
        if steps.is_some() || symptom == Symptom::None {
            found.confirm(file, ending)
        } else {
            found.simplify(file, ending)
        }
    }
}

impl Found<'_> {
    /// The name of the property that it is about.
    fn property(&self) -> Option<String> {
        let Symptom::Verdict(property, _) = self.symptom else { return None };
        Some(self.scenario.properties[property].name.clone())
    }

    fn file(&self, choices: Option<&Choices>) -> ReplayFile {
        let mut file = ReplayFile::new("Replay", self.scenario);
        file.add_injections(self.searched, self.injections);
        if let Some(choices) = choices {
            file.add_onsets(&self.searched.model, choices);
        }
        file
    }

    fn simplify(mut self, mut file: ReplayFile, ending: Ending) -> Option<Counterexample> {
        let replay = self.scenario.load_beside(&file).ok()?;
        let longest = self.duration;
        file.set_script(&replay.model, &simplify(&replay, self.symptom, &mut self.duration)?);
        self.confirm(file, if self.duration < longest { Ending::Duration } else { ending })
    }

    /// Ends the file where its symptom shows, lets it run on if it can, and has it loaded and run.
    fn confirm(self, mut file: ReplayFile, ending: Ending) -> Option<Counterexample> {
        let ends_anyway = ending == Ending::Deadlock && self.scenario.duration.is_none();
        if Some(self.duration) != self.scenario.duration && !ends_anyway {
            file.set_duration(self.duration);
        }
        let run_on = self.running_on(&file).into_iter().find_map(|longer| self.try_file(longer));
        run_on.or_else(|| self.try_file(file))
    }

    /// The ways for a replay of a failure to go on to the end of its scenario, the plainest first.
    /// One that ended at the failure would pass after a repair that only delays it.
    fn running_on(&self, file: &ReplayFile) -> Vec<ReplayFile> {
        let is_of_failure =
            !matches!(self.symptom, Symptom::None | Symptom::Verdict(_, Verdict::Pass));
        if !is_of_failure || self.scenario.duration.is_none_or(|end| end < self.duration) {
            return Vec::new();
        }
        let Ok(replay) = self.scenario.load_beside(file) else { return Vec::new() };
        let Some(script) = replay.script.as_deref().filter(|it| it.loop_from.is_none()) else {
            return Vec::new();
        };
        let mut scripts =
            vec![Script { until: Some(self.duration), steps: None, ..script.clone() }];
        // The shortest durations or the first alternatives for ever may make time stand still.
        if script.rest != Rest::Seed
            && let (Some(choices), _) = record(
                &replay,
                &[],
                Player::new(&replay, replay.seed),
                (self.duration, script.steps),
            )
        {
            let Script { answers, order, contests, .. } = choices.script;
            scripts.push(Script {
                answers,
                order,
                contests,
                rest: Rest::Seed,
                ..scripts[0].clone()
            });
        }
        let with_script = |script: Script| {
            let mut longer = file.clone();
            longer.take_duration_from(self.scenario);
            longer.set_script(&replay.model, &script);
            longer
        };
        scripts.into_iter().map(with_script).collect()
    }

    /// The example that the file is, if it has the symptom.
    fn try_file(&self, file: ReplayFile) -> Option<Counterexample> {
        let replay = self.scenario.load_beside(&file).ok()?;
        let result = match (self.symptom, replay.run(replay.seed)) {
            (Symptom::Halt, Err(error)) => Err(error),
            (Symptom::None, Ok(_)) => Ok((Judgement::PASS, Vec::new())),
            (Symptom::Verdict(property, verdict), Ok(mut outcome)) => {
                let Finding { judgement, readings, .. } = outcome.findings.swap_remove(property);
                Ok(Some((judgement, readings)).filter(|(judged, _)| judged.verdict == verdict)?)
            }
            _ => return None,
        };
        let injections =
            self.injections.iter().map(|injection| describe(&self.searched.model, injection));
        Some(Counterexample { file, injections: injections.collect(), result })
    }
}

fn describe(model: &Model, &Injection { actor, at, lasts }: &Injection) -> String {
    let what =
        model.fault(actor).map(|fault| fault.name.clone()).or(model.describe_stimulus(actor));
    let lasts = lasts.map(|lasts| format!(" for {lasts}"));
    format!("{} at {at}{}", what.unwrap_or_default(), lasts.unwrap_or_default())
}

/// Every choice of a run, unless they are too many, and how it ends.
fn record(
    scenario: &Scenario,
    injections: &[Injection],
    chooser: impl Chooser,
    (duration, steps): (Duration, Option<u64>),
) -> (Option<Choices>, Ending) {
    let mut trials = Trials::new(scenario, []).step_by_step(steps);
    let mut recorder = Recorder::new(chooser);
    let ran =
        trials.run(injections, duration, &mut recorder, |step, recorder| recorder.note_step(step));
    if ran.judgements.is_err() {
        recorder.note_step(&trials.last_step());
    }
    (recorder.finish(&scenario.model), ran.ending)
}

/// Shortens the lists of a script for as long as the symptom stays.
struct Simplifier<'a> {
    replay: &'a Scenario,
    oracle: Oracle,
    script: Script,
    duration: Duration,
    /// How much of the run is needed.
    needed: Duration,
}

impl Simplifier<'_> {
    fn attempt(&mut self, change: impl FnOnce(&mut Script)) -> bool {
        let mut script = self.script.clone();
        change(&mut script);
        let mut player = Player::of_script(&self.replay.model, script.clone());
        let needed = self.oracle.shows(&[], self.duration, &mut player);
        let Some(needed) = needed.filter(|_| player.misfit.is_none()) else { return false };
        self.script = script;
        self.needed = needed;
        true
    }

    /// Leaves as many of these answers as possible to the rest, by halving.
    fn forget(&mut self, answers: &[(ActorId, usize)]) {
        let is_forgotten = self.attempt(|script| {
            for &(actor, index) in answers {
                script.set(actor, index, Answer::Rest);
            }
        });
        if !is_forgotten && answers.len() > 1 {
            let (earlier, later) = answers.split_at(answers.len() / 2);
            self.forget(later);
            self.forget(earlier);
        }
    }

    fn forget_order(&mut self, instants: &[Time]) {
        let is_forgotten = self
            .attempt(|script| script.order.retain(|time, _| instants.binary_search(time).is_err()));
        if !is_forgotten && instants.len() > 1 {
            let (earlier, later) = instants.split_at(instants.len() / 2);
            self.forget_order(later);
            self.forget_order(earlier);
        }
    }

    fn listed(&self) -> Vec<(ActorId, usize)> {
        let of_actors = self.script.answers.iter().flat_map(|(&actor, answers)| {
            let listed = answers.iter().enumerate().filter(|(_, answer)| **answer != Answer::Rest);
            listed.map(move |(index, _)| (actor, index))
        });
        of_actors.collect()
    }

    fn shorten_run(&mut self) {
        let just_past = Duration::from_nanos(self.needed.as_nanos() + 1);
        for end in [self.needed, just_past].map(|end| round::neighbours(end, 2)[1]) {
            let end = end.max(Duration::from_millis(1));
            let longer = std::mem::replace(&mut self.duration, end);
            if end < longer && self.attempt(|_| {}) {
                return;
            }
            self.duration = longer;
        }
    }
}

/// The simplest script that it finds for a replay that lists all its choices. It may shorten the run.
fn simplify(replay: &Scenario, symptom: Symptom, duration: &mut Duration) -> Option<Script> {
    let script = Script { rest: Rest::Shortest, ..replay.script.as_deref()?.clone() };
    let oracle = Oracle::new(replay, symptom);
    let mut work = Simplifier { replay, oracle, script, duration: *duration, needed: *duration };
    let is_plain = [Rest::Shortest, Rest::Longest].into_iter().any(|rest| {
        work.attempt(|script| {
            script.answers = Default::default();
            script.order = Default::default();
            script.rest = rest;
        })
    });
    if !is_plain {
        work.attempt(|_| {}).then_some(())?;
        let _ = [Rest::Shortest, Rest::Longest].into_iter().any(|rest| {
            work.attempt(|script| (script.answers, script.rest) = (Default::default(), rest))
        });
        work.forget(&work.listed());
        for (actor, index) in work.listed() {
            let Answer::Duration(exact) = work.script.answers[&actor][index] else { continue };
            round::rounder(exact).any(|round| {
                work.attempt(|script| script.set(actor, index, Answer::Duration(round)))
            });
        }
        work.forget_order(&work.script.order.keys().copied().collect::<Vec<_>>());
    }
    if !work.script.contests.is_empty() {
        work.attempt(|script| script.contests.clear());
    }
    // An obligation that is open for a moment says nothing, so an inconclusive run keeps its length.
    if !matches!(symptom, Symptom::Halt | Symptom::Verdict(_, Verdict::Inconclusive)) {
        work.shorten_run();
    }
    *duration = work.duration;

    // A list ends with its last answer that matters, and spells out those before it.
    let player = Player::of_script(&replay.model, work.script.clone());
    let given = record(replay, &[], player, (work.duration, None)).0?.script.answers;
    let mut script = work.script;
    for (actor, answers) in &mut script.answers {
        let given = given.get(actor).map_or(&[][..], Vec::as_slice);
        let matters = answers.iter().take(given.len()).rposition(|&answer| answer != Answer::Rest);
        *answers = given[..matters.map_or(0, |last| last + 1)].to_vec();
    }
    Some(script)
}

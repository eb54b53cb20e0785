//! Exhaustive verification of a scenario, with a replay for each counterexample.

use std::path::{Path, PathBuf};

use faultrig_sim::Duration;
use faultrig_sim::model::Onset;
use faultrig_source::diagnostic::Diagnostic;
use faultrig_verify::{Options, Pulse, Shown, Trace, Unfinished, Verdict, Verification};

use crate::error::{Error, Status};
use crate::outcome::finding::{Estimate, Finding, Violation, find};
use crate::outcome::gap::{Gap, GapKind, Gaps};
use crate::output::{OutFiles, OutFolder};
use crate::replay::ReplayFile;
use crate::replay::counterexample::Counterexample;
use crate::replay::trial::Symptom;
use crate::scenario::Scenario;

/// Explores every duration, order and choice of a scenario, and what its `[explore]` table allows at
/// every moment.
///
/// ```
/// use faultrig::{Loader, Verdict, Verifier};
///
/// let scenario = Loader::new().set("wire.mode.wanted=SAM").load("builtin:bros")?;
/// let outcome = Verifier::new().run(&scenario)?;
/// assert_eq!(outcome.verdict("no-deadlock-before-the-end"), Some(Verdict::Pass));
/// # Ok::<(), faultrig::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Verifier {
    pub(crate) max_states: Option<u64>,
    pub(crate) max_bytes: Option<u64>,
    pub(crate) horizon: Option<Duration>,
    pub(crate) is_fair: bool,
    pub(crate) asks_liveness: bool,
    pub(crate) out: Option<PathBuf>,
}

/// The result of a verification. It displays as the summary that the command line prints.
#[derive(Clone, Debug)]
pub struct VerifierOutcome {
    pub(crate) scenario: Scenario,
    pub(crate) horizon: Option<Duration>,
    pub(crate) verification: Verification,
    pub(crate) findings: Vec<Finding>,
    pub(crate) gaps: Gaps,
    /// For each property, and last for a halt: its replay, and what that shows.
    replays: Vec<Option<(ReplayFile, Shown)>>,
    pub(crate) halt_replay: Option<PathBuf>,
}

/// Two thirds of the memory that is free, since what is counted is not quite all.
fn default_memory() -> u64 {
    const IF_UNKNOWN: u64 = 4 << 30;
    let Ok(mut system) = sysinfo::System::new() else { return IF_UNKNOWN };
    system.refresh_memory();
    let of_group =
        system.cgroup_limits().map(|limits| limits.total_memory.saturating_sub(limits.rss));
    let free =
        of_group.into_iter().chain([system.available_memory()]).filter(|&bytes| bytes > 0).min();
    free.map_or(IF_UNKNOWN, |bytes| bytes / 3 * 2)
}

impl Verifier {
    /// With no limit but memory, and no file written.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops a search that has found more states than this.
    #[must_use]
    pub fn max_states(self, states: u64) -> Self {
        Self { max_states: Some(states), ..self }
    }

    /// Stops a search that holds more bytes than this.
    #[must_use]
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { max_bytes: Some(bytes), ..self }
    }

    /// Looks no further than this time.
    #[must_use]
    pub fn horizon(self, horizon: Duration) -> Self {
        Self { horizon: Some(horizon), ..self }
    }

    /// Assumes weak fairness for every property, as `--fair` does.
    ///
    /// ```
    /// use faultrig::{Loader, Verdict, Verifier};
    ///
    /// let text = "format = 1
    ///     property.leaves.assert = 'eventually net.done'
    ///     [controller.net]
    ///     kind = 'nces'
    ///     firing = 'single'
    ///     places = { here = 1, done = 0 }
    ///     transition = { stay = { from = 'here', to = 'here' }, go = { from = 'here', to = 'done' } }";
    /// let scenario = Loader::new().load_str(text, "net.toml")?;
    /// assert_eq!(Verifier::new().run(&scenario)?.verdict("leaves"), Some(Verdict::Fail));
    /// assert_eq!(Verifier::new().fair().run(&scenario)?.verdict("leaves"), Some(Verdict::Pass));
    /// # Ok::<(), faultrig::Error>(())
    /// ```
    #[must_use]
    pub fn fair(self) -> Self {
        Self { is_fair: true, ..self }
    }

    /// Writes a replay for each counterexample and witness into this folder.
    #[must_use]
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Verifies a scenario. Reaching a limit is no error, but an outcome that is not complete.
    pub fn run(&self, scenario: &Scenario) -> Result<VerifierOutcome, Error> {
        if self.out.is_some() {
            scenario.require_saved()?;
        }
        let folder = self.out.as_deref().map(OutFolder::prepare).transpose()?;
        let mut outcome = self.search(scenario, &Pulse::default())?;
        if let Some(mut folder) = folder {
            outcome.write(&folder.files_for(&scenario.origin.stem()))?;
        }
        Ok(outcome)
    }

    pub(crate) fn options(&self) -> Options {
        let Self { max_states, horizon, asks_liveness, .. } = *self;
        Options {
            max_states,
            max_bytes: self.max_bytes.unwrap_or_else(default_memory),
            horizon,
            asks_liveness,
        }
    }

    pub(crate) fn search(
        &self,
        scenario: &Scenario,
        pulse: &Pulse,
    ) -> Result<VerifierOutcome, Error> {
        scenario.require_explorable("`verify`")?;
        let properties = &scenario.properties;
        let formulas: Vec<_> = properties
            .iter()
            .map(|property| (&property.written, property.is_fair || self.is_fair))
            .collect();
        let mut examples = vec![None; properties.len() + 1];
        let mut replay = |property: Option<usize>, shown, trace: &Trace| {
            let symptom = match (property, shown) {
                (Some(property), Shown::Failure) => Symptom::Verdict(property, Verdict::Fail),
                (Some(property), Shown::Witness) => Symptom::Verdict(property, Verdict::Pass),
                (Some(_), _) => Symptom::None,
                (None, _) => Symptom::Halt,
            };
            let example = &mut examples[property.unwrap_or(properties.len())];
            *example =
                Counterexample::of_trace(scenario, trace, symptom).map(|example| (example, shown));
            example.is_some()
        };
        let mut verification = faultrig_verify::verify(
            &scenario.model,
            &formulas,
            &self.options(),
            pulse,
            &mut replay,
        );

        let mut findings = Vec::new();
        let mut replays = Vec::new();
        let mut judged = properties.iter().zip(std::mem::take(&mut verification.judgements));
        for example in examples {
            let mut finding =
                judged.next().map(|(property, judgement)| Finding::new(property, judgement));
            // A part of a formula may have an example that says nothing of the whole.
            let fits = |shown: Shown| {
                finding.as_ref().is_none_or(|finding| {
                    (finding.verdict() == Verdict::Fail) != (shown == Shown::Witness)
                })
            };
            let example = example.filter(|&(_, shown)| fits(shown));
            replays.push(example.map(|(Counterexample { file, injections, result }, shown)| {
                if let (Some(finding), Ok(replayed)) = (&mut finding, result) {
                    finding.injections = injections;
                    if shown == Shown::Failure {
                        (finding.judgement, finding.readings) = replayed;
                    }
                }
                (file, shown)
            }));
            findings.extend(finding);
        }
        for (finding, bounds) in findings.iter_mut().zip(&verification.probabilities) {
            finding.estimate = bounds.map(|interval @ [least, most]| Estimate {
                value: (least == most).then_some(least),
                interval,
            });
        }
        Ok(VerifierOutcome {
            scenario: scenario.clone(),
            horizon: self.horizon,
            gaps: gaps(scenario, &verification, &findings),
            verification,
            findings,
            replays,
            halt_replay: None,
        })
    }
}

fn gaps(scenario: &Scenario, verification: &Verification, findings: &[Finding]) -> Gaps {
    let model = &scenario.model;
    let mut gaps = Gaps::of_scenario(scenario);
    gaps.add_of_search(model, model, model.explore());
    // A search that has stopped may just not have got to them.
    if verification.unfinished.is_none() {
        let never_begun = model.faults().filter(|(actor, fault)| {
            !matches!(fault.onset, Onset::Dormant) && !verification.begun.contains(actor)
        });
        gaps.add_never_begun(never_begun.map(|(_, fault)| fault.name.as_str()));
    }
    gaps.add_untested(findings);
    let judged = findings.iter().zip(&verification.horizon_gaps);
    for (finding, horizon) in judged.filter(|(finding, _)| finding.verdict() == Verdict::Pass) {
        if let Some(waited) = horizon.left_open {
            gaps.add(GapKind::WindowLeftOpen, [&finding.name], |name| {
                format!("{name} can have waited {waited} at the horizon, which is more than twice its slowest response; look further, or shorten its window")
            });
        } else if horizon.is_open_and_untimed {
            gaps.add(GapKind::WindowLeftOpen, [&finding.name], |name| {
                format!("a window of {name} can be open at the horizon, and may be overdue; verify it without a horizon, or write it as `always (a -> eventually[l, h] b)`")
            });
        }
        if horizon.is_too_near {
            gaps.add(GapKind::WindowTooLong, [&finding.name], |name| {
                format!("the horizon is too near for {name} to fail; look further, or shorten its window")
            });
        }
    }
    gaps
}

impl VerifierOutcome {
    /// Whether every search got to its end.
    pub fn is_complete(&self) -> bool {
        self.verification.unfinished.is_none()
    }

    /// The verdict of the property of this name.
    pub fn verdict(&self, property: &str) -> Option<Verdict> {
        find(&self.findings, property).map(Finding::verdict)
    }

    /// The file that replays the failure of the property of this name, if it has one and the verifier
    /// was given a folder.
    pub fn replay(&self, property: &str) -> Option<&Path> {
        find(&self.findings, property)?.replay.as_deref()
    }

    /// When its counterexample violates the property of this name, if it has one.
    pub fn violation(&self, property: &str) -> Option<Violation> {
        find(&self.findings, property)?.violation()
    }

    /// What its verdicts do not cover, but for what the scenario accepts.
    pub fn gaps(&self) -> &[Gap] {
        &self.gaps.open
    }

    /// Why some search has not got to its end.
    pub(crate) fn unfinished(&self) -> Option<Error> {
        let mut error = unfinished(&self.scenario, self.verification.unfinished.clone()?);
        if let Some(path) = &self.halt_replay {
            error.diagnostics[0].help = Some(format!("replay: {}", path.display()));
        }
        Some(error)
    }

    /// Writes the replays. A witness of a property that passes is written only if the folder was named.
    pub(crate) fn write(&mut self, files: &OutFiles) -> Result<(), Error> {
        let mut files = files.clone();
        let mut findings = self.findings.iter_mut();
        for replay in &self.replays {
            let (name, slot) = match (findings.next(), replay) {
                (_, None) => continue,
                (_, Some((_, Shown::Witness))) if !files.is_asked_for() => continue,
                (None, _) => ("halt", &mut self.halt_replay),
                (Some(Finding { name, replay, .. }), Some((_, Shown::Failure))) => {
                    (&**name, replay)
                }
                (Some(Finding { name, witness, .. }), _) => (&**name, witness),
            };
            replay
                .iter()
                .try_for_each(|(file, _)| file.write(slot.insert(files.replay_of(name))))?;
        }
        Ok(())
    }
}

pub(crate) fn unfinished(scenario: &Scenario, unfinished: Unfinished) -> Error {
    match unfinished {
        Unfinished::Halt(halt) => scenario.halted(halt),
        Unfinished::Limit(limit, growth) => {
            let message = growth.map_or(limit.clone(), |growth| format!("{limit}; {growth}"));
            Error::new(Status::Unfinished, Diagnostic::error(message))
        }
    }
}

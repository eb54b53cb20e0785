//! The summary and the JSON object of a verification.

use faultrig_sim::Duration;
use faultrig_sim::model::explore::Explore;
use faultrig_sim::model::{Model, Onset};
use faultrig_sim::signal::SignalId;
use faultrig_source::diagnostic::Diagnostic;
use faultrig_verify::{Census, Verdict, Verification};
use serde_json::{Map, Value, json};

use super::Report;
use super::json::{object, present};
use super::page::Exhibits;
use super::text::{self, BAD, BOLD, DIM, columns, listed, plain};
use crate::error::Error;
use crate::outcome::finding::Finding;
use crate::outcome::gap::Gaps;
use crate::scenario::Loader;
use crate::verification::VerifierOutcome;
use crate::wording::counted;

const MOST_LISTED: usize = 4;

/// What a verification has taken into account.
struct Covers {
    scheduled: Vec<String>,
    faults: Vec<String>,
    left_out: Vec<String>,
    requests: Vec<String>,
    explore: Explore,
}

impl Covers {
    fn new(model: &Model) -> Self {
        let explore = model.explore().cloned().unwrap_or_default();
        let scheduled = model.faults().filter(|(_, fault)| !matches!(fault.onset, Onset::Dormant));
        let faults = explore
            .faults
            .iter()
            .filter(|_| explore.most_faults(model) > 0)
            .filter_map(|&actor| model.fault(actor));
        let requests = explore
            .requests
            .iter()
            .filter(|_| explore.most_requests() > 0)
            .filter_map(|&actor| model.describe_stimulus(actor));
        Self {
            scheduled: scheduled.map(|(_, fault)| fault.name.clone()).collect(),
            faults: faults.map(|fault| fault.name.clone()).collect(),
            left_out: model
                .dormant_faults()
                .filter(|(actor, _)| {
                    explore.most_faults(model) == 0 || !explore.faults.contains(actor)
                })
                .map(|(_, fault)| fault.name.clone())
                .collect(),
            requests: requests.collect(),
            explore,
        }
    }
}

fn names(model: &Model, signals: &[SignalId]) -> Vec<String> {
    signals.iter().map(|&id| model.signals()[id].name.clone()).collect()
}

fn some_of(items: &[String]) -> String {
    if items.is_empty() { "none".into() } else { listed(items, items.len() as u64, MOST_LISTED) }
}

impl VerifierOutcome {
    fn covers(&self) -> Vec<Vec<String>> {
        let model = &self.scenario.model;
        let Covers { scheduled, faults, left_out, requests, explore } = Covers::new(model);
        let any_of = |most: usize, items: &[String]| {
            (!items.is_empty()).then(|| format!("up to {most} at any time, of {}", some_of(items)))
        };
        let scheduled =
            (!scheduled.is_empty()).then(|| format!("as scheduled, {}", some_of(&scheduled)));
        let faults = scheduled
            .into_iter()
            .chain(any_of(explore.most_faults(model), &faults))
            .reduce(|a, b| format!("{a}; {b}"));
        let supplies = model.supplies().map(|(part, pieces)| {
            format!("{} in {part}", pieces.map_or("no end".into(), |pieces| pieces.to_string()))
        });
        let rows = [
            ("faults", Some(faults.unwrap_or("none".into()))),
            (
                "",
                (!left_out.is_empty()).then(|| {
                    format!("left out, as `[explore]` does not name them: {}", some_of(&left_out))
                }),
            ),
            ("requests", any_of(explore.most_requests(), &requests)),
            ("pieces", supplies.reduce(|a, b| format!("{a}, {b}"))),
            ("horizon", Some(self.horizon.map_or("none".into(), |horizon| horizon.to_string()))),
            (
                "timing",
                self.verification.is_approximate.then(|| {
                    "interrupted movements are bounded, so a pass covers more than can happen"
                        .into()
                }),
            ),
        ];
        rows.into_iter()
            .filter_map(|(title, text)| Some(vec![title.into(), plain(&text?)]))
            .collect()
    }

    /// What is known of the nets.
    fn nets(&self) -> Vec<Vec<String>> {
        let model = &self.scenario.model;
        let Verification { bounds, dead, not_live, unfinished, .. } = &self.verification;
        let Some(most) =
            bounds.iter().map(|&(_, bound)| bound).max().filter(|_| unfinished.is_none())
        else {
            return Vec::new();
        };
        let fullest: Vec<SignalId> =
            bounds.iter().filter(|&&(_, bound)| bound == most).map(|&(place, _)| place).collect();
        let places = if most > 1 {
            format!(", in {}", some_of(&names(model, &fullest)))
        } else {
            " in each place".into()
        };
        let not_live = not_live.as_ref().map(|found| {
            found.as_ref().map_or_else(
                |why| format!("not known: {why}"),
                |found| some_of(&names(model, found)),
            )
        });
        let rows = [
            ("bound", Some(counted(most.into(), "token") + &places)),
            ("never fire", Some(some_of(&names(model, dead)))),
            ("not live", not_live),
        ];
        rows.into_iter()
            .filter_map(|(title, text)| Some(vec![title.into(), plain(&text?)]))
            .collect()
    }
}

impl Report for VerifierOutcome {
    fn scenario(&self) -> String {
        self.scenario.origin.to_string()
    }

    fn findings(&self) -> &[Finding] {
        &self.findings
    }

    fn findings_mut(&mut self) -> &mut [Finding] {
        &mut self.findings
    }

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    fn gaps_mut(&mut self) -> &mut Gaps {
        &mut self.gaps
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        let model = &self.scenario.model;
        let untried = (model.explore().is_none() && model.dormant_faults().next().is_some()).then(|| {
            Diagnostic::warning("no dormant fault was tried, as there is no `[explore]` table; an empty one tries them all".to_owned())
        });
        // Otherwise the verdicts say it.
        let standstill = self
            .verification
            .standstill
            .as_ref()
            .filter(|_| self.findings.iter().all(|finding| finding.verdict() == Verdict::Fail));
        let standstill = standstill.map(Diagnostic::warning);
        self.scenario.warnings.iter().cloned().chain(untried).chain(standstill).collect()
    }

    fn exhibits(&self, loader: &Loader) -> Exhibits<'_> {
        Exhibits::of_replays(&self.findings, loader, None)
    }

    fn errors(&self) -> Vec<Error> {
        self.unfinished().into_iter().collect()
    }

    fn json(&self) -> Value {
        let model = &self.scenario.model;
        let verification = &self.verification;
        let Covers { scheduled, faults, left_out, requests, explore } = Covers::new(model);
        let supplies = model
            .supplies()
            .map(|(part, pieces)| (part.to_owned(), pieces.map_or("endless".into(), Value::from)));
        let mut own = json!({
            "complete": self.is_complete(),
            "standstill": verification.standstill,
            "approximate": verification.is_approximate,
            "halt_replay": self.halt_replay.as_ref().map(|path| path.to_string_lossy()),
            "covers": present(json!({
                "scheduled_faults": scheduled,
                "faults": faults,
                "left_out_faults": left_out,
                "max_faults": explore.most_faults(model),
                "requests": requests,
                "max_requests": explore.most_requests(),
                "pieces": supplies.collect::<Map<_, _>>(),
                "horizon_ns": self.horizon.map(Duration::as_nanos),
            })),
        });
        if verification.unfinished.is_none() {
            let Census { states, transitions, deadlocks } = verification.census;
            (own["states"], own["transitions"], own["deadlocks"]) =
                (states.into(), transitions.into(), deadlocks.into());
            own["dead_transitions"] = names(model, &verification.dead).into();
            own["bounds"] = verification
                .bounds
                .iter()
                .map(|&(place, bound)| (model.signals()[place].name.clone(), bound))
                .collect();
            own["not_live"] = verification
                .not_live
                .iter()
                .flatten()
                .next()
                .map(|found| names(model, found))
                .into();
        }
        object(self, &self.scenario.name, own)
    }

    fn summary(&self) -> String {
        let Census { states, transitions, deadlocks } = self.verification.census;
        let (size, conclusion) = match self.verification.unfinished {
            None => (
                format!(
                    "{}, {}, {}",
                    counted(states, "state"),
                    counted(transitions, "transition"),
                    counted(deadlocks, "deadlock")
                ),
                text::conclusion(self),
            ),
            Some(_) => (
                format!("at least {}", counted(states, "state")),
                format!("{BAD}UNFINISHED{BAD:#}: the search did not get to its end"),
            ),
        };
        let title = format!(
            "{BOLD}{}{BOLD:#}\n{DIM}{}: {size}{DIM:#}",
            plain(&self.scenario.name),
            plain(&self.scenario())
        );
        text::page(
            title,
            [
                columns(&[self.covers(), self.nets()].concat()),
                text::verdicts(&self.findings),
                text::gaps(&self.gaps),
            ],
            conclusion,
        )
    }
}

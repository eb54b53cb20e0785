//! What a campaign may add to a scenario, and for how long its runs last.

use faultrig_sim::ids::ActorId;
use faultrig_sim::model::explore::Explore;
use faultrig_sim::{Duration, DurationRange, Time};
use faultrig_source::diagnostic::Diagnostic;
use faultrig_verify::{Formula, Query};

use crate::error::Error;
use crate::scenario::Scenario;

/// How long a fault may last.
#[derive(Clone, Copy, Debug)]
pub(super) enum Lasting {
    /// As it is declared, which leaves nothing to choose. A request is like that too.
    AsDeclared,
    Within(DurationRange),
    /// For any time, or for good.
    Freely,
}

#[derive(Debug)]
pub(super) struct Space {
    /// The scenario with every fault that may be added, and no choices listed.
    pub(super) scenario: Scenario,
    pub(super) explore: Explore,
    /// How often faults can be added to one run.
    pub(super) most_faults: usize,
    /// By actor.
    lastings: Vec<Lasting>,
    /// The latest time at which something is added.
    pub(super) span: Duration,
    /// When a run is cut short.
    pub(super) duration: Duration,
    /// For each property, what a run judges: its formula, or the one whose probability it asks for.
    pub(super) formulas: Vec<(Formula, Option<Query>)>,
    pub(super) warnings: Vec<Diagnostic>,
}

impl Space {
    pub(super) fn new(given: &Scenario, has_all_faults: bool) -> Result<Self, Error> {
        given.require_closed()?;
        let mut scenario = given.clone();
        let mut warnings = Vec::new();
        let dormant =
            |scenario: &Scenario| scenario.model.dormant_faults().map(|(actor, _)| actor).collect();
        let mut explore = given.model.explore().cloned();
        if has_all_faults {
            scenario = given.with_all_faults()?;
            let listed = scenario.model.explore().cloned().unwrap_or_default();
            explore = Some(Explore { faults: dormant(&scenario), ..listed });
            warnings.extend(given.model.faults_that_need_settings().map(|(part, kind)| {
                Diagnostic::warning(format!(
                    "`{kind}` on `{part}` needs settings, so it is tried only as the scenario declares it"
                ))
            }));
        }
        scenario.script = None;
        let explore =
            explore.unwrap_or_else(|| Explore { faults: dormant(&scenario), ..Explore::default() });

        let lasting =
            |actor: ActorId| match scenario.model.fault(actor).map(|fault| (fault, fault.lasts)) {
                // It draws its length each time that it begins, like any other duration.
                Some((fault, _)) if fault.recurs() => Lasting::AsDeclared,
                Some((_, Some(range))) if range.min() != range.max() => Lasting::Within(
                    DurationRange::new(range.min().max(Duration::from_nanos(1)), range.max()),
                ),
                Some((fault, None)) if scenario.added_faults.contains_key(&fault.name) => {
                    Lasting::Freely
                }
                _ => Lasting::AsDeclared,
            };
        let lastings = scenario.model.actors().map(|(actor, _)| lasting(actor)).collect();
        let (span, duration) = match given.duration {
            Some(duration) => (duration, duration),
            None => lengths_for(given.run(given.seed)?.end),
        };
        let formulas =
            scenario.properties.iter().map(|property| judged(&property.formula)).collect();
        let most_faults = explore.most_faults(&scenario.model);
        Ok(Self { scenario, explore, most_faults, lastings, span, duration, formulas, warnings })
    }

    pub(super) fn lasting(&self, actor: ActorId) -> Lasting {
        self.lastings[actor.index()]
    }

    pub(super) fn is_fault(&self, actor: ActorId) -> bool {
        self.scenario.model.fault(actor).is_some()
    }

    /// Every so many runs, one is left as `run` would make it.
    pub(super) fn plain_period(&self) -> u64 {
        match self.formulas.iter().filter(|(_, query)| query.is_some()).count() {
            0 => 25,
            all if all == self.formulas.len() => 1,
            _ => 2,
        }
    }
}

/// The span and the duration for a scenario that has none, and by itself comes to rest at `end`.
/// A fault may keep it from ever doing so.
fn lengths_for(end: Time) -> (Duration, Duration) {
    let twice = Duration::from_nanos(end.as_nanos().saturating_mul(2));
    let span = crate::replay::round::neighbours(twice, 1)[1].max(Duration::from_millis(10_000));
    (span, Duration::from_nanos(span.as_nanos().saturating_mul(10)))
}

fn judged(formula: &Formula) -> (Formula, Option<Query>) {
    match formula {
        // Within an `or`, a `->` whose left side never holds is plainly true, and not untested.
        Formula::Probability(query, path) if query.extreme.is_none() => {
            (Formula::Any(vec![(**path).clone()]), Some(*query))
        }
        _ => (formula.clone(), None),
    }
}

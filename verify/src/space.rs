//! Exhaustive verification, in dense time.
//!
//! The rig itself takes every step ([`stepper`]), and what it does is written down as a timed
//! automaton ([`machine`]). A state class is a state of that with a [`zone`] of clock values. The
//! model alone is searched first ([`classes`]). A linear property is then a search for a path
//! ([`product`]), which must replay before it counts; the others go to [`branching`] or
//! to [`probability`].

mod atoms;
mod branching;
mod budget;
mod classes;
mod cycle;
mod firing;
mod graphs;
mod horizon;
mod intern;
mod judge;
mod linear;
mod machine;
mod markings;
mod mdp;
mod net;
mod path;
mod plan;
mod probability;
mod prober;
mod process;
mod product;
mod solver;
mod standstill;
mod stepper;
mod store;
mod tableau;
mod unfinished;
mod zone;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use faultrig_sim::Duration;
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::Model;
use faultrig_sim::signal::SignalId;
use faultrig_sim::step::Cause;

use self::atoms::{Atoms, Needs};
use self::branching::Ctl;
pub use self::budget::Pulse;
use self::budget::{Budget, Stop};
use self::classes::Classes;
pub(crate) use self::graphs::decision_process;
pub use self::graphs::{StateGraph, state_graph};
pub use self::horizon::HorizonGaps;
use self::judge::{Hearing, Judge, Space};
use self::net::NetSearch;
pub use self::path::{Follower, Trace};
use self::plan::{Planner, Vocabulary};
use self::stepper::{Setting, Stepper};
use self::store::Sharing;
pub use self::unfinished::Unfinished;
use crate::formula::Formula;
use crate::verdict::{Judgement, Verdict};

/// How far to search, and what else to find out.
#[derive(Clone, Debug)]
pub struct Options {
    /// The most states that one search may find.
    pub max_states: Option<u64>,
    /// The most memory that the searches may hold.
    pub max_bytes: u64,
    /// The time up to which to search, if not for ever.
    pub horizon: Option<Duration>,
    /// Whether to find the transitions that are not live.
    pub asks_liveness: bool,
}

/// The size of the graph of the model alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Census {
    /// State classes.
    pub states: u64,
    /// Firings.
    pub transitions: u64,
    /// States in which it may be that nothing more happens.
    pub deadlocks: u64,
}

/// What a trace is to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shown {
    /// That [the linear form](Formula::along_a_path) of a property fails.
    Failure,
    /// That it passes.
    Witness,
    /// A state in which a branching property does not hold, which no run can tell.
    State,
    /// That the rig cannot go on.
    Halt,
}

/// All that a verification has found.
#[derive(Clone, Debug)]
pub struct Verification {
    /// As far as the search got.
    pub census: Census,
    /// Why some search did not get to its end.
    pub unfinished: Option<Unfinished>,
    /// Whether the graph may have states and paths that the model has not.
    pub is_approximate: bool,
    /// One for each property. A failure has no time; its replay gives that.
    pub judgements: Vec<Judgement>,
    /// One for each property: the bounds of its probability, which are equal if it has one value.
    pub probabilities: Vec<Option<[f64; 2]>>,
    /// One for each property.
    pub horizon_gaps: Vec<HorizonGaps>,
    /// What loops and what waits, if time can come to stand still.
    pub standstill: Option<String>,
    /// The faults that begin on some path.
    pub begun: BTreeSet<ActorId>,
    /// The most tokens in each place.
    pub bounds: Vec<(SignalId, u32)>,
    /// The transitions that never fire.
    pub dead: Vec<SignalId>,
    /// If it was asked: those that from some state on can never fire, or why that is not known.
    pub not_live: Option<Result<Vec<SignalId>, String>>,
}

impl Options {
    fn budget<'a>(&self, pulse: &'a Pulse) -> Budget<'a> {
        Budget {
            states: self.max_states.unwrap_or(u64::MAX).min(Budget::MOST_STATES),
            bytes: self.max_bytes,
            pulse,
        }
    }
}

/// Verifies formulas, each with whether to assume weak fairness for it.
///
/// `replay` is given the index of a formula, or none for a halt, and a trace. It tells whether a run
/// along the trace shows what it should.
pub fn verify(
    model: &Arc<Model>,
    formulas: &[(&Formula, bool)],
    options: &Options,
    pulse: &Pulse,
    replay: &mut dyn FnMut(Option<usize>, Shown, &Trace) -> bool,
) -> Verification {
    let (alone, budget) = (Needs::default(), options.budget(pulse));
    let mut vocabulary = Vocabulary::from([(alone.clone(), Atoms::default())]);
    let plan = |&(whole, is_fair): &(&Formula, bool)| {
        let has_horizon = options.horizon.is_some();
        Planner { model, vocabulary: &mut vocabulary, whole, is_fair, has_horizon }.plan()
    };
    let plans: Vec<_> = formulas.iter().map(plan).collect();
    let setting = Setting {
        model,
        atoms: &vocabulary[&alone],
        needs: &alone,
        horizon: options.horizon,
        stretches: 1,
    };
    let Survey { space: plain, census, standstill } =
        take_census(setting, !formulas.is_empty() || options.asks_liveness, &budget);
    let unfinished =
        plain.stop.clone().map(|stop| Unfinished::new(stop, model, &plain.machine, options, pulse));
    if matches!(unfinished, Some(Unfinished::Halt(_))) {
        trace_to_halt(setting, &budget).map(|trace| replay(None, Shown::Halt, &trace));
    }
    let tables = &plain.machine.tables;
    let bounds = tables.sightings.bounds.iter().map(|(&place, &bound)| (place, bound)).collect();
    let dead = tables
        .sightings
        .has_fired
        .iter()
        .filter(|(_, has_fired)| !**has_fired)
        .map(|(&transition, _)| transition)
        .collect();
    let is_approximate = tables.is_approximate;
    let begun = tables.labels.iter().filter_map(|label| match label.cause {
        Cause::Timer(actor, _) => model.fault(actor).map(|_| actor),
        _ => None,
    });
    let begun = begun.collect();

    // Past a limit, a property is searched for no further than the model was.
    let budget = Budget {
        states: if unfinished.is_some() { budget.states.min(census.states) } else { budget.states },
        ..budget
    };
    let mut judge = Judge {
        model,
        options,
        vocabulary: &vocabulary,
        budget,
        plain,
        other: None,
        unfinished,
        probability: None,
        horizon_gaps: HorizonGaps::default(),
    };
    let mut judgements = Vec::new();
    let mut probabilities = Vec::new();
    let mut horizon_gaps = Vec::new();
    for (index, (plan, &(formula, is_fair))) in plans.iter().zip(formulas).enumerate() {
        pulse.property.store(index + 1, Relaxed);
        let is_linear = formula.along_a_path().is_some();
        let mut replay = |shown, trace: &Trace| replay(Some(index), shown, trace);
        let mut judgement = match plan {
            Ok(plan) => {
                judge.decide(plan, &mut Hearing { is_fair, is_linear, replay: &mut replay })
            }
            Err(reason) => Judgement::with_reason(Verdict::Untested, *reason),
        };
        if let Some(standstill) = standstill.as_ref().filter(|_| judgement.verdict != Verdict::Fail)
        {
            judgement = Judgement::with_reason(Verdict::Inconclusive, standstill);
            judge.probability = None;
        }
        judgements.push(judgement);
        probabilities.push(judge.probability.take());
        horizon_gaps.push(std::mem::take(&mut judge.horizon_gaps));
    }
    let not_live = options.asks_liveness.then(|| not_live(&mut judge));
    Verification {
        census,
        unfinished: judge.unfinished,
        is_approximate,
        judgements,
        probabilities,
        horizon_gaps,
        standstill,
        begun,
        bounds,
        dead,
        not_live,
    }
}

/// What the search of the model alone has found.
struct Survey<'a> {
    space: Space<'a>,
    census: Census,
    standstill: Option<String>,
}

/// Searches the model alone.
fn take_census<'a>(setting: Setting<'a>, keeps_graph: bool, budget: &Budget<'_>) -> Survey<'a> {
    let is_plain = |(_, net): &(_, &faultrig_sim::model::shape::NetShape)| {
        net.is_plain() && !setting.atoms.involve_events()
    };
    if let Some(net) = setting.model.lone_net().filter(is_plain) {
        let (machine, census, ended) =
            NetSearch::run(setting.model, net, keeps_graph.then_some(setting.atoms), budget);
        let space = Space { machine, is_known: ended.is_ok(), stop: ended.err(), graph: None };
        return Survey { space, census, standstill: None };
    }
    let mut space = Space::of_rig(setting, budget);
    let (classes, ended) = Classes::explore(&mut space.machine, Sharing::Joined, false, budget);
    space.stop = space.stop.or(ended.err());
    space.is_known = space.stop.is_none();
    let census = classes.census(&space.machine);
    let standstill =
        standstill::find(setting.model, &space.machine.tables, &classes.store, &classes.ways);
    // A search that has stopped may not have seen every step of its last class.
    Survey { standstill: standstill.filter(|_| space.is_known), space, census }
}

fn trace_to_halt(setting: Setting<'_>, budget: &Budget<'_>) -> Option<Trace> {
    let (mut machine, started) = Stepper::machine(setting, budget);
    let path = match started {
        Err(Stop::Halt(_, label)) => path::Path { halt: Some(label), ..Default::default() },
        _ => match Classes::explore(&mut machine, Sharing::Included, false, budget) {
            (classes, Err(Stop::Halt(_, label))) => classes.path_to_halt(label),
            _ => return None,
        },
    };
    path.trace(setting.model, &machine.tables)
}

fn not_live(judge: &mut Judge<'_>) -> Result<Vec<SignalId>, String> {
    if judge.options.horizon.is_some() {
        return Err(judge::HORIZON.into());
    }
    judge.other = None;
    let transitions: Vec<SignalId> =
        judge.plain.machine.tables.sightings.has_fired.keys().copied().collect();
    let found = judge.plain.check(&judge.budget, |checker| {
        let can_die = |transition| {
            Ok(checker.path_to(&!Ctl::Fires(transition).reachable())?.map(|_| transition))
        };
        transitions.into_iter().filter_map(|transition| can_die(transition).transpose()).collect()
    });
    found.map_err(|stop| judge.stopped(stop))
}

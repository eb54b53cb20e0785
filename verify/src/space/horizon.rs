//! What a horizon leaves of a property with a window.
//!
//! That no path violates the property says nothing of an obligation whose window reaches past the
//! horizon. As in a run, those are counted, and the property is untested unless another was judged.

use std::sync::Arc;

use faultrig_sim::model::Model;
use faultrig_sim::rig::Rig;
use faultrig_sim::trace::Ending;
use faultrig_sim::{Duration, Time};

use super::atoms::Atoms;
use super::linear::Target;
use super::path::Trace;
use crate::formula::{Formula, Window};
use crate::monitor::Monitors;

/// How the horizon has kept the windows of a property from being a test.
#[derive(Clone, Copy, Debug, Default)]
pub struct HorizonGaps {
    /// Whether no obligation arose early enough to be violated.
    pub is_too_near: bool,
    /// For how long a window was open at the horizon, if that is more than twice the slowest response.
    pub left_open: Option<Duration>,
    /// Whether a window was open at the horizon, in a formula whose responses cannot be timed.
    pub is_open_and_untimed: bool,
}

/// The searches that tell whether the obligations of `always (a -> b)` were judged.
#[derive(Debug)]
pub(super) struct Obligations {
    /// For a path on which one is met. None if that cannot be searched for.
    pub(super) met: Option<Target>,
    /// For a path on which one has all of its window before the horizon, likewise.
    pub(super) fitting: Option<Target>,
    trigger: Formula,
    demand: Formula,
}

/// The trigger and the demand of `always (a -> b)` or `always (not a or b)`.
fn trigger_and_demand(formula: &Formula) -> Option<(Formula, Formula)> {
    match formula.as_always()? {
        (None, Formula::Implies(pair)) => Some((pair[0].clone(), pair[1].clone())),
        (None, Formula::Any(terms)) => {
            let (excuses, mut demands): (Vec<_>, Vec<_>) =
                terms.into_iter().partition(|term| term.as_condition().is_some());
            let demand = if demands.len() == 1 { demands.remove(0) } else { Formula::Any(demands) };
            Some((!Formula::Any(excuses), demand))
        }
        _ => None,
    }
}

fn somewhere(terms: Vec<Formula>, atoms: &mut Atoms) -> Option<Target> {
    Target::new(&Formula::eventually(None, Formula::All(terms)), atoms).ok()
}

impl Obligations {
    /// For a formula whose last window closes `ahead` after its trigger, if it has a trigger.
    pub(super) fn of(formula: &Formula, ahead: Duration, atoms: &mut Atoms) -> Option<Self> {
        let (trigger, demand) = trigger_and_demand(formula)?;
        let time_passes =
            Formula::eventually(Some(Window { from: ahead, to: ahead }), Formula::TRUE);
        Some(Self {
            met: somewhere(vec![trigger.clone(), demand.clone()], atoms),
            fitting: somewhere(vec![trigger.clone(), time_passes], atoms),
            trigger,
            demand,
        })
    }

    /// Whether the demand is a single window, so that it is plain when an obligation is overdue.
    pub(super) fn has_one_window(&self) -> bool {
        let is_plain = |formula: &Formula| match formula {
            Formula::Until(Some(_), pair) => pair.iter().all(|it| it.as_condition().is_some()),
            _ => false,
        };
        is_plain(&self.demand) || is_plain(&!self.demand.clone())
    }

    /// The search for a path on which a response comes, and takes at least so long. None unless
    /// the demand is one response.
    pub(super) fn met_slowly(&self, least: Duration, atoms: &Atoms) -> Option<Target> {
        let Formula::Until(Some(window), pair) = &self.demand else { return None };
        let before = Duration::from_nanos(least.as_nanos().checked_sub(1)?);
        let early = Some(Window { from: window.from, to: before }).filter(|it| it.from <= it.to)?;
        let is_early = Formula::eventually(Some(early), pair[1].clone());
        // The search for `met` has had the same conditions, so this adds no atom.
        let mut same_atoms = atoms.clone();
        let terms = vec![self.trigger.clone(), self.demand.clone(), !is_early];
        somewhere(terms, &mut same_atoms).filter(|_| same_atoms.len() == atoms.len())
    }
}

/// How many obligations of a formula the end of the run along a trace cuts short.
pub(super) fn count_cut_short(model: &Arc<Model>, formula: &Formula, trace: &Trace) -> Option<u64> {
    let end = Time::ZERO + trace.duration;
    let mut follower = trace.follower.clone();
    let mut monitors = Monitors::new([formula], model.signals().count());
    let mut rig = Rig::unstarted(model.clone());
    rig.restart(&trace.injections, &mut follower).ok()?;
    loop {
        let step = rig.last_step();
        monitors.observe(step.time, step.view, step.changes);
        if rig.next_time().is_none_or(|next| next > end) {
            return Some(monitors.finish(end, Ending::Duration)[0].cut_short);
        }
        rig.step(&mut follower).ok()?;
    }
}

//! Why a verification has not got to its end, in words.

use std::sync::atomic::Ordering::Relaxed;

use faultrig_sim::model::Model;
use faultrig_sim::step::Halt;
use faultrig_source::problem::quoted;

use super::Options;
use super::budget::{Pulse, Stop};
use super::machine::{Machine, Supply};
use super::stepper::Varied;

/// Why some search has stopped.
#[derive(Clone, Debug)]
pub enum Unfinished {
    /// At a limit or an interruption: which, and what was growing.
    Limit(String, Option<String>),
    /// The rig cannot go on from some state.
    Halt(Halt),
}

impl Unfinished {
    pub(super) fn new(
        stop: Stop,
        model: &Model,
        machine: &Machine<'_>,
        options: &Options,
        pulse: &Pulse,
    ) -> Self {
        let states = pulse.states.load(Relaxed);
        let limit = match stop {
            Stop::Halt(halt, _) => return Self::Halt(*halt),
            Stop::Interrupted => return Self::Limit("the search was interrupted".into(), None),
            Stop::Formula(reason) => return Self::Limit(reason.into(), None),
            Stop::States => {
                format!("the search reached the limit of {} states", options.budget(pulse).states)
            }
            Stop::Memory => format!(
                "the search reached the limit of {} MiB of memory, at {states} states",
                options.max_bytes.div_ceil(1 << 20)
            ),
        };
        Self::Limit(limit, growth(model, machine, states))
    }

    /// Why a property is inconclusive because of it.
    pub(super) fn reason(&self) -> &str {
        match self {
            Self::Limit(limit, _) => limit,
            Self::Halt(_) => "the search ended where the rig could not go on",
        }
    }
}

fn growth(model: &Model, machine: &Machine<'_>, classes: u64) -> Option<String> {
    let name = |id| model.signals()[id].name.as_str();
    let fullest = |is_wanted: &dyn Fn(_) -> bool| {
        let initial =
            model.nets().flat_map(|(_, net)| &net.places).filter(|&&(place, _)| is_wanted(place));
        let bounds = initial
            .map(|&(place, tokens)| (machine.tables.sightings.bounds[&place], tokens, place));
        let (bound, _, place) = bounds
            .max_by_key(|&(bound, tokens, _)| (bound - tokens, bound))
            .filter(|&(bound, ..)| bound > 1)?;
        Some(format!("the place `{}` had grown the most, to {bound} tokens", name(place)))
    };
    let Supply::Rig(stepper) = &machine.supply else { return fullest(&|_| true) };
    let (discrete, (varied, states)) = (machine.tables.states.len(), stepper.most_varied());
    Some(match varied {
        _ if classes / 10 > discrete as u64 => {
            format!(
                "it was the timing that grew: the timers could stand in so many ways in only {discrete} states of the parts"
            )
        }
        Varied::Actor(actor) => {
            let place = fullest(&|place| model.owner(place) == Some(actor))
                .map(|place| format!("; {place}"));
            format!(
                "`{}` had grown the most, to {states} states of its own{}",
                model.actor_name(actor),
                place.unwrap_or_default()
            )
        }
        Varied::Pieces => format!("the workpieces had grown the most, to {states} arrangements"),
        Varied::Counters(counters) => format!(
            "the counts of {} that a property reads had grown the most",
            quoted(counters.into_iter().map(name))
        ),
    })
}

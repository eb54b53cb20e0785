//! The gaps that follow from a scenario, and from what a command adds to it.

use std::collections::BTreeSet;

use faultrig_sim::model::Model;
use faultrig_sim::model::explore::Explore;
use faultrig_sim::signal::{Role, SignalId};

use super::{GapKind, Gaps};
use crate::scenario::Scenario;

impl Gaps {
    /// Those that a scenario has under every command.
    pub(crate) fn of_scenario(scenario: &Scenario) -> Self {
        let mut gaps = Self::new(scenario.accept.clone());
        let model = &scenario.model;
        let read = read_signals(scenario);
        let undriven = model.undriven_inputs().filter(|input| read.contains(input));
        gaps.add(GapKind::InputNotDriven, undriven.map(|id| &model.signals()[id].name), |names| {
            format!("nothing can drive {names}; add a wire, a stimulus or a request")
        });
        let replayed = scenario.script.iter().flat_map(|script| &script.properties);
        let gone = replayed.filter(|name| scenario.properties.iter().all(|it| it.name != **name));
        gaps.add(GapKind::PropertyUntested, gone, |names| {
            format!("the replay is for {names}, which the scenario does not have; put the new name in `replay.property`")
        });
        gaps
    }

    /// Adds what a search with this `[explore]` leaves out of the model as its scenario declares it.
    /// `searched` is the same with any faults that the search has added.
    pub(crate) fn add_of_search(
        &mut self,
        declared: &Model,
        searched: &Model,
        explore: Option<&Explore>,
    ) {
        let has_room = explore.filter(|explore| explore.most_faults(searched) > 0);
        let tried = has_room
            .iter()
            .flat_map(|explore| &explore.faults)
            .filter_map(|&it| searched.fault(it));
        let tried: BTreeSet<&str> = tried.map(|fault| fault.name.as_str()).collect();
        let dormant = declared.dormant_faults().map(|(_, fault)| fault.name.as_str());
        let advice = match explore {
            None => "an empty `[explore]` table tries every dormant fault",
            Some(explore) if explore.max_faults == Some(0) => "`max_faults` is 0",
            Some(_) => "add what is missing to `faults` in `[explore]`",
        };
        self.add(GapKind::FaultNotTried, dormant.filter(|name| !tried.contains(name)), |names| {
            format!("the search did not try {names}; {advice}")
        });
        if let Some(explore) = explore
            && let Some(stated) = explore.max_faults
            && let possible = explore.most_faults(searched)
            && possible < stated as usize
        {
            self.add(GapKind::MaxFaultsUnreachable, ["max_faults"], |name| {
                format!("{name} is {stated}, but no more than {possible} can begin; lower it, or give `times` to a fault that can come again")
            });
        }
        for (part, omission) in declared.omissions() {
            self.add(GapKind::LeftOut, [part], |name| format!("{name} {omission}"));
        }
    }

    /// Adds the scheduled faults that never began.
    pub(crate) fn add_never_begun<'a>(&mut self, faults: impl IntoIterator<Item = &'a str>) {
        self.add(GapKind::FaultNeverBegan, faults, |names| {
            format!("{names} never began; check that `at` is in time, and that `when` can hold")
        });
    }
}

/// The inputs of the controllers, what the properties and the faults read, and the sources of all that.
fn read_signals(scenario: &Scenario) -> BTreeSet<SignalId> {
    let model = &scenario.model;
    let controllers: BTreeSet<&str> = scenario.controllers.iter().map(String::as_str).collect();
    let of_controllers = model.signals().iter().filter(|&(id, signal)| {
        signal.role == Role::Input
            && model.owner(id).is_some_and(|part| controllers.contains(model.actor_name(part)))
    });
    let mut read: BTreeSet<SignalId> = of_controllers.map(|(id, _)| id).collect();
    read.extend(scenario.properties.iter().flat_map(|property| property.formula.signals()));
    read.extend(model.faults().flat_map(|(_, fault)| fault.reads()));
    model.wired_to(read)
}

//! The loop that takes a rig from time 0 to the end of a run.

use faultrig_sim::boundary::Next;
use faultrig_sim::choice::Chooser;
use faultrig_sim::model::Ability;
use faultrig_sim::rig::Rig;
use faultrig_sim::step::Step;
use faultrig_sim::trace::Ending;
use faultrig_sim::{Time, limits};
use faultrig_source::diagnostic::Diagnostic;

use super::outside::Outside;
use crate::error::{Error, Status};
use crate::scenario::Scenario;

/// A rig at the end of its run.
#[derive(Debug)]
pub(super) struct Finished {
    pub(super) rig: Rig,
    pub(super) end: Time,
    pub(super) ending: Ending,
}

/// Runs a scenario and shows `visit` every step, from step 0 on.
pub(super) fn drive<C: Chooser>(
    scenario: &Scenario,
    chooser: &mut C,
    outside: &mut impl Outside,
    mut visit: impl FnMut(&Step<'_>, &mut C) -> Result<(), Error>,
) -> Result<Finished, Error> {
    let halted = |halt| scenario.halted(halt);
    let mut rig = Rig::with_inputs(scenario.model.clone(), &outside.first_inputs()?, chooser)
        .map_err(halted)?;
    let horizon = scenario.duration.map(|duration| Time::ZERO + duration);
    let is_open = scenario.model.is_open();
    let (steps, loop_from) =
        scenario.script.as_ref().map_or((None, None), |script| (script.steps, script.loop_from));
    if loop_from.is_some() {
        scenario.require(Ability::Saving, "a replay with a loop")?;
    }
    if !scenario.counts_steps() {
        rig.skip_idle_steps(horizon.unwrap_or(Time::MAX));
    }
    let mut recurring = None;
    loop {
        let timer = rig.next_time();
        let step = rig.last_step();
        visit(&step, chooser)?;
        let number = Some(step.number);
        if number == loop_from {
            recurring = Some(rig.save());
        }
        if timer.is_none() && !is_open {
            return Ok(Finished { end: step.time, rig, ending: Ending::Deadlock });
        }
        if number == steps {
            let ending = if recurring.is_some_and(|then| then == rig.save()) {
                Ending::Loop
            } else {
                Ending::Duration
            };
            return Ok(Finished { end: step.time, rig, ending });
        }
        if horizon.is_none() && !is_open && step.number >= limits::STEPS_WITHOUT_DURATION {
            let origin = &scenario.origin;
            let Step { time, number, .. } = step;
            let message = format!(
                "`{origin}` is still going at {time}, at the limit of {number} steps for a run with no `duration`; give it one"
            );
            return Err(Error::new(Status::Unfinished, Diagnostic::error(message)));
        }
        match outside.next(&step, timer, horizon) {
            Next::Timer => drop(rig.step(chooser).map_err(halted)?),
            Next::Inputs(time, inputs) => {
                rig.step_from_outside(time, &inputs, chooser).map_err(halted)?
            }
            Next::End(end) => return Ok(Finished { rig, end, ending: Ending::Duration }),
        }
    }
}

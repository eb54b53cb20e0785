//! The loop that takes a rig from time 0 to the end of a run.

use faultrig_sim::choice::Chooser;
use faultrig_sim::rig::{Rig, Step};
use faultrig_sim::trace::Ending;
use faultrig_sim::{Time, limits};

use crate::error::{Diagnostic, Error, Status};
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
    mut visit: impl FnMut(&Step<'_>, &mut C) -> Result<(), Error>,
) -> Result<Finished, Error> {
    let mut rig =
        Rig::new(scenario.model.clone(), chooser).map_err(|halt| scenario.halted(halt))?;
    let horizon = scenario.duration.map(|duration| Time::ZERO + duration);
    loop {
        let step = rig.last_step();
        let (now, steps) = (step.time, step.number);
        visit(&step, chooser)?;
        match (rig.next_time(), horizon) {
            (None, _) => return Ok(Finished { rig, end: now, ending: Ending::Deadlock }),
            (Some(next), Some(end)) if next > end => {
                return Ok(Finished { rig, end, ending: Ending::Duration });
            }
            (_, None) if steps >= limits::STEPS_WITHOUT_DURATION => {
                let message = format!(
                    "`{}` is still going at {now}, at the limit of {steps} steps for a run with no `duration`; give it one",
                    scenario.origin
                );
                return Err(Error::new(Status::Unfinished, Diagnostic::error(message)));
            }
            _ => rig.step(chooser).map_err(|halt| scenario.halted(halt))?,
        };
    }
}

//! What lies beyond the simulation, and a recording in its place.

use faultrig_sim::Time;
use faultrig_sim::boundary::Next;
use faultrig_sim::step::Step;

use super::overflow::{Overflow, Rereader};
use crate::error::Error;
use crate::scenario::tape::{Inputs, Tape, TimingUncertainty};

/// What lies beyond the simulation: hardware, a recording of it, or nothing.
pub(crate) trait Outside {
    /// What it gives at time 0.
    fn first_inputs(&mut self) -> Result<Inputs, Error>;

    /// What follows a step, given when the next timer is due and when the run ends.
    fn next(&mut self, step: &Step<'_>, timer: Option<Time>, end: Option<Time>) -> Next;

    /// Ends the exchange at this time, and tells how far it can be trusted.
    fn finish(&mut self, end: Time) -> Result<TimingUncertainty, Error>;

    /// What gives all the same once more, after the end.
    fn again(&mut self) -> Result<Playback<'_>, Error>;
}

impl Tape {
    pub(crate) fn play(&self) -> Playback<'_> {
        Playback { tape: self, played: 0, overflow: None }
    }

    /// The same, and then what did not fit on the tape.
    pub(crate) fn play_on<'a>(&'a self, overflow: &'a mut Overflow) -> Result<Playback<'a>, Error> {
        Ok(Playback { overflow: Some(overflow.reread(&self.boundary.mapped)?), ..self.play() })
    }
}

/// Gives the inputs of a tape again. As on the bench, a timer that is due at the same time goes first.
#[derive(Debug)]
pub(crate) struct Playback<'a> {
    tape: &'a Tape,
    played: usize,
    overflow: Option<Rereader<'a>>,
}

impl Playback<'_> {
    fn peek(&self) -> Option<&(Time, Inputs)> {
        self.tape.inputs.get(self.played).or_else(|| self.overflow.as_ref()?.peek())
    }

    fn move_on(&mut self) {
        match &mut self.overflow {
            Some(overflow) if self.played == self.tape.inputs.len() => overflow.move_on(),
            _ => self.played += 1,
        }
    }
}

impl Outside for Playback<'_> {
    fn first_inputs(&mut self) -> Result<Inputs, Error> {
        Ok(self.tape.initial.clone())
    }

    #[inline]
    fn next(&mut self, step: &Step<'_>, timer: Option<Time>, end: Option<Time>) -> Next {
        let is_in_time = |time: Time| end.is_none_or(|end| time <= end);
        match self.peek() {
            Some((time, inputs)) if is_in_time(*time) && timer.is_none_or(|due| due > *time) => {
                let next = Next::Inputs(*time, inputs.clone());
                self.move_on();
                next
            }
            _ if timer.is_some_and(is_in_time) => Next::Timer,
            _ => Next::End(end.unwrap_or(step.time)),
        }
    }

    fn finish(&mut self, _: Time) -> Result<TimingUncertainty, Error> {
        self.overflow.take().map(Rereader::finish).transpose()?;
        Ok(self.tape.timing.clone())
    }

    fn again(&mut self) -> Result<Playback<'_>, Error> {
        Ok(self.tape.play())
    }
}

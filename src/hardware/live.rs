//! Hardware as the outside of a run, with a tape of all that it gives.

use faultrig_hil::{Closed, Session};
use faultrig_sim::boundary::Next;
use faultrig_sim::rig::Rig;
use faultrig_sim::step::Step;
use faultrig_sim::{Time, limits};

use crate::error::Error;
use crate::replay::Player;
use crate::run::outside::{Outside, Playback};
use crate::run::overflow::Overflow;
use crate::scenario::Scenario;
use crate::scenario::tape::{Inputs, Tape, TimingUncertainty, add_effects};

pub(super) struct Live<'a> {
    scenario: &'a Scenario,
    seed: u64,
    session: Option<Session>,
    /// Tells the operator something.
    notify: &'a dyn Fn(String),
    pub(super) tape: Tape,
    /// How many values have come in.
    recorded: usize,
    /// Those that did not fit on the tape.
    overflow: Option<Overflow>,
    pub(super) closed: Option<Closed>,
}

impl<'a> Live<'a> {
    pub(super) fn new(
        scenario: &'a Scenario,
        seed: u64,
        session: Session,
        tape: Tape,
        notify: &'a dyn Fn(String),
    ) -> Self {
        Self {
            scenario,
            seed,
            session: Some(session),
            notify,
            tape,
            recorded: 0,
            overflow: None,
            closed: None,
        }
    }

    /// Whether the tape has all that came in.
    pub(super) fn is_recorded(&self) -> bool {
        self.recorded <= limits::RECORDED_VALUES
    }

    fn session(&mut self) -> &mut Session {
        self.session.as_mut().expect("nothing follows the end of a run")
    }
}

impl Outside for Live<'_> {
    fn first_inputs(&mut self) -> Result<Inputs, Error> {
        let assumed = self.session().assumed_inputs()?;
        if self.session().awaits_writes() {
            // A peer reads before it writes, so it needs outputs before its values at time 0 are known.
            let mut player = Player::new(self.scenario, self.seed);
            let rig = Rig::with_inputs(self.scenario.model.clone(), &assumed, &mut player);
            let rig = rig.map_err(|halt| self.scenario.halted(halt))?;
            self.session().await_writes(&rig.last_step());
        }
        self.tape.initial = self.session().first_inputs();
        Ok(self.tape.initial.clone())
    }

    fn next(&mut self, step: &Step<'_>, timer: Option<Time>, end: Option<Time>) -> Next {
        for (_, fault) in
            self.scenario.model.faults().filter(|(_, fault)| {
                fault.target().is_none() && step.changes.contains(&fault.active)
            })
        {
            let verb = if step.view.now[fault.active.index()] == 0 { "end" } else { "bring about" };
            (self.notify)(format!(
                "{}: the other side is to {verb} {} ({})",
                step.time, fault.name, fault.description
            ));
        }
        self.session().observe(step);
        let next = self.session().next(timer, end, step.time);
        if let Next::Inputs(time, inputs) = &next {
            self.recorded += inputs.len();
            if self.is_recorded() {
                self.tape.inputs.push((*time, inputs.clone()));
            } else {
                self.overflow.get_or_insert_with(Overflow::new).push(*time, inputs);
            }
        }
        next
    }

    fn finish(&mut self, end: Time) -> Result<TimingUncertainty, Error> {
        self.closed = self.session.take().map(|session| session.close(end));
        if let Some(Closed { evidence, uncertainty, troubles, .. }) = &self.closed {
            let mut evidence = evidence.clone();
            add_effects(&mut evidence, &self.scenario.model);
            self.tape.timing = TimingUncertainty {
                evidence: Some(evidence),
                uncertainty: *uncertainty,
                unfinished: troubles.first().map(|trouble| trouble.message.clone()),
            };
        }
        Ok(self.tape.timing.clone())
    }

    fn again(&mut self) -> Result<Playback<'_>, Error> {
        match &mut self.overflow {
            Some(overflow) => self.tape.play_on(overflow),
            None => Ok(self.tape.play()),
        }
    }
}

//! Hardware as the outside of a run, with a tape of all that it gives.

use faultrig_hil::{Closed, Next, Session};
use faultrig_sim::model::Model;
use faultrig_sim::rig::Step;
use faultrig_sim::{Time, limits};

use crate::error::Error;
use crate::recording::{Doubt, Inputs, Tape};
use crate::run::Outside;

pub(super) struct Live<'a> {
    model: &'a Model,
    session: Option<Session>,
    /// Tells the operator something.
    notify: &'a dyn Fn(String),
    pub(super) tape: Tape,
    recorded: usize,
    pub(super) closed: Option<Closed>,
}

impl<'a> Live<'a> {
    pub(super) fn new(
        model: &'a Model,
        session: Session,
        tape: Tape,
        notify: &'a dyn Fn(String),
    ) -> Self {
        Self { model, session: Some(session), notify, tape, recorded: 0, closed: None }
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
        self.tape.initial = self.session().first_inputs()?;
        Ok(self.tape.initial.clone())
    }

    fn next(&mut self, step: &Step<'_>, timer: Option<Time>, end: Option<Time>) -> Next {
        for (_, fault) in self
            .model
            .faults()
            .filter(|(_, fault)| fault.target().is_none() && step.changes.contains(&fault.active))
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
            }
        }
        next
    }

    fn finish(&mut self) -> Doubt {
        self.closed = self.session.take().map(Session::close);
        if let Some(Closed { uncertainty, troubles, .. }) = &self.closed {
            self.tape.doubt = Doubt {
                uncertainty: *uncertainty,
                unfinished: troubles.first().map(|trouble| trouble.message.clone()),
            };
        }
        self.tape.doubt.clone()
    }
}

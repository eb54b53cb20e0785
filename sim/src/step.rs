//! One step of a run, as its observers see it, and why there may be no next one.

use faultrig_source::span::Span;

use crate::expr::View;
use crate::ids::ActorId;
use crate::material::Movement;
use crate::message::{Fate, Message};
use crate::model::Model;
use crate::port::Timer;
use crate::signal::SignalId;
use crate::time::Time;

/// What set off a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    /// Nothing: these are the values at time 0.
    Initial,
    /// Controllers with something to do from the outset do it, before any timer.
    Start,
    /// A timer of a part, a fault or a stimulus ran out.
    Timer(ActorId, Timer),
    /// Values came in from hardware.
    Outside,
}

/// Why a rig cannot go on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Halt {
    /// What happened, when, and to whom.
    pub message: String,
    /// An actor that had a hand in it.
    pub actor: ActorId,
    /// Where in that actor's code, if it is a mistake there.
    pub span: Option<Span>,
    /// Whether something grew past a limit, as opposed to the model being wrong.
    pub is_limit: bool,
}

/// What happened in one step.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    /// Its number. The values at time 0 are step 0.
    pub number: u64,
    /// When it happened.
    pub time: Time,
    /// What set it off.
    pub cause: Cause,
    /// Whether another timer was due at the same time, so that this step was a choice.
    pub was_tie: bool,
    /// All values after it and before it.
    pub view: View<'a>,
    /// The signals that it changed and the events that occurred in it, in an order that means nothing.
    pub changes: &'a [SignalId],
    /// What happened to messages, in order.
    pub traffic: &'a [(Fate, Message)],
    /// How workpieces moved.
    pub movements: &'a [Movement],
}

impl Step<'_> {
    /// Whether it is a scan that changed nothing. No hash has those, since a rig may leave them out.
    #[inline]
    pub fn is_idle(&self, model: &Model) -> bool {
        self.changes.is_empty()
            && matches!(self.cause, Cause::Timer(actor, _) if model.scanners.iter().any(|&(scanner, _)| scanner == actor))
    }
}

//! An execution control chart (ECC), which is what a function block does with an event.

use faultrig_source::span::Span;

use crate::st::code::{Expr, Step};
use crate::st::machine::{Machine, Trap};

#[derive(Debug, Default)]
pub(crate) struct Chart {
    pub(crate) states: Vec<ChartState>,
    /// The cell that holds the index of the present state. With any other value, the chart is off.
    pub(crate) cell: usize,
}

#[derive(Debug, Default)]
pub(crate) struct ChartState {
    pub(crate) actions: Vec<Action>,
    /// The first that can be taken is.
    pub(crate) arrows: Vec<Arrow>,
}

#[derive(Debug)]
pub(crate) struct Arrow {
    pub(crate) event: Option<usize>,
    pub(crate) guard: Expr,
    pub(crate) to: usize,
    pub(crate) place: Span,
}

#[derive(Debug)]
pub(crate) enum Action {
    Run(Vec<Step>),
    Emit(usize),
    /// Starts the block's timer for so long, or without a time stops it.
    Time(Option<Expr>),
}

/// What a chart leaves to its block.
pub(crate) enum Effect {
    Emit(usize),
    Time(Option<i64>),
}

impl Chart {
    /// Follows arrows until none can be taken. Only the first may need the event.
    pub(crate) fn handle(
        &self,
        mut event: Option<usize>,
        machine: &mut Machine<'_>,
        effect: &mut impl FnMut(Effect, &mut Machine<'_>) -> Result<(), Trap>,
    ) -> Result<(), Trap> {
        while let Some(arrow) = self.next_arrow(event.take(), machine)? {
            machine.spend(arrow.place)?;
            self.enter(arrow.to, machine, effect)?;
        }
        Ok(())
    }

    /// The arrow that is taken from the present state, if any.
    pub(crate) fn next_arrow(
        &self,
        event: Option<usize>,
        machine: &mut Machine<'_>,
    ) -> Result<Option<&Arrow>, Trap> {
        let state = self.states.get(machine.memory[self.cell] as usize);
        for arrow in state.into_iter().flat_map(|state| &state.arrows) {
            if (arrow.event.is_none() || arrow.event == event) && machine.value(&arrow.guard)? != 0
            {
                return Ok(Some(arrow));
            }
        }
        Ok(None)
    }

    pub(crate) fn enter(
        &self,
        state: usize,
        machine: &mut Machine<'_>,
        effect: &mut impl FnMut(Effect, &mut Machine<'_>) -> Result<(), Trap>,
    ) -> Result<(), Trap> {
        machine.memory[self.cell] = state as i64;
        self.states[state].actions.iter().try_for_each(|action| match action {
            Action::Run(steps) => machine.run(steps),
            &Action::Emit(event) => effect(Effect::Emit(event), machine),
            Action::Time(time) => effect(
                Effect::Time(time.as_ref().map(|time| machine.value(time)).transpose()?),
                machine,
            ),
        })
    }
}

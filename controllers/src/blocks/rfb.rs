//! A reconfigurable function block: a controller chart that selects one of several slave charts.

mod read;
mod target;
mod translate;

use std::collections::VecDeque;

use faultrig_sim::{EventInput, EventOutput, Io, Part, Setup};
use faultrig_source::span::Span;
use serde::{Deserialize, Serialize};

pub use self::translate::to_gr_tnces;
use super::chart::{Chart, Effect};
use crate::st::code::{Code, Expr};
use crate::st::machine::{Machine, Trap};
use crate::st::ports::{Inlet, Outlet};
use crate::st::syntax::{Name, Section};
use crate::st::types::Type;

/// In the cell of a chart that is not active, and in that of the active slave if there is none.
const OFF: i64 = -1;

/// A block as it is compiled, before it has ports. Variables, events and slaves go by their positions.
#[derive(Debug, Default)]
struct Block {
    code: Code,
    variables: Vec<Variable>,
    /// Each with the inputs that it samples.
    event_inputs: Vec<(Name, Vec<usize>)>,
    event_outputs: Vec<Name>,
    /// Of the controller. The first that applies is taken.
    selections: Vec<Selection>,
    slaves: Vec<Slave>,
    /// The cell that tells which slave is active.
    active: usize,
}

#[derive(Debug)]
struct Variable {
    name: Name,
    section: Section,
    ty: Type,
    cell: usize,
}

#[derive(Debug)]
struct Selection {
    event: usize,
    guard: Expr,
    /// The variables in the guard.
    reads: Vec<usize>,
    slaves: Vec<usize>,
    probabilities: Vec<f64>,
    place: Span,
}

#[derive(Debug)]
struct Slave {
    name: Name,
    chart: Chart,
    /// One for each state of the chart.
    states: Vec<SlaveState>,
    initial: usize,
    /// What the controller sends when the slave comes to a state that it cannot leave.
    then: Vec<usize>,
}

/// A state, with the variables in its algorithm, those that it writes, and those in its guards.
#[derive(Debug)]
struct SlaveState {
    name: Name,
    mentions: Vec<usize>,
    writes: Vec<usize>,
    tests: Vec<usize>,
}

pub(crate) struct Rfb {
    block: Block,
    /// For each event input, its port and those of the data that it samples.
    inputs: Vec<(EventInput, Vec<usize>)>,
    /// By variable.
    inlets: Vec<Vec<Inlet>>,
    outputs: Vec<EventOutput>,
    outlets: Vec<Outlet>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct State {
    memory: Vec<i64>,
    /// Events for other parts. They go out one to a round, so that they arrive in order.
    #[serde(skip)]
    outgoing: VecDeque<EventOutput>,
}

impl Rfb {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A reconfigurable function block. Its ports are its events, `inputs` and `outputs`; its variables, the active `slave` and the `state` of each slave are signals too.");
        setup.can_crash();
        let block = read::block(setup.fields());
        let memory = &block.code.initial;
        let mut inlets = Vec::new();
        let mut outlets = Vec::new();
        for Variable { name, section, ty, cell } in &block.variables {
            if matches!(ty, Type::Unknown) {
                setup.excuse(&name.text);
            }
            let is_input = *section == Section::Input;
            inlets.push(if is_input {
                Inlet::declare(setup, &name.text, ty, *cell, memory)
            } else {
                Vec::new()
            });
            if !is_input {
                outlets.extend(Outlet::declare(
                    setup,
                    &name.text,
                    ty,
                    *cell,
                    memory,
                    *section == Section::Output,
                ));
            }
        }
        for Slave { name, chart, states, .. } in &block.slaves {
            let ty = Type::listing("", states.iter().map(|state| state.name.clone()));
            outlets.extend(Outlet::declare(
                setup,
                &format!("{}.state", name.text),
                &ty,
                chart.cell,
                memory,
                false,
            ));
        }
        let active = Outlet::declare(
            setup,
            "slave",
            &Type::listing("", block.slaves.iter().map(|slave| slave.name.clone())),
            block.active,
            memory,
            false,
        );
        for outlet in &active {
            setup.headline(outlet.signal());
        }
        outlets.extend(active);
        let inputs = block
            .event_inputs
            .iter()
            .map(|(name, with)| (setup.event_input(&name.text, ""), with.clone()))
            .collect();
        let outputs =
            block.event_outputs.iter().map(|name| setup.event_output(&name.text, "")).collect();
        Self { block, inputs, inlets, outputs, outlets }
    }

    fn run(&self, State { memory, outgoing }: &mut State, io: &mut Io<'_>) -> Result<(), Trap> {
        let mut machine = Machine::new(&self.block.code, memory);
        let mut sent = Vec::new();
        for (event, (input, with)) in self.inputs.iter().enumerate() {
            for _ in 0..io.received(*input) {
                for inlet in with.iter().flat_map(|&variable| &self.inlets[variable]) {
                    inlet.read(io, machine.memory);
                }
                self.block.handle(event, &mut machine, &mut sent, io)?;
            }
        }
        for outlet in &self.outlets {
            outlet.show(machine.memory, io);
        }
        for output in sent.into_iter().map(|event| self.outputs[event]) {
            if io.is_wired(output) { outgoing.push_back(output) } else { io.fire(output) }
        }
        if let Some(output) = outgoing.pop_front() {
            io.fire(output);
        }
        if !outgoing.is_empty() {
            io.again();
        }
        Ok(())
    }
}

impl Block {
    /// The first selection for an event whose guard holds.
    fn select(&self, event: usize, machine: &mut Machine<'_>) -> Result<Option<usize>, Trap> {
        for (index, selection) in
            self.selections.iter().enumerate().filter(|(_, selection)| selection.event == event)
        {
            if machine.value(&selection.guard)? != 0 {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    fn is_reconfiguration(&self, event: usize) -> bool {
        self.selections.iter().any(|selection| selection.event == event)
    }

    fn handle(
        &self,
        event: usize,
        machine: &mut Machine<'_>,
        sent: &mut Vec<usize>,
        io: &mut Io<'_>,
    ) -> Result<(), Trap> {
        let mut send = |effect, _: &mut Machine<'_>| {
            sent.extend(if let Effect::Emit(event) = effect { Some(event) } else { None });
            Ok(())
        };
        let is_finished = |slave: &Slave, memory: &[i64]| {
            slave.chart.states[memory[slave.chart.cell] as usize].arrows.is_empty()
        };
        let slave = if let Some(selection) = self.select(event, machine)? {
            let Selection { slaves, probabilities, .. } = &self.selections[selection];
            let chosen = slaves[io.choose_weighted(probabilities)];
            for slave in &self.slaves {
                machine.memory[slave.chart.cell] = OFF;
            }
            machine.memory[self.active] = chosen as i64;
            let slave = &self.slaves[chosen];
            slave.chart.enter(slave.initial, machine, &mut send)?;
            slave
        } else {
            let active = self.slaves.get(machine.memory[self.active] as usize);
            let Some(slave) = active.filter(|slave| {
                !self.is_reconfiguration(event) && !is_finished(slave, machine.memory)
            }) else {
                return Ok(());
            };
            slave
        };
        slave.chart.handle(Some(event), machine, &mut send)?;
        if is_finished(slave, machine.memory) {
            sent.extend(&slave.then);
        }
        Ok(())
    }
}

impl Part for Rfb {
    type State = State;

    fn initial(&self) -> State {
        State { memory: self.block.code.initial.clone(), outgoing: VecDeque::new() }
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        if let Err(trap) = self.run(state, io) {
            io.halt_at(trap.0, trap.1);
        }
    }
}

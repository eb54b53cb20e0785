//! An application of IEC 61499 function blocks, as Eclipse 4diac saves it.
//!
//! The [`library`] finds the XML of each type, [`application`] flattens the networks into instances and
//! pins, [`data`] gives the data pins their cells, and [`behaviour`] compiles what each block does.

mod application;
mod behaviour;
mod data;
mod library;
mod ports;
mod standard;

use std::collections::VecDeque;

use faultrig_sim::{Duration, Entry, EventInput, EventOutput, Io, Part, Setup, Timer};
use faultrig_source::span::Span;
use serde::{Deserialize, Serialize};

use self::application::Application;
use self::library::Library;
use super::chart::{Chart, Effect};
use crate::st::code::{Code, Step};
use crate::st::machine::{Machine, Trap};
use crate::st::ports::{Inlet, Outlet};

/// Of the files in which 4diac keeps types.
const TYPE_EXTENSIONS: [&str; 4] = ["fbt", "sub", "adp", "dtp"];

#[derive(Default)]
pub(crate) struct FunctionBlocks {
    code: Code,
    blocks: Vec<Block>,
    /// By pin. Those of data pins are unused.
    gates: Vec<Gate>,
    inlets: Vec<Inlet>,
    /// Hand on what has come to the open inputs of subapplications.
    feeds: Vec<Step>,
    inputs: Vec<(EventInput, usize)>,
    /// The gates that get an event at a cold start, and in every reaction.
    at_boot: Vec<usize>,
    at_change: Vec<usize>,
    /// By timer, the gate that gets an event when it runs out.
    at_expiry: Vec<usize>,
}

#[derive(Default)]
struct Block {
    /// None for a network, whose gates pass events on.
    chart: Option<Chart>,
    timer: Option<Timer>,
    outlets: Vec<Outlet>,
}

/// An event pin.
#[derive(Default)]
struct Gate {
    block: usize,
    /// Whether it is of a subapplication, through which events go without waiting their turn.
    is_transparent: bool,
    /// Take the data that goes with an arriving event.
    samples: Vec<Step>,
    /// Send the data that goes with a leaving event.
    sends: Vec<Step>,
    targets: Vec<usize>,
    /// The position of its signal among the inputs.
    input: Option<usize>,
    output: Option<EventOutput>,
    place: Span,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    memory: Vec<i64>,
    has_booted: bool,
    #[serde(skip)]
    traffic: Traffic,
}

/// The events that are under way. Between the steps of the rig there are none.
#[derive(Debug, Default)]
struct Traffic {
    queue: VecDeque<usize>,
    /// For each input, how many of the occurrences that it gets next came from within.
    echoes: Vec<u32>,
    /// The gates that an event has yet to reach.
    ahead: Vec<usize>,
    /// The block that handled the last event, until it has shown what it came to.
    block: Option<usize>,
    /// Its events for other parts, each with the values of its outlets at that moment. One goes out in a round.
    outgoing: VecDeque<(EventOutput, Vec<i64>)>,
}

impl FunctionBlocks {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("Function blocks (IEC 61499) from the files of Eclipse 4diac. Each pin is a signal, `Instance.PIN`.");
        let file = setup.required("file", "A system (`.sys`), or one block (`.fbt`).");
        let types = setup.optional(
            "types",
            "the folder of `file`",
            "The folders in which to look for types, at any depth.",
        );
        let chosen = setup.optional(
            "application",
            "the only one",
            "Which application of a system to run: `App` or `App.SubApp`.",
        );
        setup.can_crash();
        setup.ignore_case();
        let built = file.and_then(|file| {
            let mut type_files = Vec::new();
            for folder in types.map_or(vec![file], Entry::items) {
                type_files.extend(setup.files_in(folder, &TYPE_EXTENSIONS)?);
            }
            let library = Library::new(file, type_files)?;
            ports::assemble(&Application::read(&library, chosen)?, setup)
        });
        built.unwrap_or_else(|| {
            setup.excuse_all();
            Self::default()
        })
    }

    /// Queues the events that come from outside the application.
    fn take_in(&self, state: &mut State, io: &mut Io<'_>) {
        let Traffic { queue, echoes, .. } = &mut state.traffic;
        if io.is_initial() && !self.at_boot.is_empty() {
            io.wake_at_start();
        } else if !std::mem::replace(&mut state.has_booted, true) {
            queue.extend(&self.at_boot);
        }
        queue.extend(&self.at_change);
        queue.extend(io.expired_timer().map(|timer| self.at_expiry[timer.number() as usize]));
        echoes.resize(self.inputs.len(), 0);
        for (&(input, gate), echoes) in self.inputs.iter().zip(echoes) {
            queue.extend(std::iter::repeat_n(
                gate,
                io.received(input).saturating_sub(std::mem::take(echoes)) as usize,
            ));
        }
    }

    fn run(&self, State { memory, traffic, .. }: &mut State, io: &mut Io<'_>) -> Result<(), Trap> {
        for inlet in &self.inlets {
            inlet.read(io, memory);
        }
        let mut machine = Machine::new(&self.code, memory);
        machine.run(&self.feeds)?;
        if io.is_initial() || io.restart().is_some() || !self.feeds.is_empty() {
            for outlet in self.blocks.iter().flat_map(|block| &block.outlets) {
                outlet.show(machine.memory, io);
            }
        }
        loop {
            let outlets = traffic.block.map_or(&[][..], |block| &self.blocks[block].outlets);
            if let Some((output, values)) = traffic.outgoing.pop_front() {
                for (outlet, value) in outlets.iter().zip(values) {
                    outlet.show_value(value, io);
                }
                io.fire(output);
                io.again();
                return Ok(());
            }
            for outlet in outlets {
                outlet.show(machine.memory, io);
            }
            traffic.block = traffic.queue.front().map(|&event| self.gates[event].block);
            let Some(event) = traffic.queue.pop_front() else { return Ok(()) };
            let gate = &self.gates[event];
            let block = &self.blocks[self.gates[event].block];
            machine.spend(gate.place)?;
            machine.run(&gate.samples)?;
            match &block.chart {
                None => self.emit(event, &mut machine, traffic, io)?,
                Some(chart) => {
                    chart.handle(Some(event), &mut machine, &mut |effect, machine| {
                        match (effect, block.timer) {
                            (Effect::Emit(event), _) => self.emit(event, machine, traffic, io)?,
                            (Effect::Time(Some(ns)), Some(timer)) => {
                                io.start(timer, Duration::from_nanos(ns.max(0) as u64).into())
                            }
                            (Effect::Time(_), timer) => {
                                if let Some(timer) = timer {
                                    io.cancel(timer);
                                }
                            }
                        }
                        Ok(())
                    })?
                }
            }
        }
    }

    fn emit(
        &self,
        event: usize,
        machine: &mut Machine<'_>,
        traffic: &mut Traffic,
        io: &mut Io<'_>,
    ) -> Result<(), Trap> {
        let mut leave = |gate: &Gate, traffic: &mut Traffic, io: &mut Io<'_>| {
            match gate.output {
                Some(output) if io.is_wired(output) => {
                    let outlets = self.blocks[self.gates[event].block].outlets.iter();
                    traffic.outgoing.push_back((
                        output,
                        outlets.map(|outlet| machine.memory[outlet.0]).collect(),
                    ));
                }
                output => output.into_iter().for_each(|output| io.fire(output)),
            }
            traffic.ahead.extend(gate.targets.iter().rev());
            machine.spend(gate.place).and_then(|()| machine.run(&gate.sends))
        };
        leave(&self.gates[event], traffic, io)?;
        while let Some(target) = traffic.ahead.pop() {
            let gate = &self.gates[target];
            if let Some(input) = gate.input {
                io.echo(self.inputs[input].0);
                traffic.echoes[input] += 1;
            }
            if gate.is_transparent {
                leave(gate, traffic, io)?
            } else {
                traffic.queue.push_back(target)
            }
        }
        Ok(())
    }
}

impl Part for FunctionBlocks {
    type State = State;

    fn initial(&self) -> State {
        State { memory: self.code.initial.clone(), ..State::default() }
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        self.take_in(state, io);
        if let Err(trap) = self.run(state, io) {
            io.halt_at(trap.0, trap.1);
        }
    }
}

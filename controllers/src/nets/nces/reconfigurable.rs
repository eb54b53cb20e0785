//! GR-TNCES: a net with reconfiguration functions, which change its structure as it runs.

mod read;

use faultrig_sim::{EventOutput, Io, Output, Part, Symbol, limits};
use serde::{Deserialize, Serialize};

use super::Nces;
use super::net::{Guard, Origin};
use super::window::Phase;

pub(crate) struct Reconfigurable {
    /// The first is the initial one.
    configurations: Vec<(Symbol, Nces)>,
    draws: Vec<Draw>,
    configuration: Output<Symbol>,
    /// Energy and memory, where they are limited.
    budgets: [Option<(Output<i64>, i64)>; 2],
}

/// When some functions may fire.
#[derive(Debug, PartialEq, Eq)]
struct Trigger {
    configuration: usize,
    guards: Vec<Guard>,
    events: Vec<Origin>,
}

/// The functions that have one trigger, of which at most one fires.
struct Draw {
    trigger: Trigger,
    functions: Vec<Function>,
    /// Theirs, and last that of none.
    probabilities: Vec<f64>,
}

struct Function {
    signal: EventOutput,
    to: usize,
    costs: [i64; 2],
    moves: Vec<[usize; 2]>,
    /// Places with the tokens that they have afterwards.
    marks: Vec<(usize, u32)>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct State {
    net: super::State,
    configuration: usize,
    left: [i64; 2],
    /// For each draw, whether its condition has held ever since it was last made.
    is_spent: Vec<bool>,
}

impl Reconfigurable {
    /// The draws that an event sets off, or without one those whose conditions have become true.
    fn due(&self, event: Option<Origin>, state: &mut State, io: &Io<'_>) -> Vec<usize> {
        let net = &self.configurations[state.configuration].1.net;
        let cells: Vec<u32> = state
            .net
            .cells
            .iter()
            .copied()
            .chain(net.condition_inputs.iter().map(|input| input.holds(io).into()))
            .collect();
        let is_due = |&index: &usize| {
            let Trigger { configuration, guards, events } = &self.draws[index].trigger;
            let holds = *configuration == state.configuration
                && guards.iter().all(|guard| guard.holds(&cells));
            state.is_spent[index] &= holds;
            holds
                && event.map_or(events.is_empty() && !state.is_spent[index], |event| {
                    events.contains(&event)
                })
        };
        (0..self.draws.len()).filter(is_due).collect()
    }

    /// Makes one of some draws, and gives its index.
    fn draw(&self, due: &[usize], state: &mut State, io: &mut Io<'_>) -> Option<usize> {
        let index = *due.get(io.choose(due.len()))?;
        let Draw { trigger, functions, probabilities } = &self.draws[index];
        state.is_spent[index] = trigger.events.is_empty();
        let is_covered = |function: &&Function| {
            function.costs.iter().zip(state.left).all(|(&cost, left)| cost <= left)
        };
        if let Some(function) = functions.get(io.choose_weighted(probabilities)).filter(is_covered)
        {
            self.fire(function, state, io);
        }
        Some(index)
    }

    /// Makes draws until no condition is left that has become true. Tells whether there was any.
    fn follow_conditions(&self, state: &mut State, io: &mut Io<'_>) -> bool {
        let draws = (0..limits::ROUNDS)
            .take_while(|_| self.draw(&self.due(None, state, io), state, io).is_some())
            .count();
        if draws == limits::ROUNDS as usize {
            io.halt(format!(
                "its reconfigurations never settle: they are past the limit of {} in a row",
                limits::ROUNDS
            ));
        }
        draws > 0
    }

    /// An occurrence sets off each draw of the configuration that it comes to, for as long as that stays.
    fn follow_event(&self, event: Origin, state: &mut State, io: &mut Io<'_>) {
        let configuration = state.configuration;
        let mut made = Vec::new();
        while state.configuration == configuration {
            let due: Vec<usize> = self
                .due(Some(event), state, io)
                .into_iter()
                .filter(|index| !made.contains(index))
                .collect();
            let Some(index) = self.draw(&due, state, io) else { break };
            made.push(index);
        }
        self.follow_conditions(state, io);
    }

    fn fire(&self, function: &Function, state: &mut State, io: &mut Io<'_>) {
        let (symbol, nces) = &self.configurations[function.to];
        let before = state.net.cells.clone();
        let cells = &mut state.net.cells;
        for &[from, _] in &function.moves {
            cells[from] = 0;
        }
        for &[from, to] in &function.moves {
            cells[to] = cells[to].saturating_add(before[from]);
        }
        for &(place, tokens) in &function.marks {
            cells[place] = tokens;
        }
        for (place, &tokens) in nces.net.places.iter().zip(&*cells) {
            io.set(place.signal, tokens);
        }
        for (window, phase) in nces.net.windows.iter().zip(&mut state.net.phases) {
            if cells[window.place] != before[window.place] {
                *phase = Phase::Unset;
            }
        }
        nces.show_outputs(&mut state.net, io);
        for ((left, cost), budget) in state.left.iter_mut().zip(function.costs).zip(self.budgets) {
            *left = left.saturating_sub(cost).min(budget.map_or(0, |(_, most)| most));
            if let Some((signal, _)) = budget {
                io.set(signal, *left);
            }
        }
        if std::mem::replace(&mut state.configuration, function.to) != function.to {
            state.is_spent.fill(false);
        }
        io.set(self.configuration, *symbol);
        io.fire(function.signal);
    }
}

impl Part for Reconfigurable {
    type State = State;

    fn initial(&self) -> State {
        let left = self.budgets.map(|budget| budget.map_or(0, |(_, amount)| amount));
        State {
            net: self.configurations[0].1.initial(),
            configuration: 0,
            left,
            is_spent: vec![false; self.draws.len()],
        }
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        if io.is_initial() && !self.draws.is_empty() {
            io.wake_at_start();
        }
        let may_reconfigure = !self.draws.is_empty() && !io.is_initial();
        let net = &self.configurations[0].1.net;
        if may_reconfigure {
            self.follow_conditions(state, io);
            for (event, &input) in (net.transitions.len()..).zip(&net.event_inputs) {
                for _ in 0..io.received(input) {
                    self.follow_event(event, state, io);
                }
            }
        }
        self.configurations[state.configuration].1.react(&mut state.net, io);
        if may_reconfigure && self.follow_conditions(state, io) {
            io.again();
        }
    }
}

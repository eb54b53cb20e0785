//! Agents that each own the mode of one station. What they want and when is decided here; how they
//! get it is up to a protocol: among themselves, or [with a coordinator](coordinated).
//!
//! In the `safe` protocol an agent takes part in one negotiation at a time. An answer is a promise
//! that holds until the requester closes it, and the requester repeats itself until every peer has
//! replied. So the modes that a requester combines are still those of its peers when it acts, and
//! nobody starts anew before all have changed. When requests cross, the agent whose name comes
//! later withdraws; every request reaches every agent, so the first in that order always finishes.

mod coordinated;
mod decide;
mod requester;
mod responder;
mod table;
mod word;

use std::collections::VecDeque;

use faultrig_sim::message::Message;
use faultrig_sim::{EventOutput, Input, Io, Output, Part, Setup, Symbol, Timer, limits};
use serde::{Deserialize, Serialize};

use self::coordinated::{Coordinated, Dealings, Turn};
use self::decide::Answer;
use self::table::{ModeId, Protocol, Table};
use self::word::{Vocabulary, Word};

/// Runs while a peer has yet to reply.
const RETRY: Timer = Timer::new(0);
/// Runs while a promise is open.
const CHASE: Timer = Timer::new(1);

/// The outputs for the indices of a configuration.
const LEVELS: [&str; 4] = ["architecture", "structure", "data", "data_state"];

pub(crate) struct Agent {
    table: Table,
    vocabulary: Vocabulary,
    coordinated: Option<Coordinated>,
    /// If its modes have configurations.
    levels: Option<[Output<i64>; 4]>,
    wanted: Input<Symbol>,
    mode: Output<Symbol>,
    running: Output,
    negotiating: Output,
    reconfigured: EventOutput,
    refused: EventOutput,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Task {
    /// An operator's request.
    Change(ModeId),
    /// Finding a mode that it can run in: of its own mode and its fallbacks, from this position on.
    Recover(usize),
    /// Telling its peers that what it rejected may now be possible.
    Announce,
}

#[derive(Debug, Serialize, Deserialize)]
enum Role {
    Idle,
    Asking {
        task: Task,
        goal: ModeId,
        answers: Vec<Option<Answer>>,
    },
    /// With what each member has yet to acknowledge.
    Closing {
        orders: Vec<Option<Word>>,
    },
    Promised {
        to: usize,
        number: u64,
        answer: Answer,
    },
}

/// What an agent remembers of the requests of one member.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct PeerRecord {
    /// The number of the latest request that is over.
    closed: u64,
    /// The goal and the number of a request that is not yet answered.
    waiting: Option<(Symbol, u64)>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct State {
    mode: ModeId,
    role: Role,
    agenda: VecDeque<Task>,
    /// The number of its own latest request.
    number: u64,
    peers: Vec<PeerRecord>,
    /// After a crash: its peers may have changed, so it has no mode until they have agreed to one.
    is_adrift: bool,
    has_rejected: bool,
    last_wanted: Symbol,
    last_down: Vec<bool>,
    dealings: Dealings,
}

impl State {
    /// The highest number that a member is known to have used.
    fn highest_number(&self, peer: usize) -> u64 {
        let promised = match self.role {
            Role::Promised { to, number, .. } if to == peer => number,
            _ => 0,
        };
        let record = &self.peers[peer];
        record.closed.max(promised).max(record.waiting.map_or(0, |(_, number)| number))
    }

    fn plan(&mut self, task: Task) {
        if !self.agenda.contains(&task) {
            self.agenda.push_back(task);
        }
    }
}

impl Agent {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("Owns the mode of one station, and negotiates each change with the other agents on its link, or through a coordinator.");
        let coordinator = setup.optional("coordinator", "none", "The coordinator whose matrices it goes by. It then has the output `matrix`: the one that it last applied.");
        let table = Table::read(setup, coordinator.is_some());
        let coordinated =
            coordinator.and_then(|entry| Coordinated::new(setup, entry, &table, table.latency));
        let levels =
            table.modes.get(table.initial).and_then(|mode| mode.configuration).map(|initial| {
                std::array::from_fn(|level| setup.output(LEVELS[level], initial[level], ""))
            });
        let modes: Vec<Symbol> = table.modes.iter().map(|mode| mode.symbol).collect();
        let initial = modes.get(table.initial).copied().unwrap_or_default();
        let agent = Self {
            table,
            coordinated,
            levels,
            vocabulary: Vocabulary::new(setup),
            wanted: setup.symbol_input(
                "wanted",
                &modes,
                "A change to a mode is an operator's request for it.",
            ),
            mode: setup.symbol_output("mode", initial, &modes, "The current mode."),
            running: setup.output("running", true, "The equipment of the current mode is up."),
            negotiating: setup.output("negotiating", false, "It has a request or a promise open."),
            reconfigured: setup.event_output("reconfigured", "The mode has changed."),
            refused: setup.event_output("refused", "An operator's request has been turned down."),
        };
        setup.headline(agent.mode);
        setup.headline(agent.running);
        setup.headline(agent.refused);
        setup.can_crash();
        agent
    }

    fn is_safe(&self) -> bool {
        self.table.protocol == Protocol::Safe
    }

    fn is_running(&self, state: &State, io: &Io<'_>) -> bool {
        !state.is_adrift && self.table.is_usable(state.mode, io)
    }

    fn say(&self, peer: usize, word: &Word, number: u64, io: &mut Io<'_>) {
        let (kind, arguments) = self.vocabulary.encode(word);
        let from = self.table.members[self.table.me];
        let to = self.table.members[peer];
        io.send(self.table.link, Message { from, to, kind, arguments, number });
    }

    fn adopt(&self, mode: ModeId, state: &mut State, io: &mut Io<'_>) {
        if std::mem::replace(&mut state.mode, mode) != mode {
            io.fire(self.reconfigured);
        }
        state.is_adrift = false;
        // A promise is kept even if the equipment has broken since.
        if !self.is_running(state, io) {
            state.plan(Task::Recover(0));
        }
    }

    /// Turns what has changed at the inputs into tasks.
    fn notice(&self, state: &mut State, io: &mut Io<'_>) {
        if let Some(restarts) = io.restart() {
            // No reply to a request from before the crash may pass for one to a later request.
            let is_careful = self.table.protocol != Protocol::Published;
            state.number = u64::from(restarts * u32::from(is_careful)) << 32;
            state.last_wanted = io.get(self.wanted);
            state.is_adrift = is_careful;
            state.plan(Task::Recover(0));
        }
        for (position, &input) in self.table.equipment.iter().enumerate() {
            let is_down = io.get(input);
            if std::mem::replace(&mut state.last_down[position], is_down) != is_down {
                state.plan(Task::Recover(0));
                if !is_down && state.has_rejected {
                    state.plan(Task::Announce);
                }
            }
        }
        let wanted = io.get(self.wanted);
        if let Some(goal) = self.table.mode_of(wanted).filter(|_| wanted != state.last_wanted) {
            if state.agenda.len() < limits::WAITING_REQUESTS {
                state.agenda.push_back(Task::Change(goal))
            } else {
                io.fire(self.refused)
            }
        }
        state.last_wanted = wanted;
    }

    /// The mode to ask for, with the task as it then stands. None if the task needs no negotiation.
    fn goal_of(&self, task: Task, state: &State, io: &mut Io<'_>) -> Option<(Task, ModeId)> {
        let current = &self.table.modes[state.mode];
        match task {
            Task::Change(goal)
                if current.changes_to.contains(&goal) && self.table.is_usable(goal, io) =>
            {
                Some((task, goal))
            }
            Task::Change(_) => {
                io.fire(self.refused);
                None
            }
            Task::Announce => self.is_running(state, io).then_some((task, state.mode)),
            Task::Recover(_) if self.is_running(state, io) => None,
            Task::Recover(first) => {
                let goals = std::iter::once(state.mode).chain(current.fallback.iter().copied());
                let (position, goal) = goals
                    .enumerate()
                    .skip(first)
                    .find(|&(_, goal)| self.table.is_usable(goal, io))?;
                Some((Task::Recover(position), goal))
            }
        }
    }

    /// One reaction of a protocol without a coordinator.
    fn negotiate(&self, state: &mut State, io: &mut Io<'_>) {
        if io.expired(RETRY) {
            self.remind(state, io);
        } else if io.expired(CHASE) {
            self.repeat_promise(state, io);
        }
        for message in io.receive() {
            self.hear(&message, state, io);
        }
        while matches!(state.role, Role::Idle) {
            if !self.serve_waiting(state, io) {
                let Some(task) = state.agenda.pop_front() else { break };
                if let Some((task, goal)) = self.goal_of(task, state, io) {
                    self.ask(task, goal, state, io);
                }
            }
        }
        if !matches!(state.role, Role::Promised { .. }) {
            io.cancel(CHASE);
        }
    }

    fn hear(&self, message: &Message, state: &mut State, io: &mut Io<'_>) {
        let (Ok(peer), Some(word)) =
            (self.table.members.binary_search(&message.from), self.vocabulary.decode(message))
        else {
            return;
        };
        let number = message.number;
        match word {
            Word::Request(goal) => self.hear_request(peer, goal, number, state, io),
            Word::Announce(mode) => {
                state.plan(Task::Recover(0));
                self.hear_request(peer, mode, number, state, io);
            }
            Word::Apply(mode) => self.hear_order(peer, Some(mode), number, state, io),
            Word::Refuse | Word::Release => self.hear_order(peer, None, number, state, io),
            Word::Answer(answer) => self.hear_answer(peer, answer, number, state, io),
            Word::Ack => self.hear_ack(peer, number, state, io),
            Word::Stale => self.hear_stale(peer, number, state, io),
        }
    }
}

impl Part for Agent {
    type State = State;

    fn initial(&self) -> State {
        State {
            mode: self.table.initial,
            role: Role::Idle,
            agenda: VecDeque::new(),
            number: 0,
            peers: vec![
                PeerRecord::default();
                if self.coordinated.is_some() { 0 } else { self.table.members.len() }
            ],
            is_adrift: false,
            has_rejected: false,
            last_wanted: Symbol::NONE,
            last_down: vec![false; self.table.equipment.len()],
            dealings: Dealings::default(),
        }
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        self.notice(state, io);
        match &self.coordinated {
            Some(own) => Turn { agent: self, own, state, io }.take(),
            None => self.negotiate(state, io),
        }
        let mode = Some(&self.table.modes[state.mode]).filter(|_| !state.is_adrift);
        io.set(self.mode, mode.map_or(Symbol::NONE, |mode| mode.symbol));
        let configuration = mode.and_then(|mode| mode.configuration).unwrap_or_default();
        for (level, index) in self.levels.into_iter().flatten().zip(configuration) {
            io.set(level, index);
        }
        io.set(self.running, self.is_running(state, io));
        io.set(self.negotiating, !matches!(state.role, Role::Idle) || state.dealings.is_busy());
    }
}

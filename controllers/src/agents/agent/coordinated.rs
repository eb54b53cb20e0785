//! An agent that goes by the matrices of a coordinator, through it or by broadcast.

use std::collections::BTreeMap;

use faultrig_sim::{DurationRange, Entry, Input, Io, Output, Setup, Symbol, Timer};
use serde::{Deserialize, Serialize};

use super::table::{ModeId, Table};
use super::{Agent, State, Task};
use crate::agents::coordination::{Bid, Ranking, Round, Rules, Word};

/// Runs while its own request is under way: until it repeats it, recalls it, or stops waiting for answers.
const OWN: Timer = Timer::new(2);
/// Runs while it has promised something.
const LAPSE: Timer = Timer::new(3);
/// Runs from the first of some broadcast requests that count as simultaneous.
const COLLECT: Timer = Timer::new(4);

/// How many timeouts a promise holds, and a request waits for the coordinator.
const PATIENCE: f64 = 3.0;

pub(super) struct Coordinated {
    rules: Rules,
    /// For each matrix, unless it is idle there: its mode, and the condition of its row.
    rows: Vec<Option<(ModeId, Option<Input>)>>,
    matrix: Output<Symbol>,
}

#[derive(Debug, Serialize, Deserialize)]
enum Stage {
    /// The coordinator has it.
    Requested(usize),
    Postponed,
    Running(Round),
}

#[derive(Debug, Serialize, Deserialize)]
struct Own {
    task: Task,
    goal: ModeId,
    recalls: u32,
    stage: Stage,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Dealings {
    own: Option<Own>,
    /// Each round by its runner. All are for the same mode.
    promises: Vec<Bid>,
    /// The broadcast requests that it has yet to decide among.
    heard: Vec<Bid>,
}

impl Dealings {
    pub(super) fn is_busy(&self) -> bool {
        self.own.is_some() || !self.promises.is_empty()
    }
}

impl Coordinated {
    pub(super) fn new(
        setup: &mut Setup<'_, '_>,
        entry: Entry<'_>,
        table: &Table,
        latency: DurationRange,
    ) -> Option<Self> {
        let coordinators = setup.parts().filter(|(_, _, part)| {
            part.node().get("kind").and_then(|kind| kind.as_text()) == Some("coordinator")
        });
        let coordinators: Vec<_> = coordinators.map(|part| (part.1, part)).collect();
        let coordinator = entry.one_of("coordinator", &coordinators)?;
        let link = |part: Entry<'_>| {
            part.node().get("link").and_then(|link| link.as_text().map(str::to_owned))
        };
        if link(setup.fields().entry()) != link(coordinator.2) {
            entry.reject(format!("an agent must be on the same `link` as `{}`", coordinator.1));
        }
        let rules = Rules::read(setup, coordinator, Some((table.link, latency)));
        if rules.is_broadcast && table.me == 0 && table.members.len() > 1 {
            setup.leaves_out("and its peers rank equal requests by the order of their names, so only that order was tried; check that the real controllers have the same");
        }
        let mut inputs = BTreeMap::new();
        let mut own_row = |matrix: &crate::agents::coordination::Matrix| {
            let row = matrix.row(rules.me)?;
            let is_allowed = |allowed: &super::table::Row| {
                table.members.iter().zip(allowed).all(|(&member, modes)| {
                    matrix.row(member).is_none_or(|row| modes.contains(&row.mode))
                })
            };
            if !table.allowed.is_empty() && !table.allowed.iter().any(is_allowed) {
                entry.reject(format!(
                    "the matrix `{}` is none of the compositions that this agent has as `allowed`",
                    setup.symbol_name(matrix.name)
                ));
            }
            let condition = row
                .condition
                .as_ref()
                .map(|name| *inputs.entry(name.clone()).or_insert_with(|| setup.input(name, "")));
            Some((table.mode_of(row.mode)?, condition))
        };
        let rows: Vec<_> = rules.matrices.iter().map(&mut own_row).collect();
        let names: Vec<Symbol> = rules
            .matrices
            .iter()
            .zip(&rows)
            .filter(|(_, row)| row.is_some())
            .map(|(matrix, _)| matrix.name)
            .collect();
        Some(Self { matrix: setup.symbol_output("matrix", Symbol::NONE, &names, ""), rules, rows })
    }

    fn mode_in(&self, matrix: usize) -> Option<ModeId> {
        self.rows[matrix].map(|(mode, _)| mode)
    }
}

/// An agent, with all that one reaction needs.
pub(super) struct Turn<'t, 'i> {
    pub(super) agent: &'t Agent,
    pub(super) own: &'t Coordinated,
    pub(super) state: &'t mut State,
    pub(super) io: &'t mut Io<'i>,
}

impl Turn<'_, '_> {
    pub(super) fn take(mut self) {
        let rules = &self.own.rules;
        if self.io.expired(LAPSE) {
            self.state.dealings.promises.clear();
        } else if self.io.expired(COLLECT) {
            self.answer_broadcasts();
        }
        for (word, bid) in self.io.receive().iter().filter_map(|message| rules.understand(message))
        {
            self.hear(word, bid);
        }
        self.pursue();
        while !self.state.dealings.is_busy() {
            let Some(task) = self.state.agenda.pop_front() else { break };
            if let Some((task, goal)) = self.agent.goal_of(task, self.state, self.io) {
                self.request(task, goal, 0);
            }
        }
        let Dealings { own, promises, heard } = &self.state.dealings;
        for (timer, is_needed) in [(OWN, own.is_some()), (LAPSE, !promises.is_empty())] {
            if !is_needed {
                self.io.cancel(timer);
            }
        }
        if !heard.is_empty() && !self.io.is_running(COLLECT) {
            self.io.start(COLLECT, rules.collect);
        }
    }

    /// Whether its own row of a matrix is one that it could apply now, and has promised nothing against.
    fn can_apply(&self, matrix: usize) -> bool {
        let Some((mode, condition)) = self.own.rows[matrix] else { return true };
        let table = &self.agent.table;
        let current = self.state.mode;
        (mode == current || table.modes[current].changes_to.contains(&mode))
            && table.is_usable(mode, self.io)
            && condition.is_none_or(|condition| self.io.get(condition))
            && self
                .state
                .dealings
                .promises
                .iter()
                .all(|promise| self.own.mode_in(promise.matrix) == Some(mode))
    }

    /// Asks for a matrix that has the goal: on each recall the next, in the order of their priorities.
    fn request(&mut self, task: Task, goal: ModeId, recalls: u32) {
        let rules = &self.own.rules;
        let fitting: Vec<usize> = (0..rules.matrices.len())
            .filter(|&matrix| self.own.mode_in(matrix) == Some(goal) && self.can_apply(matrix))
            .collect();
        let Some(&matrix) = fitting.iter().cycle().nth(recalls as usize) else {
            return self.give_up(task, goal);
        };
        self.state.number += 1;
        if rules.is_broadcast {
            self.state.dealings.heard.push(Bid {
                from: rules.me,
                matrix,
                number: self.state.number,
            });
            return self.run(Own { task, goal, recalls, stage: Stage::Postponed }, matrix);
        }
        self.state.dealings.own =
            Some(Own { task, goal, recalls, stage: Stage::Requested(matrix) });
        self.remind(matrix, recalls);
    }

    fn remind(&mut self, matrix: usize, recalls: u32) {
        let rules = &self.own.rules;
        rules.say(
            rules.coordinator,
            if recalls == 0 { Word::Request } else { Word::Recall },
            matrix,
            self.state.number,
            self.io,
        );
        self.io.start(OWN, rules.timeout.times(PATIENCE));
    }

    fn run(&mut self, own: Own, matrix: usize) {
        let rules = &self.own.rules;
        let round = Round::open(rules, rules.me, matrix, self.state.number, self.io);
        self.state.dealings.own = Some(Own { stage: Stage::Running(round), ..own });
        self.io.start(OWN, rules.timeout);
    }

    fn postpone(&mut self, own: Own) {
        if self.own.rules.is_broadcast && own.recalls == self.own.rules.max_recalls {
            return self.give_up(own.task, own.goal);
        }
        self.state.dealings.own = Some(Own { stage: Stage::Postponed, ..own });
        self.io.start(OWN, self.own.rules.recall_after);
    }

    /// Another agent's request may bring it to its goal all the same.
    fn give_up(&mut self, task: Task, goal: ModeId) {
        let is_promised = self
            .state
            .dealings
            .promises
            .iter()
            .any(|promise| self.own.mode_in(promise.matrix) == Some(goal));
        match task {
            Task::Change(_) if !is_promised && self.state.mode != goal => {
                self.io.fire(self.agent.refused)
            }
            Task::Recover(position) => self.state.agenda.push_front(Task::Recover(position + 1)),
            _ => {}
        }
    }

    fn apply(&mut self, matrix: usize) {
        if let Some(mode) = self.own.mode_in(matrix) {
            self.agent.adopt(mode, self.state, self.io);
            self.io.set(self.own.matrix, self.own.rules.matrices[matrix].name);
        }
    }

    /// Takes its own request a step further, if its answers are in or its time is up.
    fn pursue(&mut self) {
        let rules = &self.own.rules;
        let is_time_up = self.io.expired(OWN) && !self.io.is_running(OWN);
        let is_undecided = self.state.dealings.heard.iter().any(|bid| bid.from == rules.me);
        let is_due = |own: &mut Own| {
            is_time_up
                || matches!(&own.stage, Stage::Running(round) if round.is_answered() && !is_undecided)
        };
        let Some(own) = self.state.dealings.own.take_if(is_due) else { return };
        match own.stage {
            Stage::Requested(matrix) => {
                self.remind(matrix, own.recalls);
                self.state.dealings.own = Some(own);
            }
            Stage::Postponed if !self.state.dealings.promises.is_empty() => self.postpone(own),
            Stage::Postponed
                if self.state.mode == own.goal && self.agent.is_running(self.state, self.io) => {}
            Stage::Postponed => self.request(own.task, own.goal, own.recalls + 1),
            Stage::Running(ref round) if round.close(rules, self.io) => self.apply(round.matrix),
            Stage::Running(_) => self.postpone(own),
        }
    }

    fn answer(&mut self, bid: Bid, has_won: bool) {
        let rules = &self.own.rules;
        let mode = self.own.mode_in(bid.matrix);
        // The coordinator knows of its request, and will not run that and another at once.
        let gives_way = |own: &Own| match &own.stage {
            _ if mode.is_none_or(|mode| mode == own.goal) => true,
            Stage::Requested(_) => bid.from == rules.coordinator,
            Stage::Postponed => true,
            Stage::Running(round) => round.is_refused,
        };
        let accepts = has_won
            && self.can_apply(bid.matrix)
            && self.state.dealings.own.as_ref().is_none_or(gives_way);
        rules.say(
            bid.from,
            if accepts { Word::Accept } else { Word::Refuse },
            bid.matrix,
            bid.number,
            self.io,
        );
        if accepts && mode.is_some() {
            self.state.dealings.promises.push(bid);
            self.io.start(LAPSE, rules.timeout.times(PATIENCE));
        }
    }

    fn answer_broadcasts(&mut self) {
        let has_won = |ranking| matches!(ranking, Ranking::First | Ranking::Alongside);
        let ranked = self.own.rules.rank(std::mem::take(&mut self.state.dealings.heard));
        let (own, others): (Vec<_>, Vec<_>) =
            ranked.into_iter().partition(|(bid, _)| bid.from == self.own.rules.me);
        if let Some(Own { stage: Stage::Running(round), .. }) = &mut self.state.dealings.own {
            round.is_refused |= own.iter().any(|&(_, ranking)| !has_won(ranking));
        }
        for (bid, ranking) in others {
            self.answer(bid, has_won(ranking));
        }
    }

    fn hear(&mut self, word: Word, bid: Bid) {
        let dealings = &mut self.state.dealings;
        let is_from_coordinator = bid.from == self.own.rules.coordinator;
        let is_awaited = |own: &mut Own| {
            is_from_coordinator
                && matches!(own.stage, Stage::Requested(matrix) if matrix == bid.matrix)
        };
        match word {
            Word::Request | Word::Recall => dealings.heard.push(bid),
            Word::Ask => self.answer(bid, true),
            Word::Accept | Word::Refuse => {
                if let Some(Own { stage: Stage::Running(round), .. }) = &mut dealings.own {
                    round.hear(word, bid);
                }
            }
            Word::Apply | Word::Release => {
                let is_promised = dealings
                    .promises
                    .extract_if(.., |promise| {
                        (promise.from, promise.number) == (bid.from, bid.number)
                    })
                    .count()
                    > 0;
                if word == Word::Apply
                    && (is_promised || dealings.own.take_if(is_awaited).is_some())
                {
                    self.apply(bid.matrix);
                }
            }
            Word::Postpone | Word::Reject | Word::Delegate => {
                let Some(own) =
                    dealings.own.take_if(|own| is_awaited(own) && bid.number == self.state.number)
                else {
                    return;
                };
                match word {
                    Word::Reject => self.give_up(own.task, own.goal),
                    Word::Delegate if self.can_apply(bid.matrix) => self.run(own, bid.matrix),
                    _ => self.postpone(own),
                }
            }
        }
    }
}

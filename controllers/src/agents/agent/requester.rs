//! An agent's own tasks: from the wish for a mode to the last acknowledgement.

use faultrig_sim::Io;

use super::decide::Answer;
use super::table::ModeId;
use super::word::Word;
use super::{Agent, RETRY, Role, State, Task};

impl Agent {
    pub(super) fn ask(&self, task: Task, goal: ModeId, state: &mut State, io: &mut Io<'_>) {
        state.number += u64::from(self.is_safe());
        let mut answers = vec![None; self.table.members.len()];
        answers[self.table.me] = Some(Answer::Accept(self.table.modes[goal].symbol));
        state.role = Role::Asking { task, goal, answers };
        self.remind(state, io);
        self.decide(state, io);
    }

    /// Sends whatever each peer has yet to reply to.
    pub(super) fn remind(&self, state: &State, io: &mut Io<'_>) {
        for peer in self.table.peers() {
            let word = match &state.role {
                Role::Asking { task, goal, answers } if answers[peer].is_none() => {
                    let goal = self.table.modes[*goal].symbol;
                    Some(if *task == Task::Announce {
                        Word::Announce(goal)
                    } else {
                        Word::Request(goal)
                    })
                }
                Role::Closing { orders } => orders[peer].clone(),
                _ => None,
            };
            if let Some(word) = word {
                self.say(peer, &word, state.number, io);
            }
        }
        if self.is_safe() {
            io.start(RETRY, self.table.timeout);
        }
    }

    pub(super) fn hear_answer(
        &self,
        peer: usize,
        answer: Answer,
        number: u64,
        state: &mut State,
        io: &mut Io<'_>,
    ) {
        match &mut state.role {
            Role::Asking { answers, .. } if number == state.number => {
                answers[peer].get_or_insert(answer);
                self.decide(state, io);
            }
            Role::Closing { orders } if number == state.number && orders[peer].is_some() => {}
            // A promise to a request that is over: one of the two has crashed since.
            _ if self.is_safe() && answer != Answer::Reject => {
                self.say(peer, &Word::Release, number, io)
            }
            _ => {}
        }
    }

    /// Acts on the answers, once all are in.
    fn decide(&self, state: &mut State, io: &mut Io<'_>) {
        let Role::Asking { task, goal, ref answers } = state.role else { return };
        let Some(answers) = answers.iter().cloned().collect::<Option<Vec<Answer>>>() else {
            return;
        };
        // Equipment may have broken while the question was out.
        let composition = self.table.combine(&answers).filter(|_| self.table.is_usable(goal, io));
        let orders =
            answers.iter().enumerate().map(|(member, answer)| match (answer, &composition) {
                (Answer::Reconfigure(_), Some(modes)) => Some(Word::Apply(modes[member])),
                (Answer::Reconfigure(_), None) => Some(Word::Refuse),
                (Answer::Accept(_), _) if self.is_safe() => Some(Word::Release),
                _ => None,
            });
        self.close(orders.collect(), state, io);
        match (composition, task) {
            (Some(_), _) => self.adopt(goal, state, io),
            (None, Task::Change(_)) => io.fire(self.refused),
            (None, Task::Recover(position)) => state.agenda.push_front(Task::Recover(position + 1)),
            (None, Task::Announce) => {}
        }
    }

    /// Gives way to a peer's request that crossed its own, which it takes up again afterwards.
    pub(super) fn withdraw(&self, state: &mut State, io: &mut Io<'_>) {
        if let Role::Asking { task, ref answers, .. } = state.role {
            let orders = answers
                .iter()
                .map(|answer| (*answer != Some(Answer::Reject)).then_some(Word::Release))
                .collect();
            state.agenda.push_front(if let Task::Recover(_) = task {
                Task::Recover(0)
            } else {
                task
            });
            self.close(orders, state, io);
        }
    }

    fn close(&self, mut orders: Vec<Option<Word>>, state: &mut State, io: &mut Io<'_>) {
        orders[self.table.me] = None;
        state.role = Role::Closing { orders };
        self.remind(state, io);
        self.end_if_acknowledged(state, io);
    }

    pub(super) fn hear_ack(&self, peer: usize, number: u64, state: &mut State, io: &mut Io<'_>) {
        if let Role::Closing { orders } = &mut state.role
            && number == state.number
        {
            orders[peer] = None;
            self.end_if_acknowledged(state, io);
        }
    }

    fn end_if_acknowledged(&self, state: &mut State, io: &mut Io<'_>) {
        if !self.is_safe()
            || matches!(&state.role, Role::Closing { orders } if orders.iter().all(Option::is_none))
        {
            state.role = Role::Idle;
            io.cancel(RETRY);
        }
    }

    /// Asks anew when a peer has finished with the request, whose `reject` was lost.
    pub(super) fn hear_stale(&self, peer: usize, number: u64, state: &mut State, io: &mut Io<'_>) {
        if let Role::Asking { task, goal, ref answers } = state.role
            && number == state.number
            && answers[peer].is_none()
        {
            self.ask(task, goal, state, io);
        }
    }
}

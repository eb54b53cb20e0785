//! What an agent does about the requests of others.

use faultrig_sim::{Io, Symbol};

use super::decide::Answer;
use super::word::Word;
use super::{Agent, CHASE, Role, State};

/// How many timeouts a promise stays open before it is repeated.
const PATIENCE: f64 = 5.0;

impl Agent {
    pub(super) fn hear_request(
        &self,
        peer: usize,
        goal: Symbol,
        number: u64,
        state: &mut State,
        io: &mut Io<'_>,
    ) {
        if !self.is_safe() {
            let answer = self.table.answer(state.mode, peer, goal, io);
            return self.say(peer, &Word::Answer(answer), number, io);
        }
        let highest = state.highest_number(peer);
        if number <= state.peers[peer].closed || number < highest {
            return self.say(peer, &Word::Stale, number, io);
        }
        match &mut state.role {
            Role::Promised { to, answer, .. } if *to == peer && number == highest => {
                return self.say(peer, &Word::Answer(answer.clone()), number, io);
            }
            // The peer has moved on to a new number, so it will never act on the old answer.
            Role::Promised { to, .. } if *to == peer => state.role = Role::Idle,
            Role::Asking { .. } if peer < self.table.me => self.withdraw(state, io),
            // A peer that has answered and now asks holds no promise: it rejected, or has crashed.
            // It must be asked again, or it would never give way.
            Role::Asking { answers, .. } => answers[peer] = None,
            _ => {}
        }
        state.peers[peer].waiting = Some((goal, number));
    }

    /// Answers the waiting request that has the right of way, and tells whether there was one.
    pub(super) fn serve_waiting(&self, state: &mut State, io: &mut Io<'_>) -> bool {
        let first = state
            .peers
            .iter_mut()
            .enumerate()
            .find_map(|(peer, record)| Some((peer, record.waiting.take()?)));
        let Some((peer, (goal, number))) = first else { return false };
        let answer = self.table.answer(state.mode, peer, goal, io);
        self.say(peer, &Word::Answer(answer.clone()), number, io);
        if answer == Answer::Reject {
            state.peers[peer].closed = number;
            state.has_rejected = true;
        } else {
            state.role = Role::Promised { to: peer, number, answer };
            io.start(CHASE, self.table.timeout.times(PATIENCE));
        }
        true
    }

    /// Answers again, in case the requester no longer knows of the promise.
    pub(super) fn repeat_promise(&self, state: &State, io: &mut Io<'_>) {
        if let Role::Promised { to, number, answer } = &state.role {
            self.say(*to, &Word::Answer(answer.clone()), *number, io);
            io.start(CHASE, self.table.timeout.times(PATIENCE));
        }
    }

    /// Hears `apply` with its mode, or `refuse` or `release`.
    pub(super) fn hear_order(
        &self,
        peer: usize,
        mode: Option<Symbol>,
        number: u64,
        state: &mut State,
        io: &mut Io<'_>,
    ) {
        let mut mode = mode.and_then(|symbol| self.table.mode_of(symbol));
        if self.is_safe() {
            if number < state.highest_number(peer) {
                return;
            }
            match state.role {
                Role::Promised { to, number: promised, .. } if to == peer => {
                    mode = mode.filter(|_| number == promised);
                    state.role = Role::Idle;
                }
                _ => mode = None,
            }
            state.peers[peer].closed = number;
            state.peers[peer].waiting = None;
            self.say(peer, &Word::Ack, number, io);
        }
        if let Some(mode) = mode {
            self.adopt(mode, state, io);
        }
    }
}

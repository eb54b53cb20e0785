//! What an agent does about the requests of others.

use faultrig_sim::{Io, Symbol};

use super::decide::Answer;
use super::word::Word;
use super::{Agent, Role, State};

impl Agent {
    pub(super) fn hear_request(
        &self,
        peer: usize,
        goal: Symbol,
        number: u32,
        state: &mut State,
        io: &mut Io<'_>,
    ) {
        if !self.is_safe() {
            let answer = self.table.answer(state.mode, peer, goal, io);
            return self.say(peer, &Word::Answer(answer), number, io);
        }
        let highest = state.highest_number(peer);
        if number <= state.peers[peer].closed || number < highest {
            return self.say(peer, &Word::Stale, highest, io);
        }
        match &state.role {
            Role::Promised { to, answer, .. } if *to == peer && number == highest => {
                return self.say(peer, &Word::Answer(answer.clone()), number, io);
            }
            // The peer has moved on to a new number, so it will never act on the old answer.
            Role::Promised { to, .. } if *to == peer => state.role = Role::Idle,
            Role::Asking { .. } if peer < self.table.me => self.withdraw(state, io),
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
        }
        true
    }

    /// Hears `apply` with its mode, or `refuse` or `release`.
    pub(super) fn hear_order(
        &self,
        peer: usize,
        mode: Option<Symbol>,
        number: u32,
        state: &mut State,
        io: &mut Io<'_>,
    ) {
        let mut mode = mode.and_then(|symbol| self.table.mode_of(symbol));
        if self.is_safe() {
            let highest = state.highest_number(peer);
            if number < highest {
                return self.say(peer, &Word::Stale, highest, io);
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

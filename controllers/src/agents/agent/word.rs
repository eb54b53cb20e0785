//! What agents say to each other, and how it travels as a message.

use faultrig_sim::message::Message;
use faultrig_sim::{Setup, Symbol};
use serde::{Deserialize, Serialize};

use super::decide::Answer;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Word {
    Request(Symbol),
    Answer(Answer),
    Apply(Symbol),
    Refuse,
    // The published protocol has none of the following.
    /// A request for the mode that the sender is in, which tells peers that it has been repaired.
    Announce(Symbol),
    /// The receiver is free of its promise.
    Release,
    /// `Apply`, `Refuse` or `Release` has arrived.
    Ack,
    /// The sender has finished with the request of this number.
    Stale,
}

/// The types of message.
#[derive(Debug)]
pub(super) struct Vocabulary([Symbol; 10]);

impl Vocabulary {
    pub(super) fn new(setup: &mut Setup<'_, '_>) -> Self {
        let names = [
            "request",
            "reject",
            "accept",
            "possible_reconfigure",
            "apply",
            "refuse",
            "announce",
            "release",
            "ack",
            "stale",
        ];
        Self(names.map(|name| setup.message_type(name)))
    }

    pub(super) fn encode(&self, word: &Word) -> (Symbol, Vec<Symbol>) {
        let [
            request,
            reject,
            accept,
            possible_reconfigure,
            apply,
            refuse,
            announce,
            release,
            ack,
            stale,
        ] = self.0;
        match word {
            Word::Request(goal) => (request, vec![*goal]),
            Word::Answer(Answer::Reject) => (reject, Vec::new()),
            Word::Answer(Answer::Accept(mode)) => (accept, vec![*mode]),
            Word::Answer(Answer::Reconfigure(modes)) => (possible_reconfigure, modes.clone()),
            Word::Apply(mode) => (apply, vec![*mode]),
            Word::Refuse => (refuse, Vec::new()),
            Word::Announce(mode) => (announce, vec![*mode]),
            Word::Release => (release, Vec::new()),
            Word::Ack => (ack, Vec::new()),
            Word::Stale => (stale, Vec::new()),
        }
    }

    pub(super) fn decode(&self, message: &Message) -> Option<Word> {
        let mode = message.arguments.first().copied().unwrap_or_default();
        let words = [
            Word::Request(mode),
            Word::Answer(Answer::Reject),
            Word::Answer(Answer::Accept(mode)),
            Word::Answer(Answer::Reconfigure(message.arguments.clone())),
            Word::Apply(mode),
            Word::Refuse,
            Word::Announce(mode),
            Word::Release,
            Word::Ack,
            Word::Stale,
        ];
        self.0.iter().zip(words).find(|(kind, _)| **kind == message.kind).map(|(_, word)| word)
    }
}

//! Agents under a coordinator: what all of them know, and a round of ask, answer and apply.
//!
//! An agent that accepts a matrix promises the mode of its row, and until the round is over accepts
//! no other mode. So rounds that the coordinator and its delegates run side by side take effect as if
//! one had come after the other.

mod coordinator;
mod matrix;

use std::collections::BTreeSet;

use faultrig_sim::ids::ActorId;
use faultrig_sim::message::Message;
use faultrig_sim::{Duration, DurationRange, Entry, Io, Setup, Symbol};
use serde::{Deserialize, Serialize};

pub(crate) use self::coordinator::Coordinator;
pub(crate) use self::matrix::{Configuration, Matrix, read_configuration};

/// The types of message. Each names a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Word {
    Request,
    /// A request that was rejected for now, once more.
    Recall,
    Ask,
    Accept,
    Refuse,
    Apply,
    /// The round has failed, so the receiver is free of its promise.
    Release,
    /// Rejected for now.
    Postpone,
    /// Rejected for good.
    Reject,
    Delegate,
}

const WORDS: [(Word, &str); 10] = [
    (Word::Request, "request"),
    (Word::Recall, "recall"),
    (Word::Ask, "ask"),
    (Word::Accept, "accept"),
    (Word::Refuse, "refuse"),
    (Word::Apply, "apply"),
    (Word::Release, "release"),
    (Word::Postpone, "postpone"),
    (Word::Reject, "reject"),
    (Word::Delegate, "delegate"),
];

/// The coordinator's table, as one of the parts that go by it has read it.
#[derive(Debug)]
pub(crate) struct Rules {
    pub(crate) me: ActorId,
    pub(crate) coordinator: ActorId,
    link: ActorId,
    /// Sorted.
    pub(crate) agents: Vec<ActorId>,
    /// The highest priority first, and then by name.
    pub(crate) matrices: Vec<Matrix>,
    /// The position of each matrix, sorted by its name's symbol.
    positions: Vec<(Symbol, usize)>,
    words: [Symbol; 10],
    pub(crate) is_broadcast: bool,
    asks_idle: bool,
    delegates: bool,
    pub(crate) max_recalls: u32,
    pub(crate) collect: DurationRange,
    pub(crate) timeout: DurationRange,
    pub(crate) recall_after: DurationRange,
}

/// A message that has been understood.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Bid {
    pub(crate) from: ActorId,
    pub(crate) matrix: usize,
    pub(crate) number: u64,
}

/// What becomes of one of some simultaneous requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ranking {
    First,
    /// It goes along with all that come before it.
    Alongside,
    /// It is for the same matrix as one that goes ahead.
    Same,
    Behind,
}

impl Rules {
    /// Reads the table of the coordinator with this name. Its mistakes are reported once, however many read it.
    pub(crate) fn read(
        setup: &mut Setup<'_, '_>,
        (coordinator, name, table): (ActorId, &str, Entry<'_>),
        link: Option<(ActorId, DurationRange)>,
    ) -> Self {
        let mut fields = table.fields();
        fields.abandon();
        let (link, latency) = link.unwrap_or((setup.part(), DurationRange::ZERO));
        let is_member = |entry: Entry<'_>| {
            entry.node().get("coordinator").and_then(|node| node.as_text()) == Some(name)
        };
        let members: Vec<_> = setup.parts().filter(|&(_, _, entry)| is_member(entry)).collect();
        let matrices = matrix::read_all(setup, fields.entries("matrix"), &members);
        let mut positions: Vec<(Symbol, usize)> =
            matrices.iter().map(|matrix| matrix.name).zip(0..).collect();
        positions.sort_unstable();

        let mut flag =
            |key, default| fields.optional(key).and_then(Entry::boolean).unwrap_or(default);
        let asks_idle = flag("ask_idle", false);
        let delegates = flag("delegate", true);
        let protocols = [("coordinator", false), ("broadcast", true)];
        let is_broadcast = fields
            .optional("protocol")
            .and_then(|entry| entry.one_of("protocol", &protocols))
            .unwrap_or(false);
        let slowest = DurationRange::from(latency.max());
        let collect =
            fields.optional("collect").and_then(Entry::range).unwrap_or(slowest.times(2.0));
        let enough =
            (slowest.times(4.0) + collect.times(2.0)).max().max(Duration::from_millis(100));
        let timeout = fields.optional("timeout").and_then(Entry::period).unwrap_or(enough.into());
        Self {
            me: setup.part(),
            coordinator,
            link,
            agents: members.iter().map(|&(agent, ..)| agent).collect(),
            matrices,
            positions,
            words: WORDS.map(|(_, name)| setup.message_type(name)),
            is_broadcast,
            asks_idle: asks_idle || is_broadcast,
            delegates,
            max_recalls: fields
                .optional("max_recalls")
                .and_then(|most| most.integer(0, 1_000_000))
                .map_or(3, |most| most as u32),
            collect,
            timeout,
            recall_after: fields
                .optional("recall_after")
                .and_then(Entry::period)
                .unwrap_or(timeout),
        }
    }

    pub(crate) fn say(&self, to: ActorId, word: Word, matrix: usize, number: u64, io: &mut Io<'_>) {
        let kind = self.words[word as usize];
        let arguments = vec![self.matrices[matrix].name];
        io.send(self.link, Message { from: self.me, to, kind, arguments, number });
    }

    pub(crate) fn understand(&self, message: &Message) -> Option<(Word, Bid)> {
        let (word, _) = WORDS[self.words.iter().position(|&kind| kind == message.kind)?];
        let found = self
            .positions
            .binary_search_by_key(message.arguments.first()?, |&(name, _)| name)
            .ok()?;
        Some((
            word,
            Bid { from: message.from, matrix: self.positions[found].1, number: message.number },
        ))
    }

    /// Decides among simultaneous requests. Anyone who has heard the same comes to the same.
    pub(crate) fn rank(&self, mut bids: Vec<Bid>) -> Vec<(Bid, Ranking)> {
        bids.sort_by_key(|bid| (bid.matrix, bid.from));
        let mut ahead: Vec<usize> = Vec::new();
        let rank = |bid: Bid| {
            let goes_with =
                |&other: &usize| !self.matrices[other].conflicts_with(&self.matrices[bid.matrix]);
            let ranking = match ahead.last() {
                None => Ranking::First,
                Some(&last) if last == bid.matrix => return (bid, Ranking::Same),
                Some(_) if self.delegates && ahead.iter().all(goes_with) => Ranking::Alongside,
                Some(_) => return (bid, Ranking::Behind),
            };
            ahead.push(bid.matrix);
            (bid, ranking)
        };
        bids.into_iter().map(rank).collect()
    }

    /// Those who are asked about a matrix, and told.
    fn concerned(&self, matrix: usize, requester: ActorId) -> Vec<ActorId> {
        let mut agents = if self.asks_idle {
            self.agents.clone()
        } else {
            self.matrices[matrix].rows.iter().map(|row| row.agent).collect()
        };
        agents.retain(|&agent| agent != requester);
        agents
    }
}

/// The asking about one matrix, by the coordinator or by an agent for itself.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Round {
    pub(crate) matrix: usize,
    pub(crate) requester: ActorId,
    number: u64,
    unanswered: BTreeSet<ActorId>,
    pub(crate) is_refused: bool,
}

impl Round {
    pub(crate) fn open(
        rules: &Rules,
        requester: ActorId,
        matrix: usize,
        number: u64,
        io: &mut Io<'_>,
    ) -> Self {
        let asked = rules.concerned(matrix, requester);
        let word = if rules.is_broadcast { Word::Request } else { Word::Ask };
        for &agent in &asked {
            rules.say(agent, word, matrix, number, io);
        }
        Self {
            matrix,
            requester,
            number,
            unanswered: asked.into_iter().collect(),
            is_refused: false,
        }
    }

    pub(crate) fn hear(&mut self, word: Word, answer: Bid) {
        if answer.number == self.number && self.unanswered.remove(&answer.from) {
            self.is_refused |= word == Word::Refuse;
        }
    }

    pub(crate) fn is_answered(&self) -> bool {
        self.unanswered.is_empty()
    }

    /// Tells the others how it has ended, and gives whether the matrix is applied. Silence is a refusal.
    pub(crate) fn close(&self, rules: &Rules, io: &mut Io<'_>) -> bool {
        let is_applied = self.is_answered() && !self.is_refused;
        for agent in rules.concerned(self.matrix, self.requester) {
            if is_applied {
                rules.say(agent, Word::Apply, self.matrix, self.number, io);
            } else if !rules.is_broadcast && rules.matrices[self.matrix].row(agent).is_some() {
                rules.say(agent, Word::Release, self.matrix, self.number, io);
            }
        }
        is_applied
    }
}

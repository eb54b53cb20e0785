//! The part that takes the requests of agents one round at a time.

use std::collections::BTreeMap;

use faultrig_sim::ids::ActorId;
use faultrig_sim::{EventOutput, Io, Output, Part, Setup, Symbol, Tally, Timer};
use serde::{Deserialize, Serialize};

use super::{Bid, Ranking, Round, Rules, Word};

/// Runs from the first of some requests that count as simultaneous.
const COLLECT: Timer = Timer::new(0);
/// Runs while an agent has yet to answer.
const TIMEOUT: Timer = Timer::new(1);

pub(crate) struct Coordinator {
    rules: Rules,
    matrix: Output<Symbol>,
    queued: Output<u32>,
    applied: EventOutput,
    accepted: Tally,
    delegated: Tally,
    postponed: Tally,
    rejected: Tally,
}

/// The history of one agent's latest request.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Record {
    number: u64,
    recalls: u32,
    /// Whether it waits in the queue to be recalled.
    is_queued: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    collected: Vec<Bid>,
    round: Option<Round>,
    /// The number of its own latest round.
    number: u64,
    records: BTreeMap<ActorId, Record>,
}

impl Coordinator {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("Holds the coordination matrices of the agents that name it, and decides among their requests.");
        setup.required(
            "matrix",
            "A table of matrices, each with `rows`, `priority` and `conditions`.",
        );
        for (key, default, doc) in [
            (
                "protocol",
                "coordinator",
                "With `broadcast` it takes no part: every agent asks every other.",
            ),
            (
                "collect",
                "twice the longest latency",
                "Requests that come within this time of the first are simultaneous.",
            ),
            (
                "delegate",
                "true",
                "Whether a request that conflicts with none before it goes ahead too.",
            ),
            ("ask_idle", "false", "Whether idle agents are asked and told too."),
            ("max_recalls", "3", "How often a rejected request may be made again."),
            ("recall_after", "as timeout", "How long an agent waits before it does that."),
            (
                "timeout",
                "4 times the longest latency and twice `collect`, at least 100ms",
                "How long a round waits for an answer.",
            ),
        ] {
            setup.optional(key, default, doc);
        }
        let link = setup
            .required("link", "The link that it shares with its agents.")
            .and_then(|link| setup.link(link));
        let own = (setup.part(), setup.name(), setup.fields().entry());
        let rules = Rules::read(setup, own, link);
        let names: Vec<Symbol> = rules.matrices.iter().map(|matrix| matrix.name).collect();
        setup.can_crash();
        Self {
            rules,
            matrix: setup.symbol_output(
                "matrix",
                Symbol::NONE,
                &names,
                "The matrix that it is asking about.",
            ),
            queued: setup.output("queued", 0, "Requests that wait to be recalled."),
            applied: setup.event_output("applied", "It has ordered a matrix."),
            accepted: setup.tally("accepted", "Requests that it has seen through."),
            delegated: setup.tally("delegated", "Requests that it has handed back."),
            postponed: setup.tally("postponed", "Rejections for now."),
            rejected: setup.tally("rejected", "Rejections for good."),
        }
    }

    fn hear_request(&self, word: Word, bid: Bid, state: &mut State, io: &mut Io<'_>) {
        let record = state.records.entry(bid.from).or_default();
        // An agent repeats itself if it hears nothing for long.
        if bid.number <= record.number {
            return;
        }
        *record = Record {
            number: bid.number,
            recalls: if word == Word::Recall { record.recalls + 1 } else { 0 },
            is_queued: false,
        };
        state.collected.retain(|earlier| earlier.from != bid.from);
        if record.recalls > self.rules.max_recalls {
            self.turn_down(bid, true, state, io);
        } else {
            state.collected.push(bid);
        }
    }

    fn turn_down(&self, bid: Bid, is_final: bool, state: &mut State, io: &mut Io<'_>) {
        let record = state.records.entry(bid.from).or_default();
        record.is_queued = !is_final && record.recalls < self.rules.max_recalls;
        let (word, tally) = if record.is_queued {
            (Word::Postpone, self.postponed)
        } else {
            (Word::Reject, self.rejected)
        };
        self.rules.say(bid.from, word, bid.matrix, record.number, io);
        io.add(tally, 1);
    }

    fn decide(&self, state: &mut State, io: &mut Io<'_>) {
        for (bid, ranking) in self.rules.rank(std::mem::take(&mut state.collected)) {
            match ranking {
                Ranking::First => {
                    state.number += 1;
                    state.round =
                        Some(Round::open(&self.rules, bid.from, bid.matrix, state.number, io));
                    io.start(TIMEOUT, self.rules.timeout);
                }
                Ranking::Alongside => {
                    self.rules.say(bid.from, Word::Delegate, bid.matrix, bid.number, io);
                    io.add(self.delegated, 1);
                }
                Ranking::Same | Ranking::Behind => {
                    self.turn_down(bid, ranking == Ranking::Same, state, io)
                }
            }
        }
    }

    fn finish(&self, round: &Round, state: &mut State, io: &mut Io<'_>) {
        io.cancel(TIMEOUT);
        let number = state.records.get(&round.requester).map_or(0, |record| record.number);
        if !round.close(&self.rules, io) {
            return self.turn_down(
                Bid { from: round.requester, matrix: round.matrix, number },
                false,
                state,
                io,
            );
        }
        self.rules.say(round.requester, Word::Apply, round.matrix, round.number, io);
        io.fire(self.applied);
        io.add(self.accepted, 1);
        // These were made from a mode that their agents are now leaving.
        let is_overtaken =
            |bid: &mut Bid| self.rules.matrices[round.matrix].row(bid.from).is_some();
        let overtaken: Vec<Bid> = state.collected.extract_if(.., is_overtaken).collect();
        for bid in overtaken {
            self.turn_down(bid, false, state, io);
        }
    }
}

impl Part for Coordinator {
    type State = State;

    fn initial(&self) -> State {
        State::default()
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        if let Some(restarts) = io.restart() {
            // No answer from before the crash may pass for one in a later round.
            state.number = u64::from(restarts) << 32;
        }
        for (word, bid) in io.receive().iter().filter_map(|message| self.rules.understand(message))
        {
            match (word, &mut state.round) {
                (Word::Request | Word::Recall, _) => self.hear_request(word, bid, state, io),
                (Word::Accept | Word::Refuse, Some(round)) => round.hear(word, bid),
                _ => {}
            }
        }
        if io.expired(COLLECT) {
            self.decide(state, io);
        }
        if let Some(round) = state.round.take_if(|round| round.is_answered() || io.expired(TIMEOUT))
        {
            self.finish(&round, state, io);
        }
        if state.round.is_none() && !state.collected.is_empty() && !io.is_running(COLLECT) {
            io.start(COLLECT, self.rules.collect);
        }
        io.set(
            self.matrix,
            state
                .round
                .as_ref()
                .map_or(Symbol::NONE, |round| self.rules.matrices[round.matrix].name),
        );
        io.set(
            self.queued,
            state.records.values().filter(|record| record.is_queued).count() as u32,
        );
    }
}

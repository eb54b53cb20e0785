//! The simulated network between controllers.

use std::cell::Cell;
use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::build::registry::Registry;
use crate::build::setup::{Names, Setup};
use crate::config::{Entry, Fields};
use crate::ids::ActorId;
use crate::io::Io;
use crate::io::delay_line::DelayLine;
use crate::message::{LATENCY, Message};
use crate::part::Part;
use crate::port::{Fault, Output};
use crate::signal::Symbol;
use crate::time::DurationRange;

pub(crate) struct Link {
    latency: DurationRange,
    batches: bool,
    in_flight: Output<u32>,
    drop: Fault<Selection>,
    delay: Fault<(Selection, DurationRange)>,
    duplicate: Fault<Selection>,
    reorder: Fault<(Selection, DurationRange)>,
    /// The parts on one side of the cut; none when the whole link is cut.
    partition: Fault<Vec<ActorId>>,
    /// How many of its faults have a limit.
    limited: usize,
}

/// The messages that a fault hits. An empty list stands for all.
struct Selection {
    from: Vec<ActorId>,
    to: Vec<ActorId>,
    kinds: Vec<Symbol>,
    probability: f64,
    /// The index of its count of hits, and the most that it may have.
    most: Option<(usize, u32)>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    line: DelayLine<Vec<Message>>,
    /// For each fault that has a limit.
    hits: Vec<u32>,
}

impl Selection {
    /// `limited` counts the selections that have a limit.
    fn read(fields: &mut Fields<'_>, names: &mut Names<'_>, limited: &Cell<usize>) -> Self {
        let most = fields.optional("at_most").and_then(|entry| entry.integer(0, u32::MAX.into()));
        Self {
            most: most.map(|most| (limited.replace(limited.get() + 1), most as u32)),
            from: names.parts(fields.items("from")),
            to: names.parts(fields.items("to")),
            kinds: names.message_types(fields.items("messages")),
            probability: fields
                .optional("probability")
                .and_then(|entry| entry.number(0.0, 1.0))
                .unwrap_or(1.0),
        }
    }

    fn admits(&self, message: &Message) -> bool {
        fn has<T: PartialEq>(list: &[T], value: T) -> bool {
            list.is_empty() || list.contains(&value)
        }
        has(&self.from, message.from) && has(&self.to, message.to) && has(&self.kinds, message.kind)
    }

    /// Whether it has hits left, but too few for all of these messages.
    fn is_short_for(&self, messages: &VecDeque<Message>, hits: &[u32]) -> bool {
        let Some((index, most)) = self.most else { return false };
        let left = (most - hits[index]) as usize;
        left > 0 && messages.iter().filter(|message| self.admits(message)).count() > left
    }

    fn hits(&self, message: &Message, hits: &mut [u32], io: &mut Io<'_>) -> bool {
        let is_hit = self.admits(message)
            && self.most.is_none_or(|(index, most)| hits[index] < most)
            && io.chance(self.probability);
        if let Some((index, _)) = self.most {
            hits[index] += u32::from(is_hit);
        }
        is_hit
    }
}

impl Link {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary(
            "A network that carries messages between any number of controllers. Messages from one part to another arrive in order. \
             The faults `drop`, `delay`, `duplicate` and `reorder` hit the messages sent while they are active; narrow them with \
             `from`, `to`, `messages` (a list of types), `probability`, and `at_most` (a number of messages).",
        );
        let latency = setup.duration("latency", LATENCY, "How long a message takes.");
        let limited = &Cell::new(0);
        let selection = |fields: &mut Fields<'_>, names: &mut Names<'_>| {
            Selection::read(fields, names, limited)
        };
        let later = |default: DurationRange| {
            move |fields: &mut Fields<'_>, names: &mut Names<'_>| {
                (
                    selection(fields, names),
                    fields.optional("by").and_then(|by| by.range()).unwrap_or(default),
                )
            }
        };
        let slowest = DurationRange::from(latency.max());
        let link = Self {
            latency,
            batches: setup.optional("batch", "false", "Whether messages that are sent together arrive together, and all in the order of sending. That leaves out some orders, and lets thousands of parts talk at once.").and_then(Entry::boolean).unwrap_or(false),
            in_flight: setup.internal("in_flight", 0, "Messages under way."),
            drop: setup.fault_with_names("drop", "Messages are lost.", selection),
            delay: setup.fault_with_names(
                "delay",
                "Messages take longer, by the duration `by` (default: ten times the longest latency).",
                later(slowest.times(10.0)),
            ),
            duplicate: setup.fault_with_names("duplicate", "Messages arrive twice.", selection),
            reorder: setup.fault_with_names(
                "reorder",
                "Messages are held back by `by` (default: from nothing up to ten times the longest latency), and later ones pass them.",
                later(DurationRange::new(Default::default(), slowest.times(10.0).max())),
            ),
            partition: setup.fault_with_names(
                "partition",
                "Nothing passes between the parts in `isolate` and the rest; without that key, nothing passes at all. Messages under way are lost too.",
                |fields, names| names.parts(fields.items("isolate")),
            ),
            limited: limited.get(),
        };
        if link.batches {
            setup.leaves_out("delivers messages that are sent together in one order only, by the names of their senders; set `batch = false` to try every order");
        }
        setup.try_fault_with("drop", "some", "probability = 0.5");
        setup.try_fault_with("delay", "long", r#"by = "10ms..2s""#);
        setup.try_fault_with("reorder", "long", r#"by = "0s..2s""#);
        link
    }

    /// Takes out the message to deal with next. Where a fault with `at_most` cannot hit all that
    /// were sent in one round, it is a choice which sender and receiver come first.
    fn take_next(
        &self,
        sent: &mut VecDeque<Message>,
        hits: &[u32],
        io: &mut Io<'_>,
    ) -> Option<Message> {
        if self.limited == 0 {
            return sent.pop_front();
        }
        let holding_back = io.active(&self.delay).chain(io.active(&self.reorder));
        let selections = (io.active(&self.drop).chain(io.active(&self.duplicate)))
            .chain(holding_back.map(|(selection, _)| selection));
        let short: Vec<&Selection> = selections.filter(|it| it.is_short_for(sent, hits)).collect();
        let is_contested = |message: &Message| short.iter().any(|it| it.admits(message));
        let pair = |message: &Message| (message.from, message.to);
        let mut pairs = Vec::new();
        for contested in sent.iter().filter(|message| is_contested(message)).map(pair) {
            if !pairs.contains(&contested) {
                pairs.push(contested);
            }
        }
        if pairs.len() < 2 || !is_contested(sent.front()?) {
            return sent.pop_front();
        }
        let first = pairs[io.contest(pairs.len())];
        sent.remove(sent.iter().position(|message| pair(message) == first)?)
    }

    /// Sends a message on its way, or adds it to those that travel together.
    fn accept(
        &self,
        message: Message,
        State { line, hits }: &mut State,
        batch: &mut Vec<Message>,
        io: &mut Io<'_>,
    ) {
        let is_cut = io.active(&self.partition).any(|side| crosses(side, &message));
        if is_cut || io.active(&self.drop).any(|drop| drop.hits(&message, hits, io)) {
            return io.lose(message);
        }
        let copies = 1 + io
            .active(&self.duplicate)
            .filter(|duplicate| duplicate.hits(&message, hits, io))
            .count();
        let pair = (message.from.index() as u64) << 32 | message.to.index() as u64;
        for message in std::iter::repeat_n(message, copies) {
            let mut delay = self.latency;
            let mut lane = Some(if self.batches { 0 } else { pair });
            for (selection, by) in io.active(&self.delay) {
                if selection.hits(&message, hits, io) {
                    delay = delay + *by;
                }
            }
            for (selection, by) in io.active(&self.reorder) {
                if selection.hits(&message, hits, io) {
                    delay = delay + *by;
                    lane = None;
                }
            }
            if self.batches && delay == self.latency {
                batch.push(message);
            } else {
                self.dispatch(batch, line, io);
                line.push(vec![message], lane, delay, io);
            }
        }
    }

    fn dispatch(
        &self,
        batch: &mut Vec<Message>,
        line: &mut DelayLine<Vec<Message>>,
        io: &mut Io<'_>,
    ) {
        if !batch.is_empty() {
            line.push(std::mem::take(batch), Some(0), self.latency, io);
        }
    }
}

impl Part for Link {
    type State = State;

    fn initial(&self) -> Self::State {
        State { hits: vec![0; self.limited], ..State::default() }
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        for message in state.line.arrivals(io).into_iter().flatten() {
            io.deliver(message);
        }
        for side in io.active(&self.partition) {
            for batch in state.line.things_mut() {
                for message in batch.extract_if(.., |message| crosses(side, message)) {
                    io.lose(message);
                }
            }
            state.line.take(io, Vec::is_empty);
            for message in state.line.unblocked().into_iter().flatten() {
                io.deliver(message);
            }
        }
        let mut batch = Vec::new();
        let mut sent = VecDeque::from(io.receive());
        while let Some(message) = self.take_next(&mut sent, &state.hits, io) {
            self.accept(message, state, &mut batch, io);
        }
        self.dispatch(&mut batch, &mut state.line, io);
        io.set(self.in_flight, state.line.things_mut().map(|batch| batch.len() as u32).sum());
    }
}

/// Whether a partition with these parts on one side stops the message.
fn crosses(side: &[ActorId], message: &Message) -> bool {
    side.is_empty() || side.contains(&message.from) != side.contains(&message.to)
}

impl Registry {
    /// A registry with the kernel's only kind, `link`.
    #[doc(hidden)]
    pub fn kernel() -> Self {
        let mut registry = Self::empty();
        registry.add("link", Link::new);
        registry
    }
}

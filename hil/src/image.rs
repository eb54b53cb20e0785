//! A link's copy of its signals, between the simulation on one side and the wire on the other.

mod inputs;
mod outputs;
mod polls;

use std::sync::Arc;
use std::time::Instant;

use crossbeam_channel::Sender;
use faultrig_sim::limits;
use faultrig_sim::signal::{SignalId, Type};

use self::inputs::Sample;
pub(crate) use self::inputs::{Inlet, Probe};
pub(crate) use self::outputs::Changes;
use self::outputs::Outputs;
use self::polls::Polls;
use crate::bench::point::Point;
use crate::format::Raw;
use crate::lags::Tolerance;
use crate::status::Status;

/// The steps of one cycle. The very first step has every output.
pub(crate) type Outgoing = Vec<Changes>;

/// What came in together: bare values, and for events numbers of occurrences.
#[derive(Debug)]
pub(crate) struct Incoming {
    pub(crate) at: Instant,
    pub(crate) values: Vec<(SignalId, i64)>,
}

/// A value that the peer has given.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Received {
    /// The index of its point.
    pub(crate) index: usize,
    pub(crate) raw: Raw,
    /// The value is no older than this.
    pub(crate) asked: Instant,
}

#[derive(Debug)]
pub(crate) struct Image {
    pub(crate) points: Arc<[Point]>,
    /// By point. Those of outputs are not used.
    pub(crate) inlets: Vec<Inlet>,
    pub(crate) outputs: Outputs,
    pub(crate) polls: Polls,
    /// Whether the simulation has taken its values at time 0.
    has_started: bool,
    /// Whether the outputs have gone to their safe values.
    pub(crate) is_safe: bool,
    /// Tells the connection whose request is being served from the others.
    pub(crate) connection: u64,
    /// The least that `blind` can be.
    least_blind: std::time::Duration,
    pub(crate) status: Status,
    to_simulation: Sender<Incoming>,
}

impl Image {
    pub(crate) fn new(
        points: Arc<[Point]>,
        dwell: std::time::Duration,
        tolerance: Tolerance,
        to_simulation: Sender<Incoming>,
    ) -> Self {
        Self {
            inlets: points.iter().map(|_| Inlet::new(tolerance)).collect(),
            outputs: Outputs::new(points.clone(), dwell, tolerance),
            polls: Polls::new(points.len()),
            points,
            has_started: false,
            is_safe: false,
            connection: 0,
            least_blind: tolerance.longest,
            status: Status::default(),
            to_simulation,
        }
    }

    fn fail(&mut self, cause: String) {
        self.status.fatal.get_or_insert(cause);
    }

    /// Takes in what the simulation has done in a cycle.
    pub(crate) fn apply(&mut self, batch: Outgoing) {
        for step in batch {
            if let Err(cause) = self.outputs.enqueue(step) {
                self.fail(cause);
            }
        }
        // Held changes are shown only as a poll begins, so that all its requests see one step.
        if !self.outputs.has_holds {
            self.outputs.advance(Instant::now());
        }
    }

    /// Makes ready to serve a request for these points.
    pub(crate) fn begin_request(&mut self, points: &[usize], now: Instant) {
        let begins_poll = self.polls.note_request(points, now);
        self.outputs.knows_the_poll = self.polls.count() >= 2;
        if begins_poll || !self.outputs.has_holds {
            self.outputs.advance(now);
        }
    }

    /// The points that come in, each with what is known of it.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = (&Point, &Inlet)> {
        self.points.iter().zip(&self.inlets).filter(|(point, _)| point.comes_in)
    }

    /// The first value of each input but the events. One that has had none is 0 on the wire.
    pub(crate) fn first_values(&self) -> Vec<(SignalId, i64)> {
        let levels = self.inputs().filter(|(point, _)| point.ty != Type::Event);
        let value = |(point, inlet): (&Point, &Inlet)| {
            let raw = inlet.first.map_or(0, |first| first.raw);
            (point.signal, point.decode(raw).unwrap_or(0))
        };
        levels.map(value).collect()
    }

    /// The values at time 0. A first value that comes after this is a change.
    pub(crate) fn start(&mut self) -> Vec<(SignalId, i64)> {
        self.has_started = true;
        for inlet in &mut self.inlets {
            inlet.is_known_from_start = inlet.first.is_some();
        }
        self.first_values()
    }

    /// Takes in values that the peer gave together, and passes on those that are news.
    pub(crate) fn receive(&mut self, received: impl IntoIterator<Item = Received>) {
        // The time is taken while the image is locked, so the simulation cannot get past it first.
        let arrived = Instant::now();
        let mut values = Vec::new();
        for Received { index, raw, asked } in received {
            let point = &self.points[index];
            let inlet = &mut self.inlets[index];
            let is_value_at_start = inlet.first.is_none() && !self.has_started;
            match inlet.take(point, Sample { raw, asked, arrived }) {
                Ok(Some(news)) if !is_value_at_start => values.push((point.signal, news)),
                Ok(_) => {}
                Err(cause) => self.fail(cause),
            }
        }
        // Nobody takes what comes in while the outputs go safe.
        if values.is_empty() || self.is_safe {
            return;
        }
        let sent = self.to_simulation.try_send(Incoming { at: arrived, values });
        if sent.is_err_and(|error| error.is_full()) {
            self.fail(format!(
                "the simulation is more than the limit of {} changes behind",
                limits::LINK_BACKLOG
            ));
        }
    }

    /// Puts every output at its safe value, and forgets what was held.
    pub(crate) fn go_safe(&mut self) {
        self.is_safe = true;
        let three_polls = 3 * self.polls.usual().unwrap_or_default();
        self.outputs.go_safe(Instant::now(), self.least_blind.max(three_polls));
    }

    /// Notes that the peer has not had the safe values of these points.
    pub(crate) fn note_unsafe(&mut self, points: &[usize], cause: &str) {
        if points.is_empty() {
            return;
        }
        // Whoever has to make the machine safe by hand needs every name.
        let names: Vec<String> =
            points.iter().map(|&index| format!("`{}`", self.points[index].name)).collect();
        self.status.unsafe_because = Some(format!("{}: {cause}", names.join(", ")));
    }
}

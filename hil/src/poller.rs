//! The thread of a link on which the rig is the client.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use parking_lot::Mutex;

use crate::bench::point::Point;
use crate::format::Raw;
use crate::image::{Image, Outgoing, Received};

const FIRST_BACKOFF: Duration = Duration::from_millis(10);
const LONGEST_BACKOFF: Duration = Duration::from_millis(500);
/// Each safe value gets so many tries at the least, and more for so long.
const SAFE_TRIES: u32 = 3;
const SAFE_PATIENCE: Duration = Duration::from_secs(1);
/// A peer that has answered nothing for so long is not asked for each further output by itself.
const SAFE_SILENCE: Duration = Duration::from_secs(10);

/// How late a peer is taken to carry out a write that it has not answered.
const LATE_WRITE: Duration = Duration::from_secs(1);

/// What a failed request says about the peer, from the mildest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Severity {
    /// It has answered, and may do better next time.
    Refused,
    /// It has not answered.
    Silent,
    /// It has said that it will never do this.
    Final,
}

/// Why a request failed.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) cause: String,
    pub(crate) severity: Severity,
}

impl From<String> for Failure {
    fn from(cause: String) -> Self {
        Self { cause, severity: Severity::Silent }
    }
}

/// Which outputs an exchange writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Writes {
    Nothing,
    All,
    /// The point with this index, in a request of its own if the protocol allows that.
    Only(usize),
}

/// The request that has written or read a point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Carried {
    /// Equal for the points of one request.
    pub(crate) request: usize,
    pub(crate) asked: Instant,
}

/// One round of talk with a peer. Whatever gets through counts, even if the rest fails.
#[derive(Debug)]
pub(crate) struct Exchange {
    /// By point: what to write, and room for what is read.
    pub(crate) values: Vec<Raw>,
    pub(crate) writes: Writes,
    pub(crate) reads: bool,
    /// By point.
    pub(crate) carried: Vec<Option<Carried>>,
    pub(crate) round_trips: Vec<Duration>,
    /// What went wrong and was made good by a retry.
    pub(crate) mishaps: Vec<String>,
}

impl Exchange {
    pub(crate) fn new(values: Vec<Raw>, writes: Writes, reads: bool) -> Self {
        Self {
            carried: vec![None; values.len()],
            values,
            writes,
            reads,
            round_trips: Vec::new(),
            mishaps: Vec::new(),
        }
    }
}

/// A peer that the rig polls.
pub(crate) trait Device: Send {
    /// Writes and then reads, and gives the worst failure. It connects first if need be.
    fn exchange(&mut self, points: &[Point], exchange: &mut Exchange) -> Result<(), Failure>;
}

pub(crate) struct Poller<'a> {
    pub(crate) device: Box<dyn Device>,
    pub(crate) image: &'a Mutex<Image>,
    pub(crate) interval: Duration,
    /// How long it goes on polling once the outputs are safe.
    pub(crate) linger: Duration,
    /// When it last gave up on a poll that it had no answer to.
    pub(crate) unanswered: Option<Instant>,
}

impl Poller<'_> {
    /// Polls until the simulation hangs up, and then writes the safe values.
    pub(crate) fn run(mut self, from_simulation: &Receiver<Outgoing>) {
        let mut next = Instant::now();
        let mut backoff = FIRST_BACKOFF;
        loop {
            match from_simulation.recv_deadline(next) {
                Ok(batch) => self.image.lock().apply(batch),
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => next = self.poll(next, &mut backoff),
            }
        }
        if self.image.lock().outputs.is_live {
            self.image.lock().go_safe();
            let are_safe = self.leave_safe();
            // A write that timed out may yet take effect, after the safe values.
            let settled = self.unanswered.map(|since| since + LATE_WRITE);
            if let Some(wait) = settled.and_then(|it| it.checked_duration_since(Instant::now()))
                && are_safe
            {
                std::thread::sleep(wait);
                self.leave_safe();
            }
            self.let_the_peer_go_safe();
        }
    }

    /// Makes the poll that was due at `due`, and tells when the next one is.
    fn poll(&mut self, due: Instant, backoff: &mut Duration) -> Instant {
        let began = Instant::now();
        let writes = {
            let mut image = self.image.lock();
            image.outputs.advance(began);
            // After a fatal error some value may be wrong, so only the safe values are still written.
            let is_sound = image.outputs.is_live && image.status.fatal.is_none();
            if is_sound { Writes::All } else { Writes::Nothing }
        };
        let (_, result) = self.exchange(writes, true);
        let mut image = self.image.lock();
        let Err(Failure { cause, severity }) = result else {
            image.status.contact(began);
            image.polls.record(began.elapsed());
            *backoff = FIRST_BACKOFF;
            let has_backlog = image.outputs.has_news(Instant::now());
            return if has_backlog { began } else { (due + self.interval).max(began) };
        };
        if severity == Severity::Final {
            image.status.fatal.get_or_insert_with(|| cause.clone());
        }
        image.status.error(cause);
        if severity == Severity::Refused {
            // The peer is there, and its other signals must not go unread.
            return began + self.interval.max(FIRST_BACKOFF);
        }
        self.unanswered = Some(Instant::now());
        let pause = std::mem::replace(backoff, LONGEST_BACKOFF.min(2 * *backoff));
        Instant::now() + pause
    }

    /// Talks with the peer, and enters into the image all that got through. Gives those points.
    fn exchange(&mut self, writes: Writes, reads: bool) -> (Vec<usize>, Result<(), Failure>) {
        let (points, values) = {
            let image = self.image.lock();
            let values = (0..image.points.len()).map(|index| image.outputs.value(index));
            (image.points.clone(), values.collect())
        };
        let mut exchange = Exchange::new(values, writes, reads);
        let result = self.device.exchange(&points, &mut exchange);

        let mut image = self.image.lock();
        let now = Instant::now();
        for time in exchange.round_trips {
            image.status.round_trip.record(time.into());
        }
        for mishap in exchange.mishaps {
            image.status.error(mishap);
        }
        let mut through = Vec::new();
        let mut received = Vec::new();
        for (index, carried) in exchange.carried.into_iter().enumerate() {
            let Some(Carried { request, asked }) = carried else { continue };
            through.push(index);
            if points[index].comes_in {
                received.push(Received { index, raw: exchange.values[index], asked });
            } else {
                image.outputs.deliver(index, request, now);
            }
        }
        image.receive(received);
        (through, result)
    }

    /// Writes the safe values: all together, and then by itself each that has not got through, so
    /// that no broken address keeps its neighbours from theirs. Tells whether all got through.
    fn leave_safe(&mut self) -> bool {
        let points = self.image.lock().points.clone();
        if points.iter().all(|point| point.comes_in) {
            return true;
        }
        let has_safe_value =
            |&index: &usize| !points[index].comes_in && points[index].safe.is_some();
        let mut left: Vec<usize> = (0..points.len()).filter(has_safe_value).collect();
        let began = Instant::now();
        let mut last_heard = began;
        let mut last_cause = String::new();
        for tries in 1.. {
            let each_alone = left.iter().map(|&index| Writes::Only(index));
            let attempts = if tries == 1 { vec![Writes::All] } else { each_alone.collect() };
            for writes in attempts {
                let is_done = matches!(writes, Writes::Only(index) if !left.contains(&index));
                if is_done || last_heard.elapsed() > SAFE_SILENCE {
                    continue;
                }
                let (through, result) = self.exchange(writes, false);
                left.retain(|index| !through.contains(index));
                let was_silent = result.as_ref().is_err_and(|it| it.severity == Severity::Silent);
                if !was_silent || !through.is_empty() {
                    last_heard = Instant::now();
                }
                if let Err(failure) = result {
                    last_cause = failure.cause;
                }
            }
            if left.is_empty() || (tries >= SAFE_TRIES && began.elapsed() > SAFE_PATIENCE) {
                break;
            }
            std::thread::sleep(FIRST_BACKOFF * tries);
        }
        self.image.lock().note_unsafe(&left, &last_cause);
        left.is_empty()
    }

    /// A peer that is a rig too ends at nearly the same time, and needs its safe values read.
    fn let_the_peer_go_safe(&mut self) {
        let until = Instant::now() + self.linger;
        while Instant::now() < until && self.exchange(Writes::Nothing, true).1.is_ok() {
            std::thread::sleep(self.interval.min(until.saturating_duration_since(Instant::now())));
        }
    }
}

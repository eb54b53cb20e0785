//! The thread of a link on which the rig is the client.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use parking_lot::Mutex;

use crate::bench::point::Point;
use crate::format::Raw;
use crate::image::{Image, Outgoing};

const FIRST_BACKOFF: Duration = Duration::from_millis(10);
const LONGEST_BACKOFF: Duration = Duration::from_millis(500);
/// How long to keep trying to write the safe values.
const LAST_TRIES: Duration = Duration::from_secs(1);

/// Why an exchange failed.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) cause: String,
    /// Whether the peer has said that it will never do this.
    pub(crate) is_final: bool,
}

impl From<String> for Failure {
    fn from(cause: String) -> Self {
        Self { cause, is_final: false }
    }
}

/// One round of talk with a peer.
#[derive(Debug)]
pub(crate) struct Exchange {
    /// By point: what to write, and room for what is read.
    pub(crate) values: Vec<Raw>,
    pub(crate) writes: bool,
    pub(crate) reads: bool,
    pub(crate) round_trips: Vec<Duration>,
}

/// A peer that the rig polls.
pub(crate) trait Device: Send {
    /// Writes and then reads. It connects first if need be.
    fn exchange(&mut self, points: &[Point], exchange: &mut Exchange) -> Result<(), Failure>;
}

/// Polls until the simulation hangs up, and then writes the safe values.
pub(crate) fn poll(
    mut device: Box<dyn Device>,
    image: &Mutex<Image>,
    from_simulation: &Receiver<Outgoing>,
    interval: Duration,
) {
    let (mut next, mut backoff, mut previous) = (Instant::now(), FIRST_BACKOFF, None::<Instant>);
    loop {
        match from_simulation.recv_deadline(next) {
            Ok(batch) => image.lock().apply(batch),
            Err(RecvTimeoutError::Disconnected) => break,
            Err(RecvTimeoutError::Timeout) => {
                let began = Instant::now();
                match exchange(&mut *device, image, true, previous.is_none()) {
                    Ok(()) => {
                        let mut image = image.lock();
                        if let Some(previous) = previous.replace(began).filter(|_| image.is_live) {
                            image.status.longest_gap =
                                image.status.longest_gap.max(previous.elapsed());
                        }
                        image.status.contact(began);
                        (next, backoff) = ((next + interval).max(began), FIRST_BACKOFF);
                    }
                    Err(Failure { cause, is_final }) => {
                        let status = &mut image.lock().status;
                        status.fatal = status.fatal.take().or(is_final.then(|| cause.clone()));
                        status.error(cause);
                        (next, backoff) =
                            (Instant::now() + backoff, LONGEST_BACKOFF.min(2 * backoff));
                    }
                }
            }
        }
    }
    leave_safe(&mut *device, image);
}

fn exchange(
    device: &mut dyn Device,
    shared: &Mutex<Image>,
    reads: bool,
    is_first: bool,
) -> Result<(), Failure> {
    let mut image = shared.lock();
    let points = image.points.clone();
    let values = (0..points.len()).map(|index| image.offer(index)).collect();
    // After a fatal error some value may be wrong, so only the safe values are still written.
    let writes = image.is_live && (image.status.fatal.is_none() || image.is_safe);
    let mut exchange = Exchange { values, writes, reads, round_trips: Vec::new() };
    drop(image);
    device.exchange(&points, &mut exchange)?;

    let mut image = shared.lock();
    exchange.round_trips.into_iter().for_each(|time| image.status.round_trip.record(time.into()));
    (0..points.len()).filter(|_| writes).for_each(|index| image.mark_read(index));
    image.receive(
        exchange
            .values
            .into_iter()
            .enumerate()
            .filter(|&(index, _)| reads && points[index].comes_in),
        is_first,
    );
    Ok(())
}

fn leave_safe(device: &mut dyn Device, image: &Mutex<Image>) {
    {
        let mut image = image.lock();
        if !image.is_live || image.points.iter().all(|point| point.comes_in) {
            return;
        }
        image.go_safe();
    }
    let began = Instant::now();
    while let Err(failure) = exchange(device, image, false, false) {
        if failure.is_final || began.elapsed() > LAST_TRIES {
            image.lock().status.unsafe_because = Some(failure.cause);
            return;
        }
        std::thread::sleep(5 * FIRST_BACKOFF);
    }
}

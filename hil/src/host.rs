//! The thread of a link on which the rig is the server.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use parking_lot::Mutex;

use crate::image::{Image, Outgoing};

/// How long a server's threads may take to notice that they should end.
pub(crate) const TICK: Duration = Duration::from_millis(20);
/// How long the safe values are offered at the least, so that a peer can finish what it is doing.
const LEAST_FAREWELL: Duration = Duration::from_millis(200);
/// And at the most, to a peer that does not read them.
const LONGEST_FAREWELL: Duration = Duration::from_secs(1);

/// What answers requests from an image.
pub(crate) trait Server: Send {
    /// Serves until `is_over` is set.
    fn serve(self: Box<Self>, image: &Mutex<Image>, is_over: &AtomicBool);
}

/// Serves from the simulation's first values until it hangs up, and then offers the safe values.
pub(crate) fn host(
    server: Box<dyn Server>,
    image: &Mutex<Image>,
    from_simulation: &Receiver<Outgoing>,
) {
    let Ok(first) = from_simulation.recv() else { return };
    image.lock().apply(first);
    let is_over = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| server.serve(image, &is_over));
        from_simulation.iter().for_each(|batch| image.lock().apply(batch));

        image.lock().go_safe();
        let began = Instant::now();
        let is_done = |image: &Image| {
            image.status.first_contact.is_none()
                || (image.is_all_read() && began.elapsed() > LEAST_FAREWELL)
        };
        while !is_done(&image.lock()) && began.elapsed() < LONGEST_FAREWELL {
            std::thread::sleep(TICK);
        }
        is_over.store(true, Ordering::Relaxed);
    });
}

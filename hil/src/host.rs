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
/// How long a peer that does not read them is waited for, unless its polls are slower.
const USUAL_FAREWELL: Duration = Duration::from_secs(1);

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
    deadline: Duration,
) {
    let Ok(first) = from_simulation.recv() else { return };
    image.lock().apply(first);
    let is_over = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| server.serve(image, &is_over));
        for batch in from_simulation {
            image.lock().apply(batch);
        }
        offer_safe_values(image, deadline);
        is_over.store(true, Ordering::Relaxed);
    });
}

/// Goes on serving until the peer has read every safe value, or has had three polls to do so.
fn offer_safe_values(image: &Mutex<Image>, deadline: Duration) {
    let patience = {
        let mut image = image.lock();
        image.go_safe();
        if image.status.first_contact.is_none() {
            return;
        }
        // Until a second poll has come, the peer may be as slow as its deadline allows.
        let slowest = if image.polls.count() == 0 { deadline } else { 3 * image.polls.longest() };
        slowest.min(deadline).max(USUAL_FAREWELL)
    };
    let began = Instant::now();
    std::thread::sleep(LEAST_FAREWELL);
    while !image.lock().outputs.unsafe_at_peer().is_empty() && began.elapsed() < patience {
        std::thread::sleep(TICK);
    }
    let mut image = image.lock();
    let unread = image.outputs.unsafe_at_peer();
    let patience = faultrig_sim::Duration::from_millis(patience.as_millis() as u64);
    image.note_unsafe(&unread, &format!("the peer did not read them within {patience}"));
}

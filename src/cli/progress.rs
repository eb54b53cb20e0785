//! Showing that a long command is at work, and letting the user end it early.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::console::notify;
use crate::error::Error;

const TICK: Duration = Duration::from_millis(200);
/// Ticks between two lines in a log.
const TICKS_TO_A_LINE: u64 = 150;

/// A flag that the signals which would end the process set instead. With `yields_to_second`, one
/// that comes when the flag is set does end it.
pub(super) fn interruption(yields_to_second: bool) -> Result<Arc<AtomicBool>, Error> {
    let is_interrupted = Arc::new(AtomicBool::new(false));
    #[cfg(unix)]
    let hang_up = Some(signal_hook::consts::SIGHUP).filter(|_| !yields_to_second);
    #[cfg(not(unix))]
    let hang_up = None;
    for signal in signal_hook::consts::TERM_SIGNALS.iter().copied().chain(hang_up) {
        let cannot = |cause| Error::bad_input(format!("cannot catch signal {signal}: {cause}"));
        if yields_to_second {
            signal_hook::flag::register_conditional_default(signal, is_interrupted.clone())
                .map_err(cannot)?;
        }
        signal_hook::flag::register(signal, is_interrupted.clone()).map_err(cannot)?;
    }
    Ok(is_interrupted)
}

/// A bar on standard error, with the time left if the length of the work is known.
pub(super) fn bar(length: Option<u64>) -> ProgressBar {
    let template =
        if length.is_some() { "{bar:24} {msg}, {eta} left" } else { "{spinner} {msg}, {elapsed}" };
    let style = ProgressStyle::with_template(template).expect("these templates are valid");
    length.map_or_else(ProgressBar::no_length, ProgressBar::new).with_style(style)
}

/// Does the work, and meanwhile has `update` keep the bar current. Where standard error is no
/// terminal, the bar's message goes there as a line now and then.
pub(super) fn while_ticking<T>(
    bar: &ProgressBar,
    update: impl Fn() + Send,
    work: impl FnOnce() -> T,
) -> T {
    let (working, done) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            for tick in
                (1..).take_while(|_| done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout))
            {
                update();
                if bar.is_hidden() && tick % TICKS_TO_A_LINE == 0 {
                    notify(&bar.message());
                }
            }
            bar.finish_and_clear();
        });
        let _until_done = working;
        work()
    })
}

//! A place to put something down.

use faultrig_sim::{Io, Part, Setup};

use crate::workpiece::Seat;

#[derive(Debug)]
pub(crate) struct Stand(Seat);

impl Stand {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary(
            "A spot with a sensor and nothing else: a chute, or a buffer between two devices.",
        );
        Self(Seat::new(setup, "slot", "The spot."))
    }
}

impl Part for Stand {
    type State = ();

    fn initial(&self) {}

    fn react(&self, (): &mut (), io: &mut Io<'_>) {
        self.0.sense(io);
    }
}

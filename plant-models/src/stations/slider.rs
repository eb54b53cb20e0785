//! A slope on which workpieces leave the plant.

use faultrig_sim::material::Order;
use faultrig_sim::{DurationRange, EventOutput, Fault, Io, Part, Setup, Tally, Timer};

use crate::workpiece::Seat;

const SLIDE: Timer = Timer::new(0);

#[derive(Debug)]
pub(crate) struct Slider {
    slide_time: DurationRange,
    seat: Seat,
    done: EventOutput,
    pieces: Tally,
    jam: Fault,
}

impl Slider {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A slope for one piece, which slides off it and out of the plant.");
        let slider = Self {
            slide_time: setup.duration("slide_time", "500ms", "How long a piece stays on it."),
            seat: Seat::new(setup, "slot", "The spot at its top."),
            done: setup.event_output("done", "A piece has slid off."),
            pieces: setup.tally("pieces", "Pieces that have slid off."),
            jam: setup
                .fault("jam", "A piece stays where it is, and takes the whole time afterwards."),
        };
        setup.headline(slider.pieces);
        setup.product(slider.pieces);
        slider
    }
}

impl Part for Slider {
    type State = ();

    fn initial(&self) {}

    fn react(&self, (): &mut (), io: &mut Io<'_>) {
        let load = self.seat.sense(io);
        if load.is_empty() || io.is_active(&self.jam) {
            io.cancel(SLIDE);
        } else if io.expired(SLIDE) {
            io.order(Order::Remove(self.seat.spot));
            io.add(self.pieces, load.pieces);
            io.fire(self.done);
        } else if !io.is_running(SLIDE) {
            io.start(SLIDE, self.slide_time);
        }
    }
}

//! A tray on which workpieces turn up one at a time.

use faultrig_sim::material::{Item, Order};
use faultrig_sim::{DurationRange, Entry, Io, Output, Part, Setup, Tally, Timer};
use serde::{Deserialize, Serialize};

use super::supply;
use crate::workpiece::Seat;

const REFILL: Timer = Timer::new(0);

#[derive(Debug)]
pub(crate) struct Tray {
    pieces: Option<u64>,
    first_time: DurationRange,
    refill_time: DurationRange,
    seat: Seat,
    empty: Output,
    fed: Tally,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct State {
    left: Option<u64>,
}

impl Tray {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup
            .summary("A tray for one piece. Some time after that is taken, the next is put on it.");
        let pieces = supply::read(setup);
        let refill_time =
            setup.duration("refill_time", "5s", "From when it is bare until the next piece comes.");
        let tray = Self {
            pieces,
            first_time: setup
                .optional("first_time", "as refill_time", "Until the first piece comes.")
                .and_then(Entry::range)
                .unwrap_or(refill_time),
            refill_time,
            seat: Seat::new(setup, "slot", "The spot."),
            empty: setup.output("empty", pieces == Some(0), "No further piece will come."),
            fed: setup.tally("fed", "Pieces that have come."),
        };
        setup.headline(tray.fed);
        tray
    }
}

impl Part for Tray {
    type State = State;

    fn initial(&self) -> State {
        State { left: self.pieces }
    }

    fn react(&self, State { left }: &mut State, io: &mut Io<'_>) {
        if !self.seat.sense(io).is_empty() || *left == Some(0) {
            io.cancel(REFILL);
        } else if io.expired(REFILL) {
            *left = left.map(|left| left - 1);
            io.order(Order::Create(self.seat.spot, Item { is_piece: true, marks: 0 }));
            io.add(self.fed, 1);
            io.set(self.empty, *left == Some(0));
        } else if !io.is_running(REFILL) {
            io.start(REFILL, if io.is_initial() { self.first_time } else { self.refill_time });
        }
    }
}

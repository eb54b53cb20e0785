//! A stack of workpieces with a cylinder that pushes out the lowest.

use faultrig_sim::material::{Item, Order};
use faultrig_sim::{EventOutput, Io, Output, Part, Setup, Tally};
use serde::{Deserialize, Serialize};

use super::stroke::{Ports, Stroke, return_time};
use super::supply;
use crate::axis::Axis;
use crate::health::Health;
use crate::workpiece::{BAD, BLANK, Floor, Seat};

#[derive(Debug)]
pub(crate) struct Feeder {
    /// `None` for a supply that never ends.
    pieces: Option<u64>,
    bad_share: f64,
    pusher: Stroke,
    empty: Output,
    done: EventOutput,
    out: Seat,
    fed: Tally,
    floor: Floor,
    health: Health,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct State {
    pusher: Axis,
    left: Option<u64>,
    /// Whether the pusher has been home since it last fed, so that a piece has slid in front of it.
    is_charged: bool,
}

impl Feeder {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A stack of workpieces with a cylinder that pushes the lowest onto the spot `out`. A piece that is still there falls off.");
        let pieces = supply::read(setup);
        let bad_share = setup
            .optional("bad_share", "0", "The probability that a piece is bad.")
            .and_then(|entry| entry.number(0.0, 1.0));
        let out = setup.duration("push_time", "600ms", "The way out.");
        let home = return_time(setup);
        let feeder = Self {
            pieces,
            bad_share: bad_share.unwrap_or(0.0),
            pusher: Stroke::new(
                setup,
                0,
                Ports { command: "push", doc: "Push out a piece.", prefix: "" },
                out,
                home,
            ),
            empty: setup.output("empty", pieces == Some(0), "The stack is empty."),
            done: setup.event_output("done", "A piece has been pushed out."),
            out: Seat::new(setup, "out", "The spot in front of the stack."),
            fed: setup.tally("fed", "Pieces pushed out."),
            floor: Floor::new(setup),
            health: Health::new(setup),
        };
        setup.headline(feeder.fed);
        feeder
    }
}

impl Part for Feeder {
    type State = State;

    fn initial(&self) -> State {
        State { pusher: Axis::default(), left: self.pieces, is_charged: true }
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        let fitness = self.health.check(io);
        self.out.sense(io);
        let has_arrived = self.pusher.run(&mut state.pusher, fitness, io);
        state.is_charged |= state.pusher.is_home();
        if has_arrived && std::mem::take(&mut state.is_charged) && state.left != Some(0) {
            state.left = state.left.map(|left| left - 1);
            self.floor.drop_from(self.out.spot, io);
            let marks = if io.chance(self.bad_share) { BLANK | BAD } else { BLANK };
            io.order(Order::Create(self.out.spot, Item { is_piece: true, marks }));
            io.add(self.fed, 1);
            io.fire(self.done);
        }
        io.set(self.empty, state.left == Some(0));
    }
}

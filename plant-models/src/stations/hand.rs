//! What picks a load up at home and lets go of it at the end of a stroke.

use faultrig_sim::material::{Contents, Order, Spot};
use faultrig_sim::{Fault, Io, Setup};

use super::stroke::Stroke;
use crate::axis::Axis;
use crate::health::Fitness;
use crate::workpiece::{Floor, Presence, Seat};

#[derive(Debug)]
pub(crate) struct Hand {
    from: Spot,
    pub(crate) to: Spot,
    stroke: Stroke,
    seat: Seat,
    floor: Floor,
    slip: Fault,
}

impl Hand {
    pub(crate) fn new(setup: &mut Setup<'_, '_>, from: Spot, to: Spot, stroke: Stroke) -> Self {
        Self {
            from,
            to,
            stroke,
            seat: Seat::new(
                setup,
                "hand",
                "The spot in its hand. A load stays there if the stroke is broken off.",
            ),
            floor: Floor::new(setup),
            slip: setup.fault("slip", "Whatever it holds falls to the floor."),
        }
    }

    /// Runs the stroke, and tells whether it has just put down a load.
    pub(crate) fn run(
        &self,
        axis: &mut Axis,
        fitness: Fitness,
        has_room: fn(Contents) -> bool,
        io: &mut Io<'_>,
    ) -> bool {
        let held = self.seat.sense(io);
        let was_home = axis.is_home();
        let has_arrived = self.stroke.run(axis, fitness, io);
        if was_home
            && !axis.is_home()
            && held.is_empty()
            && Presence::Motion.at(io.contents(self.from)) == 0
        {
            io.order(Order::Move(self.from, self.seat.spot));
        }
        if io.is_active(&self.slip) {
            self.floor.drop_from(self.seat.spot, io);
            return false;
        }
        has_arrived && self.floor.hand_over(self.seat.spot, self.to, has_room, io)
    }
}

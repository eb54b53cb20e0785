//! What the devices agree on about workpieces and spots.

use faultrig_sim::material::{Contents, Order, Spot};
use faultrig_sim::{EventOutput, Io, Output, Setup};

/// Its height, material or colour is wrong.
pub(crate) const BAD: u32 = 1;
/// It has no finished hole.
pub(crate) const BLANK: u32 = 1 << 1;
/// It was drilled to the end when it already had a hole.
pub(crate) const REDRILLED: u32 = 1 << 2;
/// It was moved while a tool was in it.
pub(crate) const DAMAGED: u32 = 1 << 3;
/// It is a tin with its cap on, or lies in one.
pub(crate) const CAPPED: u32 = 1 << 4;

/// A way in which a device takes up a spot.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Presence {
    /// A tool is not clear of it.
    Tool,
    /// A drill is cutting there.
    Cutter,
    /// The disk or belt that it is on is between two positions.
    Motion,
}

impl Presence {
    /// How many devices are there in this way.
    pub(crate) fn at(self, contents: Contents) -> u8 {
        contents.presences[self as usize]
    }

    /// Enters or leaves the spot, if `is` differs from `was`.
    pub(crate) fn update(self, spot: Spot, was: bool, is: bool, io: &mut Io<'_>) {
        if was != is {
            io.order(if is {
                Order::Enter(spot, self as usize)
            } else {
                Order::Leave(spot, self as usize)
            });
        }
    }
}

/// A device's own spot with its sensor.
#[derive(Debug)]
pub(crate) struct Seat {
    pub(crate) spot: Spot,
    occupied: Output,
}

impl Seat {
    pub(crate) fn new(setup: &mut Setup<'_, '_>, name: &str, doc: &'static str) -> Self {
        Self {
            spot: setup.spot(name, doc),
            occupied: setup.output(&format!("{name}.occupied"), false, "The sensor at that spot."),
        }
    }

    /// Brings the sensor up to date.
    pub(crate) fn sense(&self, io: &mut Io<'_>) -> Contents {
        let contents = io.contents(self.spot);
        io.set(self.occupied, !contents.is_empty());
        contents
    }
}

/// Where pieces end that a device lets fall.
#[derive(Debug)]
pub(crate) struct Floor(EventOutput);

impl Floor {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        let dropped = setup
            .internal_event("dropped", "A piece has fallen to the floor: once for each piece.");
        setup.headline(dropped);
        Self(dropped)
    }

    /// Lets fall all that is on the spot.
    pub(crate) fn drop_from(&self, spot: Spot, io: &mut Io<'_>) {
        let contents = io.contents(spot);
        if !contents.is_empty() {
            for _ in 0..contents.pieces {
                io.fire(self.0);
            }
            io.order(Order::Remove(spot));
        }
    }

    /// Puts what is on one spot onto another, or drops it if that one has no room or is moving.
    pub(crate) fn hand_over(
        &self,
        from: Spot,
        to: Spot,
        has_room: fn(Contents) -> bool,
        io: &mut Io<'_>,
    ) -> bool {
        let target = io.contents(to);
        let is_done =
            !io.contents(from).is_empty() && has_room(target) && Presence::Motion.at(target) == 0;
        if is_done {
            io.order(Order::Move(from, to))
        } else {
            self.drop_from(from, io)
        }
        is_done
    }
}

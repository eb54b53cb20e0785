//! Converters, elevators and grippers: each takes a load from one spot to another.

use faultrig_sim::material::Contents;
use faultrig_sim::{EventOutput, Io, Part, Setup};

use super::hand::Hand;
use super::stroke::{Ports, Stroke, return_time};
use crate::axis::Axis;
use crate::health::Health;

#[derive(Debug)]
pub(crate) struct Carrier {
    hand: Hand,
    done: EventOutput,
    health: Health,
}

impl Carrier {
    pub(crate) fn converter(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A swivel arm. It picks up what is on `from` as it leaves home, and puts it on `to` at the end. If `to` is taken or moving, the load falls.");
        Self::new(setup, "1.2s")
    }

    pub(crate) fn elevator(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A lift. It works like a `converter`.");
        Self::new(setup, "800ms")
    }

    pub(crate) fn gripper(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A gripper station. It works like a `converter`, and takes a tin with all that is in it.");
        Self::new(setup, "1.5s")
    }

    fn new(setup: &mut Setup<'_, '_>, carry_time: &'static str) -> Self {
        let from = setup.required_spot("from", "The spot where it picks up.");
        let to = setup.required_spot("to", "The spot where it puts down.");
        let out = setup.duration("carry_time", carry_time, "The way out.");
        let home = return_time(setup);
        let stroke = Stroke::new(
            setup,
            0,
            Ports { command: "carry", doc: "Pick up and carry.", prefix: "" },
            out,
            home,
        );
        Self {
            done: setup.event_output("done", "It has put down a load."),
            hand: Hand::new(setup, from, to, stroke),
            health: Health::new(setup),
        }
    }
}

impl Part for Carrier {
    type State = Axis;

    fn initial(&self) -> Axis {
        Axis::default()
    }

    fn react(&self, arm: &mut Axis, io: &mut Io<'_>) {
        let fitness = self.health.check(io);
        if self.hand.run(arm, fitness, Contents::is_empty, io) {
            io.fire(self.done);
        }
    }
}

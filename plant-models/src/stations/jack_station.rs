//! An arm that puts pieces into a tin, and a press that caps it.

use faultrig_sim::material::{Contents, Order};
use faultrig_sim::{EventOutput, Io, Part, Setup};
use serde::{Deserialize, Serialize};

use super::hand::Hand;
use super::stroke::{Ports, Stroke, return_time};
use crate::axis::Axis;
use crate::health::Health;
use crate::workpiece::{CAPPED, Presence};

const PIECES_IN_A_FULL_TIN: u32 = 2;

#[derive(Debug)]
pub(crate) struct JackStation {
    arm: Hand,
    press: Stroke,
    placed: EventOutput,
    capped: EventOutput,
    done: EventOutput,
    capped_empty: EventOutput,
    health: Health,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    arm: Axis,
    press: Axis,
}

impl State {
    fn is_in_the_way(&self) -> bool {
        !self.arm.is_home() || !self.press.is_home()
    }
}

fn is_open_tin(contents: Contents) -> bool {
    contents.has_container && contents.marks & CAPPED == 0 && Presence::Motion.at(contents) == 0
}

impl JackStation {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("An arm that puts a piece into the tin at `at`, and a press that caps that tin. A tin holds two pieces. Without an open tin with room, the piece falls.");
        let from = setup.required_spot("from", "The spot where the arm picks up.");
        let at = setup.required_spot("at", "The spot of the tin.");
        let place_time = setup.duration("place_time", "1.5s", "The way out of the arm.");
        let cap_time = setup.duration("cap_time", "1s", "The way out of the press.");
        let home = return_time(setup);
        let arm = Stroke::new(
            setup,
            0,
            Ports { command: "place", doc: "Put a piece into the tin.", prefix: "arm_" },
            place_time,
            home,
        );
        let station = Self {
            press: Stroke::new(
                setup,
                1,
                Ports { command: "cap", doc: "Cap the tin.", prefix: "press_" },
                cap_time,
                home,
            ),
            placed: setup.event_output("placed", "A piece has gone into the tin."),
            capped: setup.event_output("capped", "The tin has been capped."),
            done: setup.event_output("done", "Either of those."),
            capped_empty: setup.internal_event("capped_empty", "The tin that was capped is empty."),
            arm: Hand::new(setup, from, at, arm),
            health: Health::new(setup),
        };
        setup.headline(station.capped_empty);
        station
    }
}

impl Part for JackStation {
    type State = State;

    fn initial(&self) -> State {
        State::default()
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        let fitness = self.health.check(io);
        let at = self.arm.to;
        let was_in_the_way = state.is_in_the_way();
        if self.arm.run(
            &mut state.arm,
            fitness,
            |tin| is_open_tin(tin) && tin.pieces < PIECES_IN_A_FULL_TIN,
            io,
        ) {
            io.fire(self.placed);
            io.fire(self.done);
        }
        if self.press.run(&mut state.press, fitness, io) && is_open_tin(io.contents(at)) {
            io.order(Order::Mark(at, CAPPED));
            io.fire(self.capped);
            io.fire(self.done);
            if io.contents(at).pieces == 0 {
                io.fire(self.capped_empty);
            }
        }
        Presence::Tool.update(at, was_in_the_way, state.is_in_the_way(), io);
    }
}

//! The rotating disk and the belt: a ring of positions whose loads all move on by one.

use faultrig_sim::material::{Contents, Item, Order, Spot};
use faultrig_sim::{
    DurationRange, Entry, EventOutput, Input, Io, Output, Part, Progress, Setup, Timer,
};
use serde::{Deserialize, Serialize};

use crate::axis::{Axis, Heading};
use crate::health::Health;
use crate::workpiece::{CAPPED, DAMAGED, Floor, Presence, Seat};

const TRAVEL: Timer = Timer::new(0);

#[derive(Debug)]
pub(crate) struct Indexer {
    positions: Vec<Position>,
    /// Where the load of the last position goes, if not round to the first.
    to: Option<Spot>,
    has_tins: bool,
    time: DurationRange,
    advance: Input,
    moving: Output,
    indexed: Output,
    done: EventOutput,
    collision: EventOutput,
    floor: Floor,
    health: Health,
}

#[derive(Debug)]
struct Position {
    seat: Seat,
    /// The sensors for the pieces in a tin and for its cap.
    tin: Option<(Output<u32>, Output)>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    drive: Axis,
    is_indexed: bool,
    has_collided: bool,
}

impl Indexer {
    pub(crate) fn disk(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary(
            "A rotating disk with a spot at each position. A turn, once begun, runs to its end.",
        );
        let time = setup.duration("turn_time", "700ms", "From one position to the next.");
        Self::new(setup, time, false)
    }

    pub(crate) fn belt(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A closed belt with a pallet at each position. It works like a `disk`, and can carry tins.");
        let time = setup.duration("section_time", "1s", "From one position to the next.");
        let has_tins = setup.optional(
            "tins",
            "true",
            "Whether an empty pallet at the first position gets an empty tin.",
        );
        Self::new(setup, time, has_tins.and_then(Entry::boolean).unwrap_or(true))
    }

    fn new(setup: &mut Setup<'_, '_>, time: DurationRange, has_tins: bool) -> Self {
        let listed =
            setup.required("positions", "The names of the positions, in the order of travel.");
        let mut names: Vec<&str> = listed
            .map(Entry::items)
            .unwrap_or_default()
            .into_iter()
            .filter_map(Entry::text)
            .collect();
        if names.is_empty() {
            listed.inspect(|entry| entry.reject("at least one position is needed"));
            names.push("POSITION");
        }
        let to = setup.optional("to", "round to the first", "The spot onto which the load of the last position slides. If that is taken, the load falls.");
        let to = to.map(|entry| setup.spot_at(entry));
        let advance =
            setup.input("advance", "Move on by one position. It must fall before the next move.");
        let position = |name: &str| Position {
            seat: Seat::new(setup, name, "The spot at that position."),
            tin: has_tins.then(|| {
                let pieces = setup.output(
                    &format!("{name}.pieces"),
                    0,
                    "The sensor for how many pieces are in the tin.",
                );
                (pieces, setup.output(&format!("{name}.capped"), false, "The sensor for the cap."))
            }),
        };
        let indexer = Self {
            positions: names.into_iter().map(position).collect(),
            to,
            has_tins,
            time,
            advance,
            moving: setup.output("moving", false, "It moves."),
            indexed: setup.output(
                "indexed",
                false,
                "The move is over, and `advance` has not yet fallen.",
            ),
            done: setup.event_output("done", "The loads have arrived."),
            collision: setup.internal_event(
                "collision",
                "It has moved while a tool was not clear of it. The pieces there are damaged.",
            ),
            floor: Floor::new(setup),
            health: Health::new(setup),
        };
        setup.headline(indexer.collision);
        indexer
    }

    fn spots(&self) -> impl DoubleEndedIterator<Item = Spot> + ExactSizeIterator + '_ {
        self.positions.iter().map(|position| position.seat.spot)
    }

    fn shift_loads(&self, io: &mut Io<'_>) {
        if let (Some(last), Some(to)) = (self.spots().next_back(), self.to) {
            self.floor.hand_over(last, to, Contents::is_empty, io);
        }
        for (earlier, later) in self.spots().zip(self.spots().skip(1)).rev() {
            io.order(Order::Swap(earlier, later));
        }
    }

    fn notice_collision(&self, state: &mut State, io: &mut Io<'_>) {
        let is_obstructed = |spot: Spot, io: &Io<'_>| Presence::Tool.at(io.contents(spot)) > 0;
        if !state.has_collided && self.spots().any(|spot| is_obstructed(spot, io)) {
            state.has_collided = true;
            io.fire(self.collision);
            for spot in self.spots() {
                if is_obstructed(spot, io) {
                    io.order(Order::Mark(spot, DAMAGED));
                }
            }
        }
    }
}

impl Part for Indexer {
    type State = State;

    fn initial(&self) -> State {
        State::default()
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        let fitness = self.health.check(io);
        let was_between = !state.drive.is_home();
        state.is_indexed &= io.get(self.advance);
        let is_due = was_between || (io.get(self.advance) && !state.is_indexed);
        let heading = if is_due && !fitness.is_down && !fitness.is_jammed {
            Heading::Out
        } else {
            Heading::Still
        };
        let has_arrived = state.drive.drive(heading, self.time.times(fitness.slowdown), TRAVEL, io);
        if has_arrived {
            state.drive.jump_to(Progress::NONE, TRAVEL, io);
            state.is_indexed = io.get(self.advance);
            state.has_collided = false;
            self.shift_loads(io);
            io.fire(self.done);
        }

        let is_between = !state.drive.is_home();
        if is_between {
            self.notice_collision(state, io);
        }
        for Position { seat, tin } in &self.positions {
            Presence::Motion.update(seat.spot, was_between, is_between, io);
            let contents = seat.sense(io);
            if let Some((pieces, capped)) = *tin {
                io.set(pieces, contents.pieces);
                io.set(capped, contents.marks & CAPPED != 0);
            }
        }
        let first = self.positions[0].seat.spot;
        if self.has_tins && !was_between && io.contents(first).is_empty() {
            io.order(Order::Create(first, Item { is_piece: false, marks: 0 }));
        }
        io.set(self.moving, state.drive.heading() == Heading::Out);
        io.set(self.indexed, state.is_indexed);
    }
}

//! A robot arm that moves from pose to pose, all its joints at once.

use faultrig_sim::{
    DurationRange, Entry, EventOutput, Input, Io, Output, Part, Setup, Symbol, Timer,
};
use serde::{Deserialize, Serialize};

use crate::axis::{Axis, Heading};
use crate::health::Health;

#[derive(Debug)]
pub(crate) struct RobotArm {
    /// For each joint, the time for its whole range.
    joints: Vec<DurationRange>,
    /// Each with the position of every joint. The first is where it starts.
    poses: Vec<(Symbol, Vec<f64>)>,
    target: Input<Symbol>,
    at: Output<Symbol>,
    moving: Output,
    arrived: EventOutput,
    health: Health,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    /// The pose that it is in, or has left.
    from: usize,
    to: usize,
    /// For each joint, how far it has come. There are none between moves.
    axes: Vec<Axis>,
}

impl RobotArm {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A robot arm that moves from pose to pose. Its joints set off together, and each takes its share of the time for its whole range. A move that has begun is finished before the next.");
        let joints = setup
            .required("joints", "Each joint with the time for its whole range.")
            .map(Entry::entries)
            .unwrap_or_default();
        let tables = setup.optional("poses", "only `Home`", "For each pose the positions of the joints, from 0 to 1. One that is left out is at 0. It starts in `Home`, where by default all are.");
        let mut poses = vec![(setup.symbol("Home"), vec![0.0; joints.len()])];
        for (name, table) in tables.map(Entry::entries).unwrap_or_default() {
            let mut positions = vec![0.0; joints.len()];
            for (joint, position) in table.entries() {
                match joints.iter().position(|&(known, _)| known == joint) {
                    Some(joint) => positions[joint] = position.number(0.0, 1.0).unwrap_or(0.0),
                    None => position.problems().unknown(
                        position.node().key_span,
                        "joint",
                        joint,
                        joints.iter().map(|&(name, _)| name),
                    ),
                }
            }
            match name {
                "Home" => poses[0].1 = positions,
                "none" => table.reject_key("a pose cannot be called `none`"),
                _ => poses.push((setup.symbol(name), positions)),
            }
        }
        let names: Vec<Symbol> = poses.iter().map(|&(name, _)| name).collect();
        Self {
            joints: joints.iter().map(|(_, time)| time.range().unwrap_or_default()).collect(),
            poses,
            target: setup.symbol_input(
                "target",
                &names,
                "The pose to go to. With `none` it stays.",
            ),
            at: setup.symbol_output(
                "at",
                names[0],
                &names,
                "The pose that it is in, or `none` between two.",
            ),
            moving: setup.output("moving", false, "A joint moves."),
            arrived: setup.event_output("arrived", "It has come to the pose that is its target."),
            health: Health::new(setup),
        }
    }
}

impl Part for RobotArm {
    type State = State;

    fn initial(&self) -> State {
        State::default()
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        let fitness = self.health.check(io);
        let heading =
            if fitness.is_down || fitness.is_jammed { Heading::Still } else { Heading::Out };
        let target = self.poses.iter().position(|&(name, _)| name == io.get(self.target));
        if state.from == state.to && heading == Heading::Out {
            state.to = target.unwrap_or(state.to);
        }
        if state.from != state.to {
            state.axes.resize(self.joints.len(), Axis::default());
            let ways = self.poses[state.from]
                .1
                .iter()
                .zip(&self.poses[state.to].1)
                .map(|(from, to)| (to - from).abs());
            let mut is_there = true;
            for (number, ((axis, time), way)) in (0..)
                .zip(state.axes.iter_mut().zip(&self.joints).zip(ways))
                .filter(|(_, (_, way))| *way > 0.0)
            {
                axis.drive(heading, time.times(way * fitness.slowdown), Timer::new(number), io);
                is_there &= axis.is_at_end();
            }
            if is_there {
                *state = State { from: state.to, to: state.to, axes: Vec::new() };
                if target.is_none_or(|target| target == state.to) {
                    io.fire(self.arrived)
                } else {
                    io.again()
                }
            }
        }
        io.set(self.at, if state.from == state.to { self.poses[state.to].0 } else { Symbol::NONE });
        io.set(self.moving, state.from != state.to && heading == Heading::Out);
    }
}

//! The command line with one more kind: the controller of the cylinder loop, written in Rust.

use std::process::ExitCode;

use faultrig::{Input, Io, Output, Part, Setup};

/// Extends a cylinder at home and retracts it at the end.
struct Shuttle {
    at_home: Input,
    at_end: Input,
    extend: Output,
    retract: Output,
}

impl Shuttle {
    fn new(setup: &mut Setup<'_, '_>) -> Self {
        Self {
            at_home: setup.input("at_home", "The switch at home."),
            at_end: setup.input("at_end", "The switch at the end."),
            extend: setup.output("extend", false, "Go out."),
            retract: setup.output("retract", false, "Go home."),
        }
    }
}

impl Part for Shuttle {
    type State = ();

    fn initial(&self) {}

    fn react(&self, (): &mut (), io: &mut Io<'_>) {
        let is_home = io.get(self.at_home);
        let is_at_end = io.get(self.at_end);
        if is_home || is_at_end {
            io.set(self.extend, is_home);
            io.set(self.retract, is_at_end);
        }
    }
}

fn main() -> ExitCode {
    let mut registry = faultrig::registry();
    registry.add("shuttle", Shuttle::new);
    faultrig::main(registry)
}
